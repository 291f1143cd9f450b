"""Running independent pieces of work on several cores. Kernels release the interpreter's lock.

The pieces do not depend on the number of threads, so neither do the results. No thread outlives its call, which keeps
forking safe.
"""

import contextvars
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from threading import Thread, current_thread
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

WORTH_A_THREAD = 300_000
"""The number of a matrix's entries over which a pass takes clearly longer than starting a thread."""
_MOST = 4
"""The most threads that work at once. The work is bound by memory, which more threads do not speed up."""
_processes = 1
_running: set[Thread] = set()
"""The extra threads that are at work now. Calls may be nested, and share the cores."""


def share_cores(processes: int) -> None:
    """Say that this process is one of that many on the machine."""
    global _processes
    _processes = processes


def available() -> int:
    """How many threads may work now, this one included."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(min(cores // _processes, _MOST) - len(_running), 1)


def in_parallel(tasks: Sequence[Callable[[], T]], worthwhile: bool = True) -> list[T]:
    """The result of each task. They begin in this order."""
    results: list[Any] = [None] * len(tasks)
    errors: list[Exception] = []
    pending = iter(range(len(tasks)))

    def work() -> None:
        for index in pending:
            try:
                results[index] = None if errors else tasks[index]()
            except Exception as error:
                errors.append(error)
        _running.discard(current_thread())

    count = min(available(), len(tasks)) if worthwhile else 1
    helpers = [Thread(target=contextvars.copy_context().run, args=(work,), daemon=True) for _ in range(count - 1)]
    for thread in helpers:
        _running.add(thread)
        thread.start()
    work()
    for thread in helpers:
        thread.join()
    if errors:
        raise errors[0]
    return results


@contextmanager
def meanwhile(favour: Callable[[], object], worthwhile: bool) -> Iterator[None]:
    """Have an idle core do something that only saves time. If there is none, it is left undone."""
    if not worthwhile or available() == 1:
        yield
        return
    _running.add(thread := Thread(target=favour, daemon=True))
    thread.start()
    try:
        yield
    finally:
        thread.join()
        _running.discard(thread)


class Block(NamedTuple):
    """The positions from `first` up to, but without, `end`."""

    first: int
    end: int


def blocks_of(count: int, entries: int) -> list[Block]:
    """That many positions in blocks for threads to share, if a pass over them meets so many `entries` of a matrix."""
    blocks = min(max(entries // WORTH_A_THREAD, 1), _MOST)
    return [Block(*ends) for ends in pairwise(count * end // blocks for end in range(blocks + 1))]

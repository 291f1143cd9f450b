"""Time limits for native code, which Python cannot interrupt: run it in a forked child, or as a guest in a worker."""

import contextlib
import math
import os
import pickle
import select
import signal
import tempfile
import time
import traceback
from collections.abc import Callable, Iterable
from functools import partial
from typing import IO, Any, TypeVar

from ubacore.errors import CrashError, TimeLimitError, UbaError
from ubacore.runtime import jit
from ubacore.runtime.processes import forked, is_own_process

T = TypeVar("T")

_SHORT_WAIT = 0.1
"""The seconds to wait before doing anything else meanwhile, which is not worth it for shorter work."""
_LOADING, _WORKING, _DONE = b"l", b"w", b"d"


def run_limited(work: Callable[[], T], seconds: float | None, meanwhile: Iterable[None] = ()) -> T:
    """The result of `work`, or a `TimeLimitError`. With a limit, side effects are lost and the result is pickled.

    Loading kernels does not count against the limit. This process takes the steps of `meanwhile` while it waits.
    Where we are a guest, `work` is pickled too.
    """
    if seconds is None:
        return work()
    if not is_own_process():
        from ubacore.runtime.workers import SHARED

        with SHARED.borrowed() as worker:
            return worker.call(partial(run_limited, work, seconds))
    with scratch_file() as file:
        reader, writer = os.pipe()
        child = forked(partial(_serve, work, file, writer))
        os.close(writer)
        try:
            if not _wait(reader, seconds, meanwhile):
                raise TimeLimitError(seconds)
            outcome = _read(file)  # A large child takes a while to end, so this comes first.
        finally:
            os.close(reader)
            with contextlib.suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
            status = os.waitpid(child, 0)[1]
    if outcome is None:
        raise CrashError(os.waitstatus_to_exitcode(status))
    error, result, work_seconds, load_seconds = outcome
    jit.runtime.load_seconds += load_seconds
    if work_seconds > seconds:
        raise TimeLimitError(seconds)
    if error is not None:
        raise error
    return result


def _read(file: IO[bytes]) -> Any:
    try:
        file.seek(0)
        return pickle.load(file)
    except (EOFError, pickle.UnpicklingError):
        return None


def scratch_file() -> IO[bytes]:
    """A temporary file. It has no name, and is in memory where the system offers that."""
    return open(os.memfd_create("uba"), "w+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()


def _serve(work: Callable[[], object], file: IO[bytes], writer: int) -> None:
    jit.runtime.on_loading = lambda begins: os.write(writer, _LOADING if begins else _WORKING)
    start, loaded = jit.clock(), jit.loading_seconds()
    error: Exception | None = None
    result = None
    try:
        result = work()
    except (UbaError, MemoryError) as failure:
        error = failure
    except Exception:
        error = RuntimeError(traceback.format_exc())
    pickle.dump((error, result, jit.clock() - start, jit.loading_seconds() - loaded), file, pickle.HIGHEST_PROTOCOL)
    file.flush()
    os.write(writer, _DONE)


def _wait(reader: int, seconds: float, meanwhile: Iterable[None]) -> bool:
    """Wait until the child is done or dead. Returns false if its time is up before that."""
    poller, steps, state = select.poll(), iter(meanwhile), _WORKING
    poller.register(reader, select.POLLIN)
    patience = _SHORT_WAIT
    while state not in (_DONE, b""):
        start, left = time.monotonic(), math.inf if state == _LOADING else max(seconds, 0)
        has_news = poller.poll(1000 * min(left, patience))
        if not has_news and left <= patience:
            return False
        if not has_news:
            patience = 3600 if next(steps, _DONE) is _DONE else 0
        seconds -= (time.monotonic() - start) * (state != _LOADING)
        state = os.read(reader, 4096)[-1:] if has_news else state
    return True

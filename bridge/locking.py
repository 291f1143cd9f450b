"""Calls from a user's program take turns, and leave its recursion limit as they found it."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """Inside, the readers raise that limit to fit what they read."""
    with _lock:
        limit = sys.getrecursionlimit()
        try:
            yield
        finally:
            sys.setrecursionlimit(limit)


def _forget_other_threads() -> None:
    """A forked child has none of them, so one that held the lock would never release it."""
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_forget_other_threads)

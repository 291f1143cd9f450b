"""Calls from a user's program take turns, and leave its recursion limit as they found it."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """Hold the lock, and afterwards restore the recursion limit, which the readers raise to fit what they read."""
    with _lock:
        limit = sys.getrecursionlimit()
        try:
            yield
        finally:
            sys.setrecursionlimit(limit)


def _forget_other_threads() -> None:
    """Make a new lock in a forked child, where a thread that held the old one would never release it."""
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_forget_other_threads)

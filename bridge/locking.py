"""Calls from several threads take turns, since neither the hosts nor Spot can serve two at once."""

import os
import threading
from contextlib import AbstractContextManager

_lock = threading.RLock()


def one_at_a_time() -> AbstractContextManager[bool]:
    return _lock


def _forget_other_threads() -> None:
    """A forked child has none of them, so one that held the lock would never release it."""
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_forget_other_threads)

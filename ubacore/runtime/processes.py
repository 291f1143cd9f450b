"""Whose process this is, and forked children that do not outlive it.

A process is *our own* if it runs our command, or is a worker that we have started. In any other we are a guest: we do
not fork it, and change nothing that its other code could notice.
"""

import ctypes
import faulthandler
import os
import signal
import sys
import warnings
from collections.abc import Callable

_PR_SET_PDEATHSIG = 1
_is_own = False


def own_process() -> None:
    """Say that this process runs no code but ours."""
    global _is_own
    _is_own = True
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # It is meant for the user's own code.


def is_own_process() -> bool:
    return _is_own


def die_with_parent() -> None:
    """On Linux, have this process killed when its parent ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def forked(work: Callable[[], object]) -> int:
    """Fork a child that does `work` and ends silently, whatever happens. Returns its process id. Never as a guest."""
    parent = os.getpid()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Of other threads; the child takes none of their locks.
        if child := os.fork():
            return child
    try:
        die_with_parent()
        faulthandler.disable()
        if os.getppid() == parent:
            work()
    finally:
        os._exit(0)

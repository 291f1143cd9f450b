"""Forked children that do not outlive this process."""

import ctypes
import faulthandler
import os
import signal
import sys
import warnings
from collections.abc import Callable

_PR_SET_PDEATHSIG = 1


def die_with_parent() -> None:
    """On Linux, have this process killed when its parent ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def forked(work: Callable[[], object]) -> int:
    """The process number of a child that does `work` and ends without a word, whatever happens."""
    parent = os.getpid()
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", DeprecationWarning
        )  # Beside other threads; the child takes none of their locks.
        if child := os.fork():
            return child
    try:
        die_with_parent()
        faulthandler.disable()
        if os.getppid() == parent:
            work()
    finally:
        os._exit(0)

"""Time limits for native code, which Python cannot interrupt: run it in a forked child."""

import contextlib
import ctypes
import faulthandler
import os
import pickle
import select
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from typing import NoReturn, TypeVar

from ubacore import jit
from ubacore.errors import LimitError, TimeLimitError, UbaError

T = TypeVar("T")
_PR_SET_PDEATHSIG = 1


def die_with_parent() -> None:
    """On Linux, have this process killed when its parent ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def run_limited(work: Callable[[], T], seconds: float | None) -> T:
    """The result of `work`, or a `TimeLimitError`. With a limit, side effects are lost and the result is pickled."""
    if seconds is None:
        return work()
    reader, writer = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", DeprecationWarning
        )  # Forking beside threads; the child takes none of their locks.
        child = os.fork()
    if child == 0:
        os.close(reader)
        _serve(work, writer)
    os.close(writer)
    try:
        payload = _read_until(reader, time.monotonic() + seconds)
    finally:
        os.close(reader)
        with contextlib.suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)
        status = os.waitpid(child, 0)[1]
    if payload is None:
        raise TimeLimitError(seconds)
    try:
        error, result, load_seconds = pickle.loads(payload)
    except (EOFError, pickle.UnpicklingError):
        code = os.waitstatus_to_exitcode(status)
        raise LimitError(f"the computation crashed or ran out of memory (exit code {code})") from None
    jit.runtime.load_seconds = load_seconds
    if error is not None:
        raise error
    return result


def _serve(work: Callable[[], object], writer: int) -> NoReturn:
    try:
        die_with_parent()
        faulthandler.disable()  # The parent reports a crash.
        error: Exception | None = None
        result = None
        try:
            result = work()
        except (UbaError, MemoryError) as failure:
            error = failure
        except Exception:
            error = RuntimeError(traceback.format_exc())
        with os.fdopen(writer, "wb") as pipe:
            pickle.dump((error, result, jit.runtime.load_seconds), pipe)
    finally:
        os._exit(0)


def _read_until(reader: int, deadline: float) -> bytes | None:
    chunks: list[bytes] = []
    poller = select.poll()
    poller.register(reader, select.POLLIN)
    while (left := deadline - time.monotonic()) > 0:
        if poller.poll(1000 * min(left, 3600)):
            if not (chunk := os.read(reader, 1 << 20)):
                return b"".join(chunks)
            chunks.append(chunk)
    return None

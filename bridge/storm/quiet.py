"""Storm reads only files, writes to the process's own streams, and raises `RuntimeError` for everything."""

import ctypes
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from stormpy import developer
from stormpy.exceptions import StormError

from ubacore.embedding import is_own_process, scratch_path
from ubacore.errors import InputError


@contextmanager
def as_file(content: bytes) -> Iterator[str]:
    with scratch_path() as path:
        Path(path).write_bytes(content)
        yield path


@contextmanager
def storm_call(context: str, reworded: Callable[[str], str] = str) -> Iterator[None]:
    """Keep Storm's output from ours, and turn its errors into `InputError`s that start with `context`."""
    level = developer.get_log_level()
    developer.set_log_level(developer.LogLevel.OFF)
    try:
        with _without_output():
            yield
    except (RuntimeError, StormError, ValueError, IndexError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{context}: {' '.join(reworded(_cleaned(error)).split())[:600]}") from None
    finally:
        developer.set_log_level(level)


@contextmanager
def _without_output() -> Iterator[None]:
    """Drop the little that Storm prints past its log, unless other code in the process may be printing."""
    if threading.active_count() > 1 or not is_own_process():
        yield
        return
    if sys.stdout is not None:
        sys.stdout.flush()
    saved, sink = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(sink)


def _cleaned(error: Exception) -> str:
    if isinstance(error, UnicodeDecodeError):
        text = error.object.decode(errors="replace")
    else:
        text = getattr(error, "message", None) or str(error)
    if "not have a single initial state" in text:
        return "there is no initial state"
    return re.sub(r"^(\w+Exception: )+", "", text).replace("^\n", "").partition("Note that the used API")[0]

"""Storm writes to the process's own streams, and raises `RuntimeError` for everything."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from stormpy import developer
from stormpy.exceptions import StormError

from ubacore.errors import InputError


@contextmanager
def storm_call(context: str, *hidden_paths: str) -> Iterator[None]:
    """Keep Storm's output from ours, and turn its errors into `InputError`s that start with `context`."""
    if sys.stdout is not None:
        sys.stdout.flush()
    level = developer.get_log_level()
    developer.set_log_level(developer.LogLevel.OFF)
    saved, sink = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, 1)
    try:
        yield
    except (RuntimeError, StormError, ValueError, IndexError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{context}: {_cleaned(error, hidden_paths)}") from None
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(sink)
        developer.set_log_level(level)


def _cleaned(error: Exception, hidden_paths: tuple[str, ...]) -> str:
    if isinstance(error, UnicodeDecodeError):
        text = error.object.decode(errors="replace")
    else:
        text = getattr(error, "message", None) or str(error)
    for path in hidden_paths:
        text = text.replace(f" in file '{path}'", "").replace(f" in {path}", "").replace(path, "the file")
    text = re.sub(r"^(\w+Exception: )+", "", text).replace("^\n", "").partition("Note that the used API")[0]
    if "not have a single initial state" in text:
        text = "there is no initial state; is a variable's initial value outside its range?"
    return " ".join(text.split())[:600]

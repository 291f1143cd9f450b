"""A status line on standard error, when that is a terminal; and warnings, wherever it goes.

The line is redrawn when a stage begins, and not from a thread: the process forks, and native code holds the GIL.
"""

import logging
import multiprocessing
import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

_log = logging.getLogger("ubacore")


class Progress(logging.Handler):
    def __init__(self, total: int = 1, done: int = 0) -> None:
        super().__init__()
        self._total, self._done = total, done
        self._terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._start = time.monotonic()
        self._warned: set[str] = set()

    def __enter__(self) -> Self:
        self._before = _log.level, _log.propagate
        _log.addHandler(self)
        _log.setLevel(logging.INFO if self._terminal else logging.WARNING)
        _log.propagate = False
        return self

    def __exit__(self, *_: object) -> None:
        self._show("")
        _log.removeHandler(self)
        level, _log.propagate = self._before
        _log.setLevel(level)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            self._status(message)
        elif message not in self._warned:
            self._warned.add(message)
            self._show("")
            print(message, file=sys.stderr, flush=True)

    @contextmanager
    def advanced(self) -> Iterator[None]:
        """One more result is there. Inside, the line is cleared for printing."""
        self._done += 1
        self._show("")
        yield
        self._status("")

    def _status(self, stage: str) -> None:
        # Workers are forked with this handler, and their copy of the count would be stale.
        if multiprocessing.parent_process() is None:
            count = f"{self._done}/{self._total} done, " * (self._total > 1)
            self._show(f"[{count}{time.monotonic() - self._start:.0f} s] {stage}")

    def _show(self, line: str) -> None:
        if self._terminal:
            print(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", end="", file=sys.stderr, flush=True)

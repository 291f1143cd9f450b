"""A status line on standard error, when that is a terminal; and warnings, wherever it goes.

A thread keeps the line's clock running. The process forks meanwhile, so the thread takes none of Python's locks on the
streams. A child under a time limit reports its stage through shared memory.
"""

import contextlib
import logging
import mmap
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from bridge.cli.terminal import say

_log = logging.getLogger("ubacore")
_TICK = 0.2
_STAGE_BYTES = 200
_CLEAR = "\r\x1b[K"


def is_terminal() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


class Progress(logging.Handler):
    def __init__(self, total: int = 1, done: int = 0, *, shows_stage: bool = True) -> None:
        """Count `total` results. `shows_stage` is off for several workers, whose stages would only take turns."""
        super().__init__()
        self._shows_stage = shows_stage
        self._total, self._done, self._terminal = total, done, is_terminal()
        self._start, self._process = time.monotonic(), os.getpid()
        self._warned: set[str] = set()
        self._stage = mmap.mmap(-1, _STAGE_BYTES)
        self._drawing, self._ended = threading.RLock(), threading.Event()
        self._clock = threading.Thread(target=self._keep_time, daemon=True)

    def __enter__(self) -> Self:
        self._before = _log.level, _log.propagate
        _log.addHandler(self)
        _log.setLevel(logging.INFO if self._terminal else logging.WARNING)
        _log.propagate = False
        if self._terminal:
            self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._terminal:
            self._clock.join()
        self._show("")
        _log.removeHandler(self)
        level, _log.propagate = self._before
        _log.setLevel(level)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.WARNING and message not in self._warned:
            self._warned.add(message)
            with self._cleared():
                say(message, sys.stderr)
        elif record.levelno < logging.WARNING and self._shows_stage:
            self._set_stage(message)

    @contextmanager
    def advanced(self) -> Iterator[None]:
        """Count one more result. Inside, the line is cleared for printing."""
        self._done += 1
        with self._cleared():
            yield

    @contextmanager
    def _cleared(self) -> Iterator[None]:
        with self._drawing if os.getpid() == self._process else contextlib.nullcontext():
            self._show("")
            yield

    def _set_stage(self, stage: str) -> None:
        self._stage[:] = stage.encode()[:_STAGE_BYTES].ljust(_STAGE_BYTES)
        if os.getpid() == self._process:
            self._draw()

    def _keep_time(self) -> None:
        while not self._ended.wait(_TICK):
            self._draw()

    def _draw(self) -> None:
        count = f"{self._done}/{self._total} done, " if self._total > 1 else ""
        stage = self._stage[:].decode(errors="ignore").rstrip()
        with self._drawing:
            self._show(f"[{count}{time.monotonic() - self._start:.0f} s] {stage}")

    def _show(self, line: str) -> None:
        if self._terminal:
            with contextlib.suppress(OSError):
                os.write(sys.stderr.fileno(), (_CLEAR + line[: shutil.get_terminal_size().columns - 1]).encode())

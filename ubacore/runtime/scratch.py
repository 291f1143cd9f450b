"""Temporary files and folders that are not left behind, however this process ends."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self


class ScratchFolder:
    """A private folder. A small process waits for this one's end, and then removes it if it is still there."""

    def __init__(self, parent: Path | None = None) -> None:
        import subprocess

        self.path = Path(parent or tempfile.gettempdir(), f"uba-{os.urandom(8).hex()}").absolute()
        self._janitor = subprocess.Popen(
            ["/bin/sh", "-c", 'read -r line; command -p rm -rf -- "$0"', self.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            self.path.mkdir(0o700)
        except OSError:
            self._dismiss_janitor()
            raise

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        self._dismiss_janitor()

    def _dismiss_janitor(self) -> None:
        with self._janitor:
            self._janitor.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.remove()


@contextmanager
def scratch_path() -> Iterator[str]:
    """The path of a file for this process alone. It is in memory where the system offers that."""
    if hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd"):
        descriptor = os.memfd_create("uba")
        try:
            yield f"/proc/self/fd/{descriptor}"
        finally:
            os.close(descriptor)
    else:
        with ScratchFolder() as folder:
            yield str(folder.path / "file")

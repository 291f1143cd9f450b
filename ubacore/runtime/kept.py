"""Machine code on disk. It is disposable, and is run only if it is whole and no other user could have written it."""

import contextlib
import fcntl
import hashlib
import os
import stat
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

_CHECKSUM_BYTES = 32
_STALE_SECONDS = 30 * 24 * 3600
"""The age from which an entry is removed when a newer version of the same kernel is written."""


def folders() -> list[Path]:
    """The folders to try: below ``NUMBA_CACHE_DIR`` if that is set, else by the package and in the user's cache."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, f"uba-kernels-{os.geteuid()}")]
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(__file__).parent / "__pycache__" / "kernels", Path(cache, "uba-bridge", "kernels")]


def _is_trusted(descriptor: int) -> bool:
    status = os.fstat(descriptor)
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[int]:
    """The descriptor of a trusted folder. Files are opened through it, so the folder cannot be swapped meanwhile."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        if not _is_trusted(descriptor):
            raise PermissionError(f"other users can write to {folder}")
        yield descriptor
    finally:
        os.close(descriptor)


def _file_in(folder: int) -> Callable[[str, int], int]:
    return lambda name, flags: os.open(name, flags | os.O_NOFOLLOW, 0o644, dir_fd=folder)


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def read(name: str) -> bytes | None:
    """The content of the entry of that name, if there is one that can be trusted."""
    for each in folders():
        with contextlib.suppress(OSError), _opened(each) as folder, open(name, "rb", opener=_file_in(folder)) as file:
            checksum, content = file.read(_CHECKSUM_BYTES), file.read()
            if _is_trusted(file.fileno()) and checksum == _checksum(name, content):
                return content
    return None


def writable_folder() -> Path | None:
    """The first folder that can be trusted and written to. It is made if it is missing."""
    for each in folders():
        with contextlib.suppress(OSError):
            each.mkdir(0o755, parents=True, exist_ok=True)
            with _opened(each):
                if os.access(each, os.W_OK):
                    return each
    return None


def write(name: str, content: bytes) -> None:
    """Keep an entry, if that can be done. Its name is that of a kernel, a dash, and a version."""
    if (path := writable_folder()) is None:
        return
    with contextlib.suppress(OSError), _opened(path) as folder:
        with open(unfinished := f"{name}.{os.getpid()}", "wb", opener=_file_in(folder)) as file:
            file.write(_checksum(name, content) + content)
        os.replace(unfinished, name, src_dir_fd=folder, dst_dir_fd=folder)
        for other in path.glob(f"{name.partition('-')[0]}-*"):
            if other.stat().st_mtime < time.time() - _STALE_SECONDS:
                other.unlink()


@contextlib.contextmanager
def alone_with(name: str, before_waiting: Callable[[], object]) -> Iterator[None]:
    """Hold an entry's lock, which is its own byte of one file. Where there are no locks, work may be done twice."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if (path := writable_folder()) is not None:
                file = stack.enter_context(open(path / "compiling.lock", "ab"))
                byte = zlib.crc32(name.encode()) >> 1
                try:
                    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
                except (BlockingIOError, PermissionError):
                    before_waiting()
                    fcntl.lockf(file, fcntl.LOCK_EX, 1, byte)
        yield

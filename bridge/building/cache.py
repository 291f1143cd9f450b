"""The folder of ``--cache``. It is disposable: whatever is wrong with an entry, the model is simply built again.

An entry is written under a temporary name and then renamed, so readers see all of it or nothing, and need no lock.
"""

import contextlib
import fcntl
import hashlib
import logging
import os
import re
import secrets
import time
from importlib import metadata
from pathlib import Path

from bridge.building.entries import is_entry, read_entry, write_entry
from bridge.models.state_space import StateSpace
from ubacore.errors import InputError

_LAYOUT = "2"
"""The version of an entry's meaning, to be raised whenever the same build would give another."""
_DEFAULT_LIMIT = "4g"
_UNITS = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
_ENTRY = re.compile(r"[0-9a-f]{40}\.uba")
_UNFINISHED = re.compile(r"\.[0-9a-f]{40}\.uba\.[0-9a-f]{16}")
_log = logging.getLogger("ubacore")


def key_of(*parts: str | bytes) -> str:
    """The key of an entry that depends on these parts, and on our own version."""
    digest = hashlib.sha256()
    for part in (_LAYOUT, _our_version(), *parts):
        data = part if isinstance(part, bytes) else part.encode(errors="surrogatepass")
        digest.update(len(data).to_bytes(8))
        digest.update(data)
    return digest.hexdigest()[:40]


def _our_version() -> str:
    try:
        return metadata.version("uba-bridge")
    except metadata.PackageNotFoundError:
        return "not installed"


def _size_limit() -> float:
    text = os.environ.get("UBA_CACHE_LIMIT") or _DEFAULT_LIMIT
    if not (found := re.fullmatch(r"\s*([0-9]+\.?[0-9]*)\s*([kmgt]?)(?:i?b)?\s*", text.lower())):
        raise InputError(f"UBA_CACHE_LIMIT must be a size such as 500m or 20g, not {text!r}")
    return float(found[1]) * _UNITS[found[2]]


def _mark_as_used(path: Path) -> None:
    """Date an entry to now, finer than the file system would. Those used least recently are the first to go."""
    with contextlib.suppress(OSError):
        os.utime(path)  # This much is allowed on another user's file.
        os.utime(path, ns=(time.time_ns(),) * 2)


class Cache:
    def __init__(self, folder: str) -> None:
        self._folder, self._limit = Path(folder), _size_limit()

    def bytes_of(self, key: str) -> int:
        try:
            return (self._folder / f"{key}.uba").stat().st_size
        except OSError:
            return 0

    def read(self, key: str) -> StateSpace | None:
        path = self._folder / f"{key}.uba"
        if not os.path.isfile(path) or (space := read_entry(path, key)) is None:
            return None
        _mark_as_used(path)
        return space

    def write(self, key: str, space: StateSpace) -> None:
        """Store an entry. A failure costs only a warning."""
        unfinished = self._folder / f".{key}.uba.{secrets.token_hex(8)}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._remove_abandoned()
            with open(unfinished, "xb") as file:
                with contextlib.suppress(OSError):
                    fcntl.flock(file, fcntl.LOCK_EX)
                write_entry(file, key, space)
                file.flush()
                if (size := file.tell()) > self._limit:
                    _log.warning(f"warning: the model is not cached: its {size:,} bytes are over UBA_CACHE_LIMIT")
                    return
                kept = unfinished.replace(self._folder / f"{key}.uba")
            _mark_as_used(kept)
            self._evict(kept)
        except OSError as error:
            _log.warning(f"warning: the model is not cached: cannot write to {self._folder}: {error.strerror}")
        finally:
            with contextlib.suppress(OSError):
                unfinished.unlink()

    def _own(self, name: re.Pattern[str]) -> list[Path]:
        named = (path for path in self._folder.iterdir() if name.fullmatch(path.name))
        return [path for path in named if path.is_file() and not path.is_symlink()]

    def _remove_abandoned(self) -> None:
        """Remove the files of dead writers. A writer locks its file before the first byte, until it ends."""
        for path in self._own(_UNFINISHED):
            with contextlib.suppress(OSError), open(path, "rb") as file:
                if file.read(1):
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                    path.unlink()

    def _evict(self, kept: Path) -> None:
        entries = []
        for path in self._own(_ENTRY):
            with contextlib.suppress(OSError):  # Another process may be evicting too.
                if is_entry(path):
                    entries.append((path.stat(), path))
        total = sum(status.st_size for status, _ in entries)
        for status, path in sorted(entries, key=lambda entry: entry[0].st_mtime_ns):
            if total > self._limit and path != kept:
                total -= status.st_size
                with contextlib.suppress(OSError):
                    path.unlink()

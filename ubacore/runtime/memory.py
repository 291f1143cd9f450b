"""How much memory there is, for work that should be refused before it runs out."""

import math
import os
import resource
import sys
from contextlib import suppress
from pathlib import Path

_WORTH_A_LOOK = 2**25
_OF_CONTAINER = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_bytes() -> int:
    """The machine's memory, or less if the process or its container is limited."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for file in _OF_CONTAINER:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_room(size: int) -> None:
    """Raise a `MemoryError` unless so many more bytes are there. The system would promise them, and then kill us."""
    if size > _WORTH_A_LOOK and (size > _free_bytes() or _resident_bytes() + size > usable_bytes()):
        raise MemoryError


def _free_bytes() -> float:
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/meminfo").read_text().partition("MemAvailable:")[2].split()[0])
    return math.inf


def _resident_bytes() -> int:
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return peak_bytes()


def peak_bytes() -> int:
    """The most memory that this process has used so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

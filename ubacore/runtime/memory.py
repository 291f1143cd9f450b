"""Memory: how much there is, for work that should be refused before it runs out, and fetching it ahead of its use."""

import ctypes
import math
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np

from ubacore.runtime.threads import meanwhile

_WORTH_A_LOOK, _WORTH_PAGING = 2**25, 2**21
_POPULATE_FOR_WRITING = 23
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


@contextmanager
def paging_in(*arrays: np.ndarray) -> Iterator[None]:
    """Have an idle core fetch the memory of these new arrays meanwhile. That can take as long as filling them."""
    is_worthwhile = sys.platform == "linux" and sum(each.nbytes for each in arrays) > _WORTH_PAGING
    with meanwhile(partial(_page_in, arrays), is_worthwhile):
        yield


def _page_in(arrays: tuple[np.ndarray, ...]) -> None:
    """Ask the system for the pages, which leaves their contents as they are. An old Linux refuses, harmlessly."""
    for array in arrays:
        offset = array.ctypes.data % resource.getpagesize()
        start, length = ctypes.c_void_p(array.ctypes.data - offset), ctypes.c_size_t(array.nbytes + offset)
        ctypes.CDLL(None).madvise(start, length, _POPULATE_FOR_WRITING)

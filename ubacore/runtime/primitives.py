"""What kernels can do beyond NumPy. These are the interpreter's versions; `compiler` has the instructions."""

import ctypes
from typing import Any

import numpy as np

_Foreign = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)


def prefetch(array: np.ndarray, index: Any) -> None:
    """Tell the processor that this entry will be needed soon. It need not exist."""


def call_at(address: int, source: np.ndarray, index: Any, output: np.ndarray) -> int:
    """The result of the machine code at `address`, which takes pointers to ``source[index]`` and to `output`."""
    return _Foreign(int(address))(source[index:].ctypes.data, output.ctypes.data)


def unchecked(array: np.ndarray) -> Any:
    """The same entries, for indices that are never negative. In a kernel it is a bare pointer, which has no length."""
    return array

"""What kernels can do beyond NumPy. These are the interpreter's versions; `compiler` has the instructions."""

import ctypes
import os
import threading
from typing import Any

import numpy as np

_Foreign = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_adding = threading.Lock()


def prefetch(array: np.ndarray, index: Any) -> None:
    """Tell the processor that this entry will be needed soon. It need not exist."""


def call_at(address: int, source: np.ndarray, index: Any, output: np.ndarray) -> int:
    """The result of the machine code at `address`, which takes pointers to ``source[index]`` and to `output`."""
    return _Foreign(int(address))(source[index:].ctypes.data, output.ctypes.data)


def unchecked(array: np.ndarray) -> Any:
    """The same entries, for indices that are never negative. In a kernel it is a bare pointer, which has no length."""
    return array


def fetch_and_add(counters: np.ndarray, index: Any, amount: Any) -> int:
    """Add to a 64-bit counter that threads share, and return its old value. What they wrote before is then seen."""
    with _adding:
        counters[index] += amount
        return int(counters[index] - amount)


def give_way() -> None:
    """Let another thread have this core."""
    os.sched_yield()


def multiply_four_rows(entries: Any, span: tuple[Any, Any], rows: Any, row: Any, least: float) -> None:
    """Set y to the matrix times x in four rows, in one vector register. Results below `least` become 0.

    The `entries` are weights and columns, of which those in `span` belong to these rows in turns.
    """
    (weight, column), (diagonal, x, y) = entries, rows
    sums = diagonal[row : row + 4] * x[row : row + 4]
    for entry in range(*span):
        sums[entry % 4] += weight[entry] * x[column[entry]]
    y[row : row + 4] = np.where(sums >= least, sums, 0.0)

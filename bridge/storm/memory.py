"""A floating-point matrix, copied straight from Storm's memory.

Even stormpy's bulk export takes longer than Storm's whole check of a plain reachability property. This is several times
faster, but knows the layout of a C++ class, which no interface promises. So the layout is recognised before it is
trusted, through ``/proc/self/mem``, where a wrong address is an error and no crash. Anything unexpected gives None.
"""

import ctypes
import itertools
import os
import struct
from typing import Any

import numpy as np

from ubacore.jit import Floats, Ints

_ENTRY = np.dtype([("column", np.int64), ("value", np.float64)])
_HEADER = struct.Struct("10Q")
"""storm::storage::SparseMatrix: rows, columns, entries, non-zero entries; then vectors of entries and row starts."""


def matrix_rows(matrix: Any) -> tuple[Ints, Ints, Floats] | None:
    rows, count = matrix.nr_rows, matrix.nr_entries
    if not 0 < count < 2**31 or (addresses := _locate(matrix, rows, count)) is None:
        return None
    entries = np.frombuffer((ctypes.c_char * (count * _ENTRY.itemsize)).from_address(addresses[0]), _ENTRY)
    ptr = np.frombuffer((ctypes.c_char * (8 * (rows + 1))).from_address(addresses[1]), np.int64)
    if ptr[0] != 0 or ptr[rows] != count:
        return None
    for row in {0, rows // 2, rows - 1}:
        public = [(entry.column, entry.value) for entry in itertools.islice(matrix.get_row(row), 4)]
        if public != entries[ptr[row] : ptr[row + 1]][:4].tolist():
            return None
    return ptr.astype(np.int32), entries["column"].astype(np.int32), entries["value"].copy()


def _locate(matrix: Any, rows: int, count: int) -> tuple[int, int] | None:
    """The addresses of the entries and of the row starts. pybind11 keeps the C++ object one or two pointers away."""
    try:
        with open("/proc/self/mem", "rb", buffering=0) as memory:
            (address,) = struct.unpack("Q", os.pread(memory.fileno(), 8, id(matrix) + object.__basicsize__))
            for _ in range(2):
                words = _HEADER.unpack(os.pread(memory.fileno(), _HEADER.size, address))
                shape = (*words[:3], words[5] - words[4], words[8] - words[7])
                if shape == (rows, matrix.nr_columns, count, count * _ENTRY.itemsize, 8 * (rows + 1)):
                    return words[4], words[7]
                address = words[0]
    except (OSError, OverflowError, struct.error):
        pass
    return None

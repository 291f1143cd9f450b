"""Sparse Gaussian elimination for ``x = B x + b`` on one SCC, in the manner of Grassmann, Taksar and Heyman.

Pivots are sums of the leak and the row's entries, never differences from 1. So where no leak is negative, which is
where the SCC is deterministic, nothing is ever subtracted.
"""

from typing import NamedTuple

import numpy as np

from ubacore.runtime.containers import heap_pop, heap_push
from ubacore.runtime.jit import Floats, Ints, helper, in_place_helper
from ubacore.solvers.system import Matrix

TOO_COSTLY, SINGULAR = -1, -2

_MOST_ENTRIES = 400_000_000
_LEAST_PIVOT = 1e-290
_WORK_PER_ROW_ADDED = 6


class Factors(NamedTuple):
    """LU factors. Row i has L from ``start[i]`` to ``middle[i]``, then U, divided by the pivot, to ``start[i + 1]``."""

    start: Ints
    middle: Ints
    column: Ints
    entry: Floats
    pivot: Floats
    leak: Floats
    """The leak of each row of U."""


class Row(NamedTuple):
    """The row that is being reduced, as a dense vector. A column is in use if its `stamp` is the row's number + 1."""

    value: Floats
    stamp: Ints
    earlier: Ints
    """A heap of the columns in use that remain to be eliminated."""
    later: Ints
    """The columns in use right of the diagonal."""


class _Counts(NamedTuple):
    earlier: int
    later: int


@helper
def empty_factors(matrix: Matrix, budget: int) -> Factors:
    size = len(matrix.ptr) - 1
    room = min(budget + len(matrix.column), size * size, _MOST_ENTRIES)
    start, middle, column = np.empty(size + 1, np.int32), np.empty(size, np.int32), np.empty(room, np.int32)
    entry, pivot, leak = np.empty(room, np.float64), np.empty(size, np.float64), np.empty(size, np.float64)
    return Factors(start, middle, column, entry, pivot, leak)


@helper
def empty_row(size: int) -> Row:
    return Row(np.empty(size, np.float64), np.zeros(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32))


@in_place_helper
def eliminate(matrix: Matrix, leak: Floats, budget: int, factors: Factors, row: Row) -> int:
    """Factorise row by row in the given order. Returns the number of operations, `TOO_COSTLY` or `SINGULAR`."""
    work = used = factors.start[0] = 0
    for i in range(len(leak)):
        row.stamp[i], row.value[i], own_leak = i + 1, 0.0, leak[i]
        first, last = matrix.ptr[i], matrix.ptr[i + 1]
        earlier, later = _add_multiple(row, i, _Counts(0, 0), 1.0, matrix.column[first:last], matrix.weight[first:last])
        while True:
            work += int(last - first) + _WORK_PER_ROW_ADDED
            if work > budget or used + earlier + later > len(factors.entry):
                return TOO_COSTLY
            if not earlier:
                break
            j = heap_pop(row.earlier, earlier)
            factor, first, last = row.value[j], factors.middle[j], factors.start[j + 1]
            factors.column[used], factors.entry[used] = j, factor
            used, own_leak = used + 1, own_leak + factor * factors.leak[j]
            counts = _Counts(earlier - 1, later)
            earlier, later = _add_multiple(
                row, i, counts, factor, factors.column[first:last], factors.entry[first:last]
            )
        factors.middle[i] = used
        if not _store_upper(row, i, later, own_leak, factors):
            return SINGULAR
        used, work = used + later, work + 2 * later
    return work


@in_place_helper
def _add_multiple(row: Row, i: int, counts: _Counts, factor: float, columns: Ints, entries: Floats) -> _Counts:
    """Add `factor` times a sparse row to row i, which has that many columns in use on either side of the diagonal."""
    earlier, later = counts
    for position in range(len(columns)):
        k = columns[position]
        if row.stamp[k] != i + 1:
            row.stamp[k], row.value[k] = i + 1, 0.0
            if k > i:
                row.later[later] = k
                later += 1
            else:
                heap_push(row.earlier, earlier, k)
                earlier += 1
        row.value[k] += factor * entries[position]
    return _Counts(earlier, later)


@in_place_helper
def _store_upper(row: Row, i: int, later: int, leak: float, factors: Factors) -> bool:
    """Make what is left of row i a row of U. Returns false if its pivot is too small."""
    pivot, first = leak, factors.middle[i]
    for position in range(later):
        pivot += row.value[row.later[position]]
    for position in range(later):
        k = row.later[position]
        factors.column[first + position], factors.entry[first + position] = k, row.value[k] / pivot
    factors.pivot[i], factors.leak[i], factors.start[i + 1] = pivot, leak / pivot, first + later
    return pivot > _LEAST_PIVOT


@in_place_helper
def substitute(factors: Factors, b: Floats, x: Floats) -> None:
    start, middle, column, entry, pivot, _ = factors
    for i in range(len(b)):
        total = b[i]
        for at in range(start[i], middle[i]):
            total += entry[at] * x[column[at]]
        x[i] = total / pivot[i]
    for i in range(len(b) - 1, -1, -1):
        total = x[i]
        for at in range(middle[i], start[i + 1]):
            total += entry[at] * x[column[at]]
        x[i] = total

"""Elimination that drops all fill-in below a threshold.

What is dropped counts as lost, so the factors give a lower estimate, and they subtract nothing when they are applied.
Where a few transitions carry most of the probability, they are nearly exact. Where none does, they amount to a
symmetric Gauss–Seidel sweep.
"""

from typing import NamedTuple

import numpy as np

from ubacore.runtime.containers import heap_pop, heap_push, ints, zeros
from ubacore.runtime.jit import Floats, in_place_kernel, inlined_helper
from ubacore.runtime.memory import paging_in
from ubacore.solvers.elimination import Row, empty_row
from ubacore.solvers.iteration import row_times
from ubacore.solvers.system import Matrix

_FILL_PER_ROW = 8
"""The new entries that a row may get, on average. Once that is used up, a row keeps just its own entries."""
_LEAST_PIVOT = 1e-14


class Incomplete(NamedTuple):
    """Incomplete LU factors. The rows of `upper` are divided by their pivots."""

    lower: Matrix
    upper: Matrix
    inverse_pivot: Floats

    def solve(self, b: Floats, x: Floats) -> None:
        _substitute(self, b, x)

    def solve_transposed(self, x: Floats) -> None:
        """Solve the transposed system roughly for the right-hand side `x`, in place."""
        _substitute_transposed(self, x)


def factorise(matrix: Matrix, threshold: float) -> Incomplete:
    size = len(matrix.ptr) - 1
    room = min(len(matrix.column) + (_FILL_PER_ROW + 1) * size, 2**31 - 1)
    lower, upper = (Matrix(zeros(size + 1), ints(room), np.empty(room)) for _ in range(2))
    factors = Incomplete(lower, upper, np.empty(size))
    likely = int(matrix.ptr[-1]) // 2
    with paging_in(*(array[:likely] for each in (lower, upper) for array in (each.weight, each.column))):
        _factorise(matrix, threshold, factors, empty_row(size))
    return factors


class _Counts(NamedTuple):
    """The columns in use on either side of the diagonal, and how many more may come."""

    earlier: int
    later: int
    spare: int


@in_place_kernel
def _factorise(matrix: Matrix, threshold: float, factors: Incomplete, row: Row) -> None:
    lower, upper, inverse_pivot = factors
    spare = 0
    for i in range(len(inverse_pivot)):
        row.stamp[i], row.value[i], used = i + 1, 0.0, lower.ptr[i]
        own = int(matrix.ptr[i + 1] - matrix.ptr[i])
        counts = _add_row(row, i, _Counts(0, 0, spare + own + _FILL_PER_ROW), 1.0, matrix, i, 0.0)
        while counts.earlier:
            j = heap_pop(row.earlier, counts.earlier)
            lower.column[used], lower.weight[used], used = j, row.value[j], used + 1
            counts = _Counts(counts.earlier - 1, counts.later, counts.spare)
            if row.value[j] >= threshold:
                counts = _add_row(row, i, counts, row.value[j], upper, j, threshold)
        lower.ptr[i + 1], upper.ptr[i + 1], spare = used, upper.ptr[i] + counts.later, counts.spare
        inverse_pivot[i] = 1 / max(1 - row.value[i], _LEAST_PIVOT)
        for position in range(counts.later):
            k, entry = row.later[position], upper.ptr[i] + position
            upper.column[entry], upper.weight[entry] = k, row.value[k] * inverse_pivot[i]


@inlined_helper
def _add_row(row: Row, i: int, counts: _Counts, factor: float, matrix: Matrix, j: int, threshold: float) -> _Counts:
    """Add `factor` times row j of `matrix` to row i. A new column must get at least `threshold`."""
    earlier, later, spare = counts
    for entry in range(matrix.ptr[j], matrix.ptr[j + 1]):
        k, amount = np.uint32(matrix.column[np.uint32(entry)]), factor * matrix.weight[np.uint32(entry)]
        if row.stamp[k] == i + 1:
            row.value[k] += amount
        elif amount >= threshold and spare > 0:
            row.stamp[k], row.value[k], spare = i + 1, amount, spare - 1
            if k > i:
                row.later[later], later = k, later + 1
            else:
                heap_push(row.earlier, earlier, int(k))
                earlier += 1
    return _Counts(earlier, later, spare)


@in_place_kernel
def _substitute(factors: Incomplete, b: Floats, x: Floats) -> None:
    for i in range(len(b)):
        x[i] = (b[i] + row_times(factors.lower, i, x)) * factors.inverse_pivot[i]
    for i in range(len(b) - 1, -1, -1):
        x[i] += row_times(factors.upper, i, x)


@in_place_kernel
def _substitute_transposed(factors: Incomplete, x: Floats) -> None:
    for i in range(len(x)):
        scatter_row(factors.upper, i, x[i], x)
    for i in range(len(x) - 1, -1, -1):
        x[i] *= factors.inverse_pivot[i]
        scatter_row(factors.lower, i, x[i], x)


@inlined_helper
def scatter_row(matrix: Matrix, row: int, factor: float, x: Floats) -> None:
    """Add a multiple of a row to `x`."""
    for entry in range(np.uint64(matrix.ptr[row]), np.uint64(matrix.ptr[row + 1])):
        x[np.uint32(matrix.column[entry])] += factor * matrix.weight[entry]

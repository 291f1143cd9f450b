"""Gauss–Seidel iteration for ``x = B x + b`` on one SCC. Its result is only a guess until it is certified."""

from typing import NamedTuple

import numpy as np

from ubacore.runtime.jit import Floats, Ints, in_place_helper, inlined_helper
from ubacore.solvers.system import Matrix

_CHECKPOINT = 50
"""The number of sweeps after which the rate of convergence is looked at."""
_LONG_ROW = 32
_PARALLEL = 0.99
"""The squared cosine from which two successive changes count as parallel."""
_FASTEST_RATIO, _STEADY = 0.2, 0.03
"""The ratio of successive changes above which extrapolation is worth it, and how much that ratio may vary."""


class _Sweep(NamedTuple):
    """Measures of the relative change of x in one sweep."""

    largest: float
    norm: float
    """The squared length of the change."""
    overlap: float
    """The scalar product of the change with the one before."""


@in_place_helper
def iterate(matrix: Matrix, b: Floats, x: Floats, scale: Floats, change: Floats, tolerance: float, sweeps: int) -> int:
    """Improve `x` until a sweep changes it by at most ``tolerance * scale``. Returns the sweeps that are left.

    Once successive changes are parallel, the rest is a geometric series, which is added at once (Aitken).
    It gives up early if twice the sweeps that are left would not do at the present rate.
    """
    for i in range(len(x)):
        change[i] = 0.0
    previous_ratio = old_norm = 0.0
    checkpoint, since = np.inf, 0
    while sweeps > 0:
        sweeps, since = sweeps - 1, since + 1
        largest, norm, overlap = _sweep(matrix, b, x, scale, change)
        if not largest > tolerance:
            break
        if since == _CHECKPOINT:
            if largest * (largest / checkpoint) ** (2 * sweeps / _CHECKPOINT) > tolerance:
                return 0
            checkpoint, since = largest, 0
        ratio, old_norm = overlap / old_norm if old_norm > 0 else 0.0, norm
        is_parallel = overlap * ratio > _PARALLEL * norm
        if is_parallel and _FASTEST_RATIO < ratio < 1 and abs(ratio - previous_ratio) < _STEADY * (1 - ratio):
            for i in range(len(x)):
                x[i] = max(x[i] + change[i] * scale[i] * (ratio / (1 - ratio)), 0.5 * x[i])
            ratio = old_norm = 0.0
        previous_ratio = ratio
    return sweeps


@in_place_helper
def _sweep(matrix: Matrix, b: Floats, x: Floats, scale: Floats, change: Floats) -> _Sweep:
    largest = norm = overlap = 0.0
    for i in range(len(x)):
        total = b[i] + row_times(matrix, i, x)
        step, x[i] = total - x[i], total
        relative = step / (scale[i] + 1e-300)
        largest, norm, overlap = max(largest, abs(relative)), norm + relative**2, overlap + relative * change[i]
        change[i] = relative
    return _Sweep(largest, norm, overlap)


@inlined_helper
def row_times(matrix: Matrix, row: int, x: Floats) -> float:
    """A row times `x`. Unsigned indices need no test for a negative one."""
    begin, end = np.uint32(matrix.ptr[row]), np.uint32(matrix.ptr[row + 1])
    if end - begin >= _LONG_ROW:
        return _dot(matrix.column[begin:end], matrix.weight[begin:end], x)
    total = 0.0
    for entry in range(begin, end):
        total += matrix.weight[entry] * x[np.uint32(matrix.column[entry])]
    return total


@in_place_helper
def _dot(column: Ints, weight: Floats, x: Floats) -> float:
    """A sparse row times `x`. Four sums at once keep a long row from waiting for the adder."""
    a = b = c = d = 0.0
    for quarter in range(len(column) // 4):
        a += weight[4 * quarter] * x[np.uint32(column[4 * quarter])]
        b += weight[4 * quarter + 1] * x[np.uint32(column[4 * quarter + 1])]
        c += weight[4 * quarter + 2] * x[np.uint32(column[4 * quarter + 2])]
        d += weight[4 * quarter + 3] * x[np.uint32(column[4 * quarter + 3])]
    for entry in range(len(column) // 4 * 4, len(column)):
        a += weight[entry] * x[np.uint32(column[entry])]
    return (a + b) + (c + d)

"""Gauss–Seidel iteration for ``x = B x + b`` on one SCC. Its result is only a guess until it is certified."""

import numpy as np

from ubacore.jit import Floats, Ints, helper


@helper
def iterate(
    ptr: Ints, column: Ints, weight: Floats, b: Floats, x: Floats, scale: Floats, tolerance: float, sweeps: int
) -> int:
    """Improve `x` until a sweep changes it by at most ``tolerance * scale``. Returns the sweeps that are left.

    Once successive changes are parallel, the rest is a geometric series, which is added at once (Aitken).
    It gives up early if twice the sweeps that are left would not do at the present rate.
    """
    change = np.zeros(len(x), np.float64)
    previous_ratio = old_norm = 0.0
    checkpoint, since = np.inf, 0
    while sweeps > 0:
        sweeps -= 1
        largest = norm = overlap = 0.0
        for i in range(len(x)):
            total = b[i] + row_times(ptr[i], ptr[i + 1], column, weight, x)
            step = total - x[i]
            x[i] = total
            relative = step / (scale[i] + 1e-300)
            largest = max(largest, abs(relative))
            norm += relative * relative
            overlap += relative * change[i]
            change[i] = relative
        if not largest > tolerance:
            break
        since += 1
        if since == 50:
            if largest * (largest / checkpoint) ** (sweeps / 25) > tolerance:
                return 0
            checkpoint, since = largest, 0
        ratio = overlap / old_norm if old_norm > 0 else 0.0
        old_norm = norm
        parallel = overlap * ratio > 0.99 * norm
        if parallel and 0.2 < ratio < 1 and abs(ratio - previous_ratio) < 0.03 * (1 - ratio):
            for i in range(len(x)):
                x[i] = max(x[i] + change[i] * scale[i] * (ratio / (1 - ratio)), 0.5 * x[i])
            ratio = old_norm = 0.0
        previous_ratio = ratio
    return sweeps


@helper
def row_times(first: int, last: int, column: Ints, weight: Floats, x: Floats) -> float:
    """A sparse row times `x`. Four sums at once keep long rows from waiting for the adder."""
    a = b = c = d = 0.0
    entry = np.uint64(first)
    end, one, two, three, four = np.uint64(last), np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    while entry + four <= end:
        a += weight[entry] * x[np.uint32(column[entry])]
        b += weight[entry + one] * x[np.uint32(column[entry + one])]
        c += weight[entry + two] * x[np.uint32(column[entry + two])]
        d += weight[entry + three] * x[np.uint32(column[entry + three])]
        entry += four
    while entry < end:
        a += weight[entry] * x[np.uint32(column[entry])]
        entry += one
    return (a + b) + (c + d)

"""Error bounds for any approximate solution of ``x = B x + b``.

If y > 0 and (I − B) y ≥ |b + B x − x|, then B has spectral radius below 1 and the error of x is at most y.
"""

import numpy as np

from ubacore.jit import Floats, Ints, helper
from ubacore.solvers.iteration import row_times


@helper
def error_factors(
    ptr: Ints,
    column: Ints,
    weight: Floats,
    rounding: Floats,
    underflow: Floats,
    b: tuple[Floats, Floats],
    x: tuple[Floats, Floats],
    y: Floats,
) -> tuple[float, float]:
    """Factors κ with ``x[0] − κ₀ y ≤`` the solution for ``b[0]``, and ``x[1] + κ₁ y ≥`` that for ``b[1]``; or infinity.

    Row i, and its evaluation here, may be off by the factor ``rounding[i]`` and the term ``underflow[i]``.
    """
    below = above = 0.0
    for i in range(len(y)):
        first, last = ptr[i], ptr[i + 1]
        margin = y[i] - (row_times(first, last, column, weight, y) * (1 + rounding[i]) + underflow[i] * y[i])
        low = (b[0][i] + row_times(first, last, column, weight, x[0])) * (1 - rounding[i])
        high = (b[1][i] + row_times(first, last, column, weight, x[1])) * (1 + rounding[i])
        if not (margin > 0 and 0 < y[i] < np.inf and 0 <= x[0][i] < np.inf and 0 <= x[1][i] < np.inf):
            return np.inf, np.inf
        below = max(below, (x[0][i] - low + underflow[i]) / margin)
        above = max(above, (high - x[1][i] + underflow[i]) / margin)
    return below * 1.001, above * 1.001

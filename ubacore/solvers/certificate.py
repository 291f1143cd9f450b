"""Error bounds for any approximate solution of ``x = B x + b``.

If y > 0 and (I − B) y ≥ |b + B x − x|, then B has spectral radius below 1 and the error of x is at most y.
"""

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Floats, in_place_helper
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.iteration import row_times
from ubacore.solvers.system import System


@in_place_helper
def certify(system: System, x: Bounds, y: Floats) -> bool:
    """Move the guesses `x` outwards by multiples of `y`, so that they are bounds. False if `y` will not do."""
    matrix, b, rounding, underflow = system.matrix, system.b, system.rounding, system.underflow
    below = above = 0.0
    for i in range(len(y)):
        margin = y[i] - (row_times(matrix, i, y) * (1 + rounding[i]) + underflow[i] * y[i])
        low = (b.lower[i] + row_times(matrix, i, x.lower)) * (1 - rounding[i])
        high = (b.upper[i] + row_times(matrix, i, x.upper)) * (1 + rounding[i])
        if not (margin > 0 and 0 < y[i] < np.inf and 0 <= x.lower[i] < np.inf and 0 <= x.upper[i] < np.inf):
            return False
        below = max(below, (x.lower[i] - low + underflow[i]) / margin)
        above = max(above, (high - x.upper[i] + underflow[i]) / margin)
    for i in range(len(y)):
        x.lower[i] = (x.lower[i] - 1.001 * below * y[i]) * (1 - 2 * EPSILON)
        x.upper[i] = (x.upper[i] + 1.001 * above * y[i]) * (1 + 2 * EPSILON)
    return above < np.inf

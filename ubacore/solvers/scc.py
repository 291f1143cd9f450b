"""Bounds on ``x = B x + b`` for one SCC: by elimination, or by iteration.

Every bound is rounded outwards. The *condition* of a system is the factor by which it magnifies relative errors, about
the number of steps for which runs stay in the SCC. It is read off the solution y for a right-hand side like x itself.
"""

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Floats, helper, in_place_helper, kernel, likely
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.certificate import certify
from ubacore.solvers.elimination import SINGULAR, TOO_COSTLY, Factors, eliminate, empty_factors, empty_row, substitute
from ubacore.solvers.iteration import iterate
from ubacore.solvers.system import System

NEEDS_EFFORT, ELIMINATED, FAILED = -1, 0, 1
_UNCHECKED = 2

_FINEST = 1e-15
"""The finest relative change at which an iteration in doubles can settle."""
_RESIDUAL = 1e-13
"""About the relative residual that elimination leaves."""
_LINEAR = 1e-3
"""The limit on estimates of the error, which hold only to first order."""
_ASSUMED_CONDITION = 64
_WORST_ITERATED_ERROR = 1e-11
_ABOVE_UNDERFLOW = 1e14


@helper
def by_elimination(system: System, deterministic: bool, tolerance: float, budget: int, x: Bounds) -> int:
    """Put bounds on the solution into `x`, aiming at the relative error `tolerance`. Returns how that went."""
    size = len(system.leak)
    y, scale = np.empty(size, np.float64), np.empty(size, np.float64)
    factors = empty_factors(system.matrix, budget)
    work = eliminate(system.matrix, system.leak, budget, factors, empty_row(size))
    if work == SINGULAR:
        return FAILED
    if work == TOO_COSTLY:
        return NEEDS_EFFORT
    how = _by_factors(system, deterministic, tolerance, factors, work, x, y, scale)
    if how == _UNCHECKED:
        return ELIMINATED if certify(system, x, y) else FAILED
    return how


def by_iteration(system: System, tolerance: float, sweeps: int) -> Bounds | None:
    """Bounds on the solution, or None if the iteration does not converge within that many sweeps."""
    lower, upper, y, scale, change = np.empty((5, len(system.leak)))
    x = Bounds(lower, upper)
    return x if _iterate_and_certify(system, tolerance, sweeps, x, y, scale, change) else None


@in_place_helper
def _by_factors(
    system: System,
    deterministic: bool,
    tolerance: float,
    factors: Factors,
    work: int,
    x: Bounds,
    y: Floats,
    scale: Floats,
) -> int:
    """Solve for `x`. Without subtraction, its error is known beforehand. Otherwise it is `_UNCHECKED`, with its `y`."""
    substitute(factors, system.b.lower, x.lower)
    substitute(factors, system.b.upper, x.upper)
    # Each entry of the solution is a ratio of polynomials with positive coefficients that are linear in each row.
    # So a relative change to one row changes it by at most twice as much (O'Cinneide), whatever the conditioning.
    error, largest = 2.02 * work * EPSILON, 1.0
    for i in range(len(y)):
        error, largest = error + 2.02 * system.rounding[i], max(largest, x.upper[i])
    if error > tolerance / 100 or error >= _LINEAR or not deterministic:
        _set_scale(system, x, scale)
        substitute(factors, scale, y)
        # After very much work, the residual of a well-conditioned system gives the better bound.
        if error >= _LINEAR or not deterministic or _RESIDUAL * _condition(y, scale) < error:
            return _UNCHECKED
    substitute(factors, system.underflow, y)
    for i in range(len(y)):
        if not y[i] < _LINEAR:
            return FAILED
        x.lower[i] = (x.lower[i] - 4 * largest * y[i]) * (1 - error)
        x.upper[i] = (x.upper[i] + 4 * largest * y[i]) * (1 + error)
    return ELIMINATED


@likely
@kernel
def _iterate_and_certify(
    system: System, tolerance: float, sweeps: int, x: Bounds, y: Floats, scale: Floats, change: Floats
) -> bool:
    """Iterate for the upper end, for `y`, and as far as needed for the lower end. Returns whether `x` are bounds."""
    matrix, b = system.matrix, system.b
    for i in range(len(y)):
        x.upper[i] = 0.0
    sweeps = iterate(matrix, b.upper, x.upper, x.upper, change, max(tolerance / _ASSUMED_CONDITION, _FINEST), sweeps)
    _set_scale(system, x, scale)
    for i in range(len(y)):
        y[i] = scale[i]
    sweeps = iterate(matrix, scale, y, scale, change, 0.25, sweeps)
    condition = _condition(y, scale)
    goal = max(tolerance / max(condition, _ASSUMED_CONDITION), _FINEST)
    if condition > _ASSUMED_CONDITION:
        sweeps = iterate(matrix, b.upper, x.upper, x.upper, change, goal, sweeps)
    # The two right-hand sides are usually so close that scaling the one solution gives the other.
    shrink = 1.0
    for i in range(len(y)):
        shrink = min(shrink, (b.lower[i] + system.underflow[i]) / (b.upper[i] + system.underflow[i]))
    for i in range(len(y)):
        x.lower[i] = x.upper[i] * shrink
    if shrink < 1 - 8 * tolerance:
        sweeps = iterate(matrix, b.lower, x.lower, x.upper, change, goal, sweeps)
    return sweeps > 0 and condition * _FINEST <= max(tolerance, _WORST_ITERATED_ERROR) and certify(system, x, y)


@in_place_helper
def _set_scale(system: System, x: Bounds, scale: Floats) -> None:
    for i in range(len(scale)):
        scale[i] = abs(x.upper[i]) + _ABOVE_UNDERFLOW * system.underflow[i]


@in_place_helper
def _condition(y: Floats, scale: Floats) -> float:
    condition = 1.0
    for i in range(len(y)):
        condition = max(condition, y[i] / scale[i])
    return condition

"""Bounds for a deterministic system in which runs stay for very long, in wells of any width and number.

An error in row i counts as often as runs visit i. So each row is measured against 1 over its visits, and on that scale
a stiff system is as easy as any other. The source of the visits is 1 over the *size* of each value, as far as that is
known. Where a wanted value is far below the others, each further round takes its sizes from the bounds of the last.
"""

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Floats
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.large.enclosing import Demand
from ubacore.solvers.large.hierarchy import Visits
from ubacore.solvers.large.layered import Checked, LayeredKrylov
from ubacore.solvers.system import System

_ROUNDS, _FAILURES, _RESTARTS = 40, 3, 5
_STEPS = 600
_FINEST_GOAL = 1e-12
_LEAST_PROGRESS = 100
"""The factor by which some size must come down in a round, or else the round has failed."""
_EVEN = 1e-3
"""The part of its largest entry to which the right-hand side for the error is raised, on the scale of the rows."""
_MARGIN = 0.5
"""The residual that the solution for the error may have."""


class StiffEncloser:
    def __init__(self, system: System, visits: Visits) -> None:
        self._system, self._visits, self._sizes = system, visits, np.ones(len(system.leak))

    def enclose(self, b: Floats, demand: Demand) -> Bounds | None:
        """Bounds on the solution for `b`, or None if the demand is not met."""
        best, failures = Bounds(np.zeros(len(b)), np.full(len(b), np.inf)), 0
        for _ in range(_ROUNDS):
            if (hierarchy := self._visits.settled(np.sqrt(self._sizes.min()) / self._sizes)) is None:
                break
            sizes = self._sizes
            if found := _Round(self._system, LayeredKrylov(self._system, hierarchy), self._visits, b).bounds(demand):
                best = best.narrowed(found)
                if demand.is_met(best):
                    return best
                sizes = np.maximum(best.upper, demand.level(best.upper)) / best.upper.max()
            failures += bool((sizes * _LEAST_PROGRESS > self._sizes).all())
            if failures == _FAILURES:
                break
            self._sizes = sizes
        return None


class _Round:
    def __init__(self, system: System, krylov: LayeredKrylov, visits: Visits, b: Floats) -> None:
        self._krylov, self._b = krylov, b
        # The visits times b are the sum of the values over their sizes.
        mean = np.einsum("i,i", visits.of_node, b + system.underflow) / len(b)
        self._unit = mean / visits.of_node
        """The residual which, if every row had it, would make the mean error as large as the mean value."""

    def bounds(self, demand: Demand) -> Bounds | None:
        """Bounds that meet the demand, or are as narrow as this scale allows; None if there are none."""
        x, goal, bounds = self._krylov.zeros(), demand.tolerance, None
        for _ in range(_RESTARTS):
            if (checked := self._solved(self._b, x, goal * self._unit)) is None:
                break
            if (error := self._error(np.abs(checked.residual) + checked.residual_error)) is None:
                break
            bounds = _around(checked.value, checked.value_error + error)
            if demand.is_met(bounds) or goal <= _FINEST_GOAL:
                break
            missing = demand.tolerance * demand.level(bounds.lower) / error[demand.wanted].max(initial=error.min())
            goal = max(goal * min(missing, 0.1), _FINEST_GOAL)
        return bounds

    def _solved(self, b: Floats, x: Floats, allowed: Floats) -> Checked | None:
        """Improve `x` until no residual is above what is `allowed`, or lost in rounding."""
        for _ in range(_RESTARTS):
            checked = self._krylov.checked(b, x)
            scale = allowed + checked.residual_error
            if (np.abs(checked.residual) <= scale).all():
                return checked
            if self._krylov.improve(b, x, scale, 0.9, _STEPS) is None:
                break
        return None

    def _error(self, slack: Floats) -> Floats | None:
        """A bound on the error of a solution whose residuals are at most `slack`: any y with (I − B) y ≥ `slack`."""
        right = slack + _EVEN * (slack / self._unit).max() * self._unit
        if (y := self._solved(right, self._krylov.zeros(), _MARGIN * right)) is None:
            return None
        margin = right - y.residual - y.residual_error
        if not (margin > _MARGIN / 4 * right).all():
            return None
        return 1.001 * (slack / margin).max() * (y.value + y.value_error)


def _around(value: Floats, error: Floats) -> Bounds:
    return Bounds(np.fmax((value - error) * (1 - 2 * EPSILON), 0), (value + error) * (1 + 2 * EPSILON))

"""From a preconditioner to bounds that are narrow where they are wanted.

A *round* solves on one scale and certifies the result. The first has the same scale in all rows, which is all that most
answers need. Where a wanted value is far below the largest, later rounds measure each row against its own value, plus
a *floor* that comes down until it meets the wanted one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Floats, Ints, in_place_kernel
from ubacore.runtime.threads import WORTH_A_THREAD
from ubacore.solvers.bounds import NEGLIGIBLE, Bounds
from ubacore.solvers.certificate import certify
from ubacore.solvers.large.krylov import Krylov, Preconditioner, shadow_vector
from ubacore.solvers.system import System

_SLACK = 12
"""The factor by which bounds may be wider than the tolerance, if rounding allows no better."""
_LOOSE = 1e-3
_TYPICAL = 0.25
"""The wanted value, as a part of the largest, that the first solve reckons with."""
_MARGIN = 0.5
"""The residual that the certificate's y may have."""
_SOLVE_PER_MARGIN = 8
"""The steps that a whole solve may take, as a multiple of those of one for y."""
_RESTARTS = 4
_DESCENTS, _FLOOR_STEP = 80, 1e-40
"""The most descents, and how far each puts the floor below what is still unknown. Its residual shows how far it got."""


class Demand(NamedTuple):
    """The relative precision `tolerance` at the `wanted` nodes. At `loose` ones, it is relative to their largest."""

    wanted: Ints
    loose: Ints
    tolerance: float
    fallback: float = 0.0
    """A coarser precision that will do where rounding allows no better."""

    @property
    def relaxed(self) -> "Demand":
        return self._replace(tolerance=max(self.tolerance, self.fallback))

    def level(self, x: Floats) -> float:
        """The least value that is asked for."""
        loose = _LOOSE * x[self.loose].max() if len(self.loose) else np.inf
        return max(min(x[self.wanted].min(initial=np.inf), loose), NEGLIGIBLE)

    def is_met(self, x: Bounds) -> bool:
        """Whether the bounds meet the demand, within the slack."""

        def holds(nodes: Ints, floor: float) -> bool:
            lower, upper = x.lower[nodes], x.upper[nodes]
            return bool((upper - lower <= _SLACK * self.tolerance * np.maximum(lower, floor)).all())

        return holds(self.wanted, NEGLIGIBLE) and holds(self.loose, self._replace(wanted=self.loose[:0]).level(x.lower))


def least_ratio(b: Bounds) -> float:
    """The least ratio of the lower end of `b` to the upper."""
    positive = b.upper > 0
    return float((b.lower[positive] / b.upper[positive]).min(initial=1))


def enclose_both_ends(enclose: Callable[[Floats, Demand], Bounds | None], b: Bounds, demand: Demand) -> Bounds | None:
    """Bounds for both ends of `b`, or None. They are usually so close that scaling the one solution gives the other."""
    if (x := enclose(b.upper, demand)) is None:
        return None
    if (shrink := least_ratio(b)) >= 1 - _SLACK * demand.tolerance:
        return x if shrink == 1 else Bounds(x.lower * (shrink * (1 - 4 * EPSILON)), x.upper)
    least = enclose(b.lower, demand)
    return least and Bounds(least.lower, x.upper)


class Method(NamedTuple):
    precondition: Preconditioner
    steps: int
    """The steps allowed for finding y. The method is given up if y takes more."""
    releases_lock: bool
    """Whether several threads can apply the preconditioner at the same time."""


class Encloser:
    """Bounds for one matrix and any right-hand side. It may be used from several threads."""

    def __init__(self, system: System, method: Method) -> None:
        self._system, self._method = system, method
        self._shadow = shadow_vector(len(system.leak))
        self.is_worth_threads = method.releases_lock and system.matrix.ptr[-1] >= WORTH_A_THREAD
        self._finest = 2 * float(system.rounding.max())
        self._stays = np.zeros(len(system.leak))
        """About the number of steps for which runs stay. It is the y of the first round."""
        is_found = self._find_y(self._krylov(), np.ones(len(system.leak)), self._stays, method.steps)
        self.condition = float(self._stays.max()) if is_found else None
        """The longest stay of runs, in steps, or None if the method does not converge."""

    def is_stiff(self, tolerance: float) -> bool:
        return self.condition is not None and 2 * self.condition * self._finest > _SLACK * tolerance

    def enclose(self, b: Bounds, demand: Demand) -> Bounds | None:
        """Bounds on the solution, or None if the demand is not met. The width of `b` does not count against it."""
        return enclose_both_ends(self._enclose, b, demand)

    def _krylov(self) -> Krylov:
        return Krylov(self._system.matrix, self._method.precondition, self._shadow)

    def _enclose(self, b: Floats, demand: Demand) -> Bounds | None:
        krylov, x = self._krylov(), np.empty(len(b))
        self._method.precondition(b, x)
        bounds = self._absolute_round(krylov, b, x, demand)
        if bounds is None or demand.is_met(bounds):
            return bounds
        known, noise = demand.level(bounds.lower), demand.level(bounds.upper)
        if (floor := known if noise <= 2 * known else self._descend(krylov, b, x, noise, demand)) is None:
            return None
        bounds = self._relative_round(krylov, b, x, floor, demand.tolerance)
        return bounds if bounds is not None and demand.relaxed.is_met(bounds) else None

    def _descend(self, krylov: Krylov, b: Floats, x: Floats, noise: float, demand: Demand) -> float | None:
        """Find ever smaller values in `x`, where all below `noise` is unknown so far. Returns the wanted level."""
        assert self.condition is not None
        scale, goal = np.empty(len(b)), max(demand.tolerance / self.condition, self._finest)
        for _ in range(_DESCENTS):
            floor = max(noise * _FLOOR_STEP, NEGLIGIBLE)
            np.add(np.abs(x, out=scale), floor, out=scale)
            if (residual := self._improve(krylov, b, x, scale, goal)) is None:
                break
            noise = floor * max(residual, EPSILON) * self.condition
            if (floor == NEGLIGIBLE and residual <= goal) or demand.level(x) > 4 * max(noise, NEGLIGIBLE):
                return demand.level(x)
        return None

    def _absolute_round(self, krylov: Krylov, b: Floats, x: Floats, demand: Demand) -> Bounds | None:
        assert self.condition is not None
        scale, share = np.empty(len(b)), _TYPICAL
        for attempt in range(_RESTARTS):
            scale[:] = largest = max(x.max(), NEGLIGIBLE)
            share = demand.level(x) / largest if attempt else share
            goal = demand.tolerance * share / self.condition
            residual = krylov.residual(b, x, scale)
            is_out_of_reach = attempt and _SLACK * goal < self._finest
            if residual <= max(goal, self._finest) or is_out_of_reach:
                return self._certified(b, x, largest * self._stays, residual)
            if self._improve(krylov, b, x, scale, max(goal, self._finest) / 2) is None:
                break
        return None

    def _relative_round(self, krylov: Krylov, b: Floats, x: Floats, floor: float, tolerance: float) -> Bounds | None:
        assert self.condition is not None
        y, condition = None, self.condition
        for _ in range(_RESTARTS):
            scale, goal = np.abs(x) + floor, max(tolerance / condition, self._finest)
            if self._improve(krylov, b, x, scale, goal / 2) is None:
                break
            scale = np.abs(x) + floor
            if (residual := krylov.residual(b, x, scale)) > goal:
                continue
            y = np.zeros(len(b)) if y is None else y
            if not self._find_y(krylov, scale, y, _SOLVE_PER_MARGIN * self._method.steps):
                break
            condition = (y / scale).max()
            if residual <= max(2 * tolerance / condition, self._finest):
                return self._certified(b, x, y, residual)
        return None

    def _improve(self, krylov: Krylov, b: Floats, x: Floats, scale: Floats, goal: float) -> float | None:
        return krylov.improve(b, x, scale, goal, _SOLVE_PER_MARGIN * self._method.steps)

    @staticmethod
    def _find_y(krylov: Krylov, scale: Floats, y: Floats, steps: int) -> bool:
        """Make ``(I − B) y`` about `scale`."""
        is_converged = krylov.improve(scale, y, scale, 0.98 * _MARGIN, steps) is not None
        return is_converged and krylov.residual(scale, y, scale) <= _MARGIN

    def _certified(self, b: Floats, x: Floats, y: Floats, residual: float) -> Bounds | None:
        """Bounds around `x`, or None. The certificate allows no dip below 0, so it is first moved by its residual."""
        error = y * (residual / _MARGIN)
        bounds = Bounds(np.fmax(x - error, 0), np.fmax(x + error, 0))
        if not _certify(self._system._replace(b=Bounds(b, b)), bounds, y):
            return None
        return Bounds(np.fmax(bounds.lower, 0), bounds.upper)


@in_place_kernel
def _certify(system: System, x: Bounds, y: Floats) -> bool:
    return certify(system, x, y)

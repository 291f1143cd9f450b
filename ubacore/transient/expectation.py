"""The expected value of a vector at a time, or its sum until then: by a series, or else by squaring."""

import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.errors import LimitError
from ubacore.options import Limits
from ubacore.result import Statistics
from ubacore.runtime import jit
from ubacore.solvers.bounds import LARGEST, Bounds
from ubacore.solvers.effort import say_last_resort
from ubacore.transient.flow import Flow
from ubacore.transient.horizons import Fixed, Horizon, Poisson
from ubacore.transient.series import Series

if TYPE_CHECKING:
    from ubacore.transient.squaring import Squaring

MOST_SQUARED = 400
"""The most open nodes for squaring, which then takes some ten seconds."""
_SLOW_SQUARING = 150
_TRIAL_WORK = 2_000_000_000
"""The entries that are multiplied in the hope of an early stop, where the horizon is past the limit: about a second."""
_ENDLESS = 10**100


class Expectation:
    """For a `vector` over a flow's nodes, which is not 0 on all open ones. Paths that have left the flow count as 0.

    The series starts from the lower end alone. The upper end is at most a factor and a constant above that.
    """

    def __init__(self, flow: Flow, vector: Bounds, is_summed: bool, precision: float) -> None:
        self._flow, self._is_summed, self._precision = flow, is_summed, precision
        lower, upper = vector.at(flow.nodes)
        self._unit = 2.0 ** min(max(math.frexp(lower.max())[1], -1000), 1023)
        with np.errstate(all="ignore"):
            excess = upper / lower - 1
            self._excess = float(excess[excess <= 2 * precision].max(initial=0)) + 4 * EPSILON
            self._beyond = float(np.maximum(upper - lower * (1 + self._excess - EPSILON), 0).max()) * flow.spread * 2
        self._start = np.where(flow.is_open, vector.lower, 0) / self._unit
        self._series = Series(flow, self._start)

    def at(self, time: Fraction, limits: Limits, statistics: Statistics) -> Bounds:
        """Bounds at the watched nodes. In a DTMC, the time is a number of steps."""
        flow = self._flow
        if (mean := Fraction(flow.pace) * time) > _ENDLESS:
            raise LimitError("this time is too long for the rates: it would take over 1e100 steps")
        is_continuous = flow.chain.rates is not None
        horizon = Poisson(float(mean), self._is_summed) if is_continuous else Fixed(int(time), self._is_summed)
        may_square = is_continuous and len(flow.nodes) <= MOST_SQUARED
        bounds = self._by_series(horizon, self._budget(horizon, may_square, limits), statistics)
        if may_square and (bounds is None or bounds.imprecise(4 * self._precision).any()):
            if len(flow.nodes) > _SLOW_SQUARING:
                say_last_resort("a matrix exponential in interval arithmetic", len(flow.nodes))
            _add(statistics, "squaring")
            squared = self._squaring.enclosure(time, self._precision)
            bounds = squared if bounds is None else bounds.narrowed(squared)
        if bounds is None:
            what = f"the number of steps for this time, about {horizon.usual:.2g} ({flow.pace:.3g} per unit of time),"
            raise limits.exceeded("step_bound", what)
        with np.errstate(over="ignore"):
            beyond = self._beyond * (float(min(time, Fraction(LARGEST))) if self._is_summed else 1)
            found = Bounds(bounds.lower * self._unit, bounds.upper * (1 + self._excess) * self._unit + beyond)
            return found.widened(np.ones(len(flow.watched), bool), 4 * EPSILON)

    def _budget(self, horizon: Horizon, may_square: bool, limits: Limits) -> float:
        """The most steps to take: no more than squaring would cost, and only a trial if the horizon is too long."""
        size, ptr = len(self._flow.nodes), self._flow.edges.ptr
        entries = 50 + size + int(ptr[-1]) * size // len(ptr)
        budget = min(limits.step_bound, _TRIAL_WORK // entries) if horizon.mean > limits.step_bound else math.inf
        return min(budget, 100_000 + 400 * size**3 // entries) if may_square else budget

    def _by_series(self, horizon: Horizon, budget: float, statistics: Statistics) -> Bounds | None:
        before = self._series.steps_taken
        bounds = self._series.enclosure(horizon, self._precision, budget)
        statistics.count("steps", self._series.steps_taken - before)
        _add(statistics, "steps" if self._flow.chain.rates is None else "uniformisation")
        if bounds is None or not self._is_summed:
            return bounds
        with np.errstate(over="ignore"):
            in_time = Bounds(bounds.lower / self._flow.pace, bounds.upper / self._flow.pace)
        return in_time.widened(in_time.upper >= 0)

    @cached_property
    def _squaring(self) -> "Squaring":
        with jit.loading():
            from ubacore.transient.squaring import Squaring
        return Squaring(self._flow, self._start, self._is_summed)


def _add(statistics: Statistics, solver: str) -> None:
    if solver not in statistics.solvers:
        statistics.solvers.append(solver)

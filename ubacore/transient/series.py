"""Bounds on the sum of w(k) Uᵏ x at the watched nodes, from as few of its steps as will prove them.

After k steps, two facts bound all later ones. No entry of Uᵏ x ever grows past the largest that there is now, nor, if
no path leaves, falls below the least. And if one step multiplies each entry by between `slowest` and `fastest`, so does
every later step (Collatz and Wielandt), which encloses the rest between two geometric series.
"""

import logging
import math
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Floats, in_place_kernel
from ubacore.solvers.bounds import Bounds
from ubacore.transient.flow import MARGIN, Flow
from ubacore.transient.horizons import Horizon
from ubacore.transient.matrix import FLUSH, Matrix

_log = logging.getLogger("ubacore")
_FEW_WATCHED = 16
"""The most watched nodes whose history is kept, so that other horizons can use it."""
_LEAST_WORK, _MOST_WORK = 4_000_000, 400_000_000
"""The entries that are multiplied between two looks at the bounds: from about a millisecond to a fifth of a second."""
_MOST_HISTORY = 1_000_000
_CHEAP_DIGITS = 1e-4
"""The further factor in precision that is sought where it takes few more steps."""


class _Outlook(NamedTuple):
    """The extremes of a vector, and of the factors by which a step changes its entries."""

    least: float
    most: float
    slowest: float
    fastest: float


class _Accuracy(NamedTuple):
    """One of two accounts of the rounding. Either is a proof.

    The steps can be compared with those of the true U, whose diagonal is at least `MARGIN` / 2. Or they are those of a
    chain that loses paths at a tiny rate, which costs a factor of `drift` for each step of the horizon, taken or not.
    """

    step: float
    drift: float


class Series:
    """The steps from a vector over the flow's nodes, whose entries are at most 2."""

    def __init__(self, flow: Flow, start: Floats) -> None:
        self._flow, self._start, self._depth = flow, start, -1.0
        self._is_closed = flow.spread == 1 and not flow.rows.is_leaky.any()
        self._most, self.steps_taken = float(start.max()), 0

    def enclosure(self, horizon: Horizon, precision: float, budget: float) -> Bounds | None:
        """Bounds that are that precise, rounding permitting; None if `budget` steps do not give them."""
        if horizon.usual > self._depth:
            self._lay_out(horizon.usual)
        if self._first or not len(self._history):
            self._restart()
        accuracy, done, total = self._accuracy(horizon, precision), 0, np.zeros(len(self._flow.watched))
        while True:
            stop = min(last := self._first + len(self._history) - 1, horizon.end)
            if horizon.is_summed or stop > horizon.first:
                rows = self._history[done - self._first : stop - self._first]
                total += np.einsum("k,kn->n", horizon.weights(done, stop), rows)
            done, rest = stop, self._rest(horizon, stop, accuracy)
            rounding = self._rounding(horizon, done, accuracy)
            is_far = horizon.mean - done > max(done / 4, 5 * _LEAST_WORK / self._matrix.entries)
            wanted = max(precision if is_far else precision * _CHEAP_DIGITS, rounding)
            if (rest.upper - rest.lower <= wanted * (total + rest.lower) + self._lost(horizon)).all():
                return self._widened(Bounds(total + rest.lower, total + rest.upper), horizon, rounding)
            if done >= budget:
                return None
            if last >= self._depth:
                self._lay_out(last + 1)
                return self.enclosure(horizon, precision, budget)
            _log.info("%s", f"time: step {done:,} of about {max(horizon.usual, done):,}")
            self._advance(int(min(self._stride(horizon, last), self._depth - last, budget - last)))

    def _lay_out(self, depth: int) -> None:
        """Make the matrix, without the nodes that are too far from the watched ones to matter in that many steps."""
        flow, self._depth = self._flow, max(depth, 2 * self._depth)
        near = flow.within(int(self._depth)) if self._depth < len(flow.nodes) / 2 else flow.is_open
        if np.count_nonzero(near) > len(flow.nodes) / 2:
            near, self._depth = flow.is_open, math.inf
        self._matrix, self._first, self._history = Matrix(flow, near), 0, np.empty(0)

    def _restart(self) -> None:
        self._x = self._start[self._matrix.nodes]
        self._before, self._first = np.empty_like(self._x), 0
        self._history = np.empty((0, len(self._flow.watched)))
        self._advance(1)

    def _stride(self, horizon: Horizon, last: int) -> int:
        """How many steps to take before the next look at the bounds."""
        entries, deviation = self._matrix.entries + 50, (horizon.usual - int(horizon.mean)) // 8
        stride = max(last // 16, 16, _LEAST_WORK // entries)
        stride = min(stride, max(horizon.usual - deviation - last, deviation, (last - horizon.usual) // 2))
        return max(min(stride, _MOST_WORK // entries, _MOST_HISTORY // len(self._flow.watched)), 1)

    def _advance(self, steps: int) -> None:
        self._x, self._before, rows = self._matrix.advance(self._x, self._before, steps)
        if len(self._flow.watched) > _FEW_WATCHED and len(self._history):
            self._first, self._history = self._first + len(self._history) - 1, self._history[-1:]
        self._history, self.steps_taken = np.concatenate((self._history, rows)), self.steps_taken + steps
        is_whole = self._depth == math.inf
        self._outlook = _outlook(self._before, self._x) if is_whole else _Outlook(0, self._most, 0, math.inf)

    def _accuracy(self, horizon: Horizon, precision: float) -> _Accuracy:
        row_error, lack = self._matrix.row_error, self._matrix.lack
        strict = _Accuracy(row_error + 2 * lack / MARGIN, 0.0)
        is_better = strict.step * horizon.usual > precision * _CHEAP_DIGITS and lack * horizon.mean < precision * 4
        return _Accuracy(row_error, lack) if is_better else strict

    def _rest(self, horizon: Horizon, step: int, accuracy: _Accuracy) -> Bounds:
        """Bounds on the terms from that step on, which is the last in the history unless it ends the horizon."""
        now, (least, most, slowest, fastest), weight = self._history[-1], self._outlook, horizon.rest(step)
        least = least if self._is_closed and not accuracy.drift else 0.0
        lower, upper = np.full_like(now, least * weight), np.full_like(now, most * self._flow.spread * weight)
        slowest, fastest = slowest * (1 - 2 * accuracy.step), fastest * (1 + 2 * accuracy.step)
        if weight and (fastest - 1) * horizon.end <= 1:  # Otherwise `_lost` could grow, and it is of no use anyway.
            if (factor := horizon.geometric(step, fastest, is_upper=True)) < math.inf:
                upper = np.minimum(upper, now * factor)
            lower = np.maximum(lower, now * horizon.geometric(step, min(slowest, fastest), is_upper=False))
        return Bounds(lower, upper)

    def _rounding(self, horizon: Horizon, steps: int, accuracy: _Accuracy) -> float:
        """The relative error of the sum. The weights count only once they have been used."""
        of_weights = horizon.error if steps > horizon.first else 0.0
        return (steps + 8) * (accuracy.step + EPSILON) + accuracy.drift * horizon.mean + of_weights

    def _lost(self, horizon: Horizon) -> float:
        """A bound on all that is flushed to 0, underflows, or lies outside the horizon."""
        return 16 * FLUSH * self._flow.spread * (horizon.end + 2.0) ** 2

    def _widened(self, bounds: Bounds, horizon: Horizon, rounding: float) -> Bounds:
        lost, factor = self._lost(horizon), max(1 - rounding, 0.0)
        with np.errstate(divide="ignore"):
            return Bounds(np.maximum(bounds.lower * factor - lost, 0), (bounds.upper + lost) / factor)


@in_place_kernel
def _outlook(before: Floats, after: Floats) -> _Outlook:
    """The outlook of `before`. An entry that stays 0 has no factor."""
    least, most, slowest, fastest = np.inf, 0.0, np.inf, 0.0
    for row in range(len(before)):
        least, most = min(least, before[row]), max(most, before[row])
        if after[row] < slowest * before[row]:
            slowest = after[row] / before[row]
        if after[row] > fastest * before[row]:
            fastest = after[row] / before[row]
    return _Outlook(least, most, slowest, fastest)

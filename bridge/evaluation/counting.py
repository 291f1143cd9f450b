"""Bounds on rewards, and lists of bounds, on a DTMC: the chain is unfolded, so that each state knows its totals."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from bridge.expressions import Bound, Expr
from bridge.expressions.trees import number_of
from bridge.models.built import BuiltModel
from bridge.models.earnings import in_kind
from bridge.models.state_space import row_sums
from bridge.properties.timed import one_sided
from ubacore import Chain
from ubacore.embedding import EPSILON, SMALLEST, Bools, Ints, Options, Rewards, with_counters
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula

_STEPS = 0
"""In the place of a reward structure's number, the counter of the steps."""


class Counted:
    """The `chain` for the bounds of some operators, from some states. `collected` is one more structure to know."""

    def __init__(
        self, model: BuiltModel, operators: Sequence[Expr], states: Ints, options: Options, collected: int = 0
    ) -> None:
        self._bounds, self._exact = {each: one_sided(each) for each in operators}, options.exact
        self._caps: dict[int, Fraction] = {}
        every_bound = [bound for bounds in self._bounds.values() for bound in bounds]
        for bound in every_bound:
            self._caps[_counter(bound)] = max(self._caps.get(_counter(bound), Fraction(0)), _limit(bound))
        self._steps = steps = model.rewards.steps(model, {*self._caps, collected} - {_STEPS}, options.exact)
        costs = {_STEPS: np.ones(len(steps.target), object), **steps.costs}
        for bound in every_bound:
            if (costs[_counter(bound)] < 0).any():
                raise bound.error("a reward that is bounded must not be negative")
        counters = [(costs[number], cap) for number, cap in self._caps.items()]
        self._unfolded = with_counters(steps.ptr, steps.target, counters, states, options.limits)
        self.origin, self.starts = self._unfolded.origin, self._unfolded.starts
        self._weight, error = steps.weight[self._unfolded.via], model.entry_error or 0.0
        self.chain = Chain.from_rows(*self._unfolded.transitions, self._weight, rates=True, entry_error=error)

    def labels(self) -> dict[str, Bools]:
        """The labels that `until` uses."""
        return {self._name(each): self._within(each) for each in self._bounds}

    def until(self, operator: Expr, left: Formula, right: Formula) -> Formula:
        return ltl.until(left, ltl.conjunction(right, ltl.atom(self._name(operator))))

    def rewards(self, operator: Expr, number: int) -> dict[float, Rewards]:
        """The gains and any losses of a structure, on the steps after which the operator's bounds still hold."""
        (ptr, target), costs = self._unfolded.transitions, self._steps.costs[number]
        error = 2 * self.chain.entry_error + (int(np.diff(ptr).max()) + 4) * 2 * EPSILON
        counts, signed = self._within(operator)[target], {}
        for sign in (1, -1) if (costs < 0).any() else (1,):
            amounts = in_kind(np.maximum(sign * costs, 0), self._exact)[self._unfolded.via] * counts
            means = row_sums(ptr, self._weight * amounts) / row_sums(ptr, self._weight)
            means = means if self._exact else np.maximum(means, SMALLEST * (row_sums(ptr, amounts) > 0))
            signed[float(sign)] = Rewards(means, None, error)
        return signed

    def _name(self, operator: Expr) -> str:
        return f"within the bounds {list(self._bounds).index(operator)}"

    def _within(self, operator: Expr) -> Bools:
        place = list(self._caps).index
        truths = [self._unfolded.where(place(_counter(each)), partial(_holds, each)) for each in self._bounds[operator]]
        return np.logical_and.reduce(truths)


def _counter(bound: Bound) -> int:
    return int(bound.selector) if bound.counts == "reward" else _STEPS


def _limit(bound: Bound) -> Fraction:
    return Fraction(number_of(bound.limits[0]))


def _holds(bound: Bound, total: Fraction | float) -> bool:
    assert bound.comparison is not None
    return bool(bound.comparison.exactly(total, _limit(bound)))

"""A reward structure, computed from the variables of a built model.

The hosts keep only the average reward for leaving a state. Under a condition that is not enough, since it favours some
transitions. So the commands are then taken once more, to see which action leads where.
"""

import itertools
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bridge.expressions import Expr, Op, connected, located
from bridge.expressions.columns import evaluate
from bridge.expressions.constants import is_rational
from bridge.language.audit import spoilt
from bridge.language.canonical import Canonical, Earning
from bridge.language.program import Branch
from bridge.messages import describe_state
from bridge.models.built import BuiltModel
from bridge.models.earnings import Earnings
from ubacore.errors import LimitError


class _Steps(NamedTuple):
    """Ways to take an action."""

    source: np.ndarray
    weight: np.ndarray
    change: np.ndarray
    """What each adds to the key of its state."""


def computed_earnings(
    canonical: Canonical, index: int, model: BuiltModel, exact: bool, by_transition: bool
) -> Earnings | None:
    """The amounts of a reward structure, or None if an item is negative somewhere."""
    if exact and not canonical.rationals:
        canonical = Canonical(canonical.instance, type(canonical.writer), rationals=True)
    chain, items = model.chain(exact), canonical.earnings(index)
    states = _States(canonical, model.variables, model.size, exact)
    amounts = [states.number(item.value, states.where(item.guard)) for item in items]
    if any((each < 0).any() for each in amounts):
        return None
    by_action: dict[str | None, np.ndarray] = {}
    for item, amount in zip(items, amounts, strict=True):
        by_action[item.action] = by_action.get(item.action, 0) + amount
    in_states = by_action.pop(None, states.zeros())
    earnings = Earnings(in_states, error=canonical.reward_error(index), caveat=states.caveat(items))
    if not by_action:
        return earnings
    if not by_transition:
        rates = {action: states.number(canonical.rate_of(action), states.all) for action in canonical.actions}
        weighted = sum(rates[action] * by_action[action] for action in rates if action in by_action)
        return earnings._replace(on_leaving=_quotient(weighted, sum(rates.values())))
    weighted = total = chain.by_transition([], np.empty(0, np.int64), states.zeros()[:0])
    for action in canonical.actions:
        source, weight, change = states.steps(action)
        target = states.with_keys(states.keys[source] + change)
        total = total + chain.by_transition(source, target, weight)
        if action in by_action:
            weighted = weighted + chain.by_transition(source, target, weight * by_action[action][source])
    return earnings._replace(on_transitions=_quotient(weighted, total))


def _quotient(weighted: Any, total: Any) -> np.ndarray:
    """The weighted mean. A deadlock has the total 0, and earns nothing for its step."""
    return weighted / np.where(total == 0, total + 1, total)


class _States:
    def __init__(self, canonical: Canonical, variables: Mapping[str, np.ndarray], size: int, exact: bool) -> None:
        self._canonical, self._variables, self._exact = canonical, variables, exact
        self.all = np.arange(size, dtype=np.int32)

    def _values(self, expr: Expr, states: np.ndarray, exact: bool) -> np.ndarray:
        return evaluate(expr, lambda use: self._variables[use.name], states, exact, self._canonical.instance.exact)

    def where(self, condition: Expr) -> np.ndarray:
        return np.flatnonzero(self._values(condition, self.all, self._canonical.instance.exact))

    def zeros(self) -> np.ndarray:
        return np.full(len(self.all), Fraction(0), object) if self._exact else np.zeros(len(self.all))

    def number(self, expr: Expr, states: np.ndarray) -> np.ndarray:
        """Its value in these states, and 0 in the others."""
        values, result = self._values(expr, states, self._exact), self.zeros()
        if self._exact and not all(map(is_rational, values)):
            raise LimitError(located(expr.place, "there is no exact model, because this is not a fraction"))
        result[states] += values
        return result

    def caveat(self, items: list[Earning]) -> str:
        for item in () if self._exact else items:
            if len(states := self.where(connected(Op.AND, [item.guard, item.doubtful]))):
                return spoilt(item.value.place, describe_state(self._variables, states[0]), "reward")
        return ""

    @cached_property
    def _multipliers(self) -> dict[str, np.uint64]:
        """The numbers for the *key* of a state, which is the sum of its variables times these, and is unique."""
        for seed in itertools.count():
            numbers = np.random.default_rng(seed).integers(2**64, size=len(self._variables), dtype=np.uint64)
            multipliers = dict(zip(self._variables, numbers, strict=True))
            if len(np.unique(self._keys(multipliers))) == len(self.all):
                break
        return multipliers

    def _keys(self, multipliers: Mapping[str, np.uint64]) -> np.ndarray:
        terms = (column.astype(np.uint64) * multipliers[name] for name, column in self._variables.items())
        return sum(terms, np.zeros(len(self.all), np.uint64))

    @cached_property
    def keys(self) -> np.ndarray:
        return self._keys(self._multipliers)

    def with_keys(self, keys: np.ndarray) -> np.ndarray:
        order = np.argsort(self.keys)
        return order[self.keys[order].searchsorted(keys) % len(order)]

    def steps(self, action: str) -> _Steps:
        """All ways to take an action. The modules take an action together, and commands without one alone."""
        modules = list(self._canonical.moves(action).values())
        found = _Steps(self.all, self.zeros() + 1, np.zeros(len(self.all), np.uint64))
        for commands in modules if action else [list(itertools.chain(*modules))]:
            parts = [_Steps(*(each[:0] for each in found))]
            for guard, branches in commands:
                enabled = self.where(guard)
                parts += [self._joined(found, branch, enabled) for branch in branches]
            found = _Steps(*map(np.concatenate, zip(*parts, strict=True)))
        return found

    def _joined(self, steps: _Steps, branch: Branch, enabled: np.ndarray) -> _Steps:
        weight, change = self.number(branch.weight, enabled), np.zeros(len(self.all), np.uint64)
        taken = np.flatnonzero(weight)
        for name, value, _ in branch.assignments:
            new = self._values(value, taken, self._canonical.instance.exact).astype(np.int64)
            change[taken] += (new - self._variables[name][taken]).astype(np.uint64) * self._multipliers[name]
        kept = np.flatnonzero(weight[steps.source])
        source = steps.source[kept]
        return _Steps(source, steps.weight[kept] * weight[source], steps.change[kept] + change[source])

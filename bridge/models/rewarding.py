"""A reward structure, computed from the variables of a built model.

The hosts keep only the average reward for leaving a state. That is not enough under a condition, which favours some
transitions, nor for a bound on a reward. So the commands are then replayed, to see which action leads where.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from bridge.expressions import Literal, Op, connected
from bridge.language.audit import spoilt
from bridge.language.canonical import Canonical, Earning
from bridge.models.built import BuiltModel
from bridge.models.earnings import Earnings, Signed, Steps, in_kind
from bridge.models.replaying import Replay
from ubacore import Chain
from ubacore.embedding import EPSILON, offsets


def computed_earnings(canonical: Canonical, index: int, model: BuiltModel, exact: bool, by_transition: bool) -> Signed:
    """The amounts of a reward structure. Items of different signs are never added, since they could cancel."""
    if canonical.instance.exact and not exact:  # Its guards were decided in fractions, which doubles may contradict.
        signed_exactly = computed_earnings(canonical, index, model, True, by_transition)
        return {sign: _rounded(each) for sign, each in signed_exactly.items()}
    canonical = _in_rationals(canonical) if exact else canonical
    replay, items = Replay(canonical, model, exact), canonical.earnings(index)
    amounts = [replay.number(item.value, item.guard) for item in items]
    signed = {1.0: amounts}
    if any((each < 0).any() for each in amounts):
        signed = {sign: [np.maximum(sign * each, replay.zeros(1)) for each in amounts] for sign in (1, -1)}
    error, caveat = canonical.reward_error(index), "" if exact else _caveat(items, replay, model)
    chain = model.chain(exact) if by_transition else None
    found = {
        sign: _earnings(canonical, replay, model.size, _by_action(items, its), chain) for sign, its in signed.items()
    }
    return {sign: each._replace(error=error, caveat=caveat) for sign, each in found.items()}


def computed_steps(canonical: Canonical, model: BuiltModel, numbers: Collection[int], exact: bool) -> Steps:
    """The ways to take each action, and a loop in each deadlock."""
    rational = _in_rationals(canonical)
    replay, in_fractions = Replay(rational if exact else canonical, model, exact), Replay(rational, model, True)
    deadlocks = np.flatnonzero(model.space.labels.get("deadlock", ()))
    ways: dict[str | None, Any] = {action: replay.transitions(action) for action in canonical.actions}
    ways[None] = deadlocks, deadlocks, replay.zeros(len(deadlocks)) + 1
    source, target, weight = map(np.concatenate, zip(*ways.values(), strict=True))
    order, costs = np.argsort(source, kind="stable"), {}
    for number in numbers:
        items, nothing = rational.earnings(number - 1), in_fractions.zeros(model.size)
        by_action = _by_action(items, [in_fractions.number(item.value, item.guard) for item in items])
        in_states = by_action.pop(None, nothing)
        parts = [in_states[its] + by_action.get(action, nothing)[its] for action, (its, _, _) in ways.items()]
        costs[number] = np.concatenate(parts)[order]
    ptr = offsets(np.bincount(source, minlength=model.size))
    return Steps(ptr, target[order].astype(np.int32), weight[order], costs)


def _in_rationals(canonical: Canonical) -> Canonical:
    return canonical if canonical.rationals else Canonical(canonical.instance, type(canonical.writer), rationals=True)


def _rounded(earnings: Earnings) -> Earnings:
    on_leaving, on_transitions = (
        None if each is None else in_kind(each, False) for each in (earnings.on_leaving, earnings.on_transitions)
    )
    return Earnings(in_kind(earnings.in_states, False), on_leaving, on_transitions, EPSILON)


def _by_action(items: list[Earning], amounts: list[np.ndarray]) -> dict[str | None, np.ndarray]:
    by_action: dict[str | None, np.ndarray] = {}
    for item, amount in zip(items, amounts, strict=True):
        by_action[item.action] = by_action.get(item.action, 0) + amount
    return by_action


def _earnings(
    canonical: Canonical, replay: Replay, size: int, by_action: dict[str | None, np.ndarray], chain: Chain | None
) -> Earnings:
    """The rewards of actions on the transitions of the `chain`, or without one as an average for each state."""
    earnings = Earnings(by_action.pop(None, replay.zeros(size)))
    if not by_action:
        return earnings
    if chain is None:
        weighted = total = replay.zeros(size)
        for action in canonical.actions:
            total = total + (rate := replay.number(canonical.rate_of(action), Literal(True)))
            weighted = weighted + rate * by_action[action] if action in by_action else weighted
        return earnings._replace(on_leaving=_quotient(weighted, total))
    weighted = total = replay.zeros(len(chain.successor))
    for action in canonical.actions:
        source, target, weight = replay.transitions(action)
        total = total + chain.by_transition(source, target, weight)
        if action in by_action:
            weighted = weighted + chain.by_transition(source, target, weight * by_action[action][source])
    return earnings._replace(on_transitions=_quotient(weighted, total))


def _caveat(items: list[Earning], replay: Replay, model: BuiltModel) -> str:
    for item in items:
        if len(states := replay.where(connected(Op.AND, [item.guard, item.doubtful]))):
            return spoilt(item.value.place, model.describe(states[0]), "reward")
    return ""


def _quotient(weighted: Any, total: Any) -> np.ndarray:
    """The weighted mean. A deadlock has the total 0, and earns nothing for its step."""
    return weighted / np.where(total == 0, total + 1, total)

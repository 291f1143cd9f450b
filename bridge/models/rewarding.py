"""A reward structure, computed from the variables of a built model.

The hosts keep only the average reward for leaving a state. Under a condition that is not enough, since it favours some
transitions. So the commands are then replayed, to see which action leads where.
"""

from typing import Any

import numpy as np

from bridge.expressions import Literal, Op, connected
from bridge.language.audit import spoilt
from bridge.language.canonical import Canonical, Earning
from bridge.models.built import BuiltModel
from bridge.models.earnings import Earnings
from bridge.models.replaying import Replay


def computed_earnings(
    canonical: Canonical, index: int, model: BuiltModel, exact: bool, by_transition: bool
) -> Earnings | None:
    """The amounts of a reward structure, or None if an item is negative somewhere."""
    if exact and not canonical.rationals:
        canonical = Canonical(canonical.instance, type(canonical.writer), rationals=True)
    replay, items = Replay(canonical, model, exact), canonical.earnings(index)
    amounts = [replay.number(item.value, item.guard) for item in items]
    if any((each < 0).any() for each in amounts):
        return None
    by_action: dict[str | None, np.ndarray] = {}
    for item, amount in zip(items, amounts, strict=True):
        by_action[item.action] = by_action.get(item.action, 0) + amount
    in_states = by_action.pop(None, replay.zeros(model.size))
    caveat = "" if exact else _caveat(items, replay, model)
    earnings = Earnings(in_states, error=canonical.reward_error(index), caveat=caveat)
    if not by_action:
        return earnings
    if not by_transition:
        weighted = total = replay.zeros(model.size)
        for action in canonical.actions:
            total = total + (rate := replay.number(canonical.rate_of(action), Literal(True)))
            weighted = weighted + rate * by_action[action] if action in by_action else weighted
        return earnings._replace(on_leaving=_quotient(weighted, total))
    chain = model.chain(exact)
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

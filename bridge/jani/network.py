"""The moves of a JANI model as commands, and what they earn as reward structures.

A reward item belongs to an action. So the moves of an element are grouped by what they write to the slots that rewards
read, and each way to combine groups gets an action of its own.
"""

import itertools
import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from bridge.expressions import Literal, Op, Type, connected, value_of
from bridge.expressions.printing import identity
from bridge.expressions.resolving import Typed
from bridge.expressions.trees import rough
from bridge.jani.document import Part
from bridge.jani.expressions import Valuation
from bridge.jani.moves import Move, Outcome, Party
from bridge.jani.storage import Storage
from bridge.language.program import Assignment, Branch, Command, RewardItem, RewardStructure


class Reward(NamedTuple):
    """An expression, and when its value is earned: on ``steps``, over ``time``, on ``exit`` or in ``states``."""

    exp: Part
    accumulate: frozenset[str]


class _Group(NamedTuple):
    moves: list[Move]
    is_uniform: bool
    """Whether all outcomes earn the same. If not, there is one move."""


class Network:
    """The commands of all moves. `watched` are the slots that rewards on steps may read."""

    def __init__(self, storage: Storage, parties: Iterator[Party], watched: set[str], continuous_time: bool) -> None:
        self._storage, self._watched, self._continuous_time = storage, watched, continuous_time
        self.modules: dict[str, list[Command]] = {str(at): [] for at in range(len(storage.elements))}
        self._actions: dict[str, list[_Group]] = {}
        for party in parties:
            groups = [self._groups(moves) for moves in party.values()]
            storage.translator.spend(math.prod(map(len, groups)) * sum(map(len, party.values())), "the system")
            for combination in itertools.product(*groups):
                self._add(dict(zip(party, combination, strict=True)))

    def _signature(self, outcome: Outcome) -> tuple[tuple[str, str], ...]:
        return tuple(
            sorted((slot, identity(outcome.written[slot].expr)) for slot in outcome.written.keys() & self._watched)
        )

    def _groups(self, moves: list[Move]) -> list[_Group]:
        """The moves, grouped by what they earn. In a CTMC, one whose outcomes earn differently falls into several."""
        uniform: dict[object, list[Move]] = {}
        mixed = []
        for move in moves:
            parts: dict[object, list[Outcome]] = {}
            for outcome in move.outcomes:
                parts.setdefault(self._signature(outcome), []).append(outcome)
            if len(parts) > 1 and not self._continuous_time:
                mixed.append(_Group([move], is_uniform=False))
                continue
            for signature, outcomes in parts.items():
                uniform.setdefault(signature, []).append(move._replace(outcomes=outcomes))
        return [*(_Group(each, is_uniform=True) for each in uniform.values()), *mixed]

    def _add(self, groups: dict[int, _Group]) -> None:
        first, *others = groups.values()
        is_plain = not others and first.is_uniform and not self._signature(first.moves[0].outcomes[0])
        action = "" if is_plain else f"a{len(self._actions)}"
        self._actions.setdefault(action, list(groups.values()))
        for position, group in groups.items():
            self.modules[str(position)] += [self._command(action, move) for move in group.moves]

    def _command(self, action: str, move: Move) -> Command:
        branches = []
        for outcome in move.outcomes:
            written = {slot: value for slot, value in outcome.written.items() if slot in self._storage.variables}
            pairs = (written | outcome.locations).items()
            assignments = tuple(Assignment(slot, value.expr, move.place) for slot, value in pairs)
            branches.append(Branch(outcome.weight.expr, assignments))
        return Command(action, move.guard.expr, tuple(branches), move.place)

    def structure(self, name: str, reward: Reward) -> RewardStructure:
        exp, accumulate = reward
        in_state, always = self._amount(exp, self._storage.in_state).expr, Literal(True)
        items, is_averaged = [], False
        if accumulate & {"states", "time" if self._continuous_time else "exit"}:
            items.append(RewardItem(None, always, in_state, exp.place))
        if "exit" in accumulate and self._continuous_time:
            items += [RewardItem(action, always, in_state, exp.place) for action in self._actions]
        for action, groups in self._actions.items() if "steps" in accumulate else ():
            amount, is_mean = self._on_step(exp, groups)
            guards = [connected(Op.OR, [move.guard.expr for move in group.moves]) for group in groups]
            guard = connected(Op.AND, guards) if action and not isinstance(amount.expr, Literal) else always
            items.append(RewardItem(action, guard, amount.expr, exp.place))
            is_averaged |= is_mean
        earning = tuple(each for each in items if value_of(each.value) != 0)
        return RewardStructure(name, earning, is_averaged)

    def _amount(self, exp: Part, valuation: Valuation) -> Typed:
        return self._storage.translator.scalar("double", exp, self._storage.scope, valuation, "a reward")

    def _on_step(self, exp: Part, groups: list[_Group]) -> tuple[Typed, bool]:
        """The value after the assignments, and whether that is a mean over outcomes that earn different amounts."""
        translator, place = self._storage.translator, exp.place
        choices = [group.moves[0].outcomes[: 1 if group.is_uniform else None] for group in groups]
        translator.spend(math.prod(map(len, choices)), place)
        terms = []
        for outcomes in itertools.product(*choices):
            written = {
                slot: value for each in outcomes for slot, value in each.written.items() if slot in self._watched
            }
            after = Valuation({**self._storage.in_step.slots, **written}) if written else self._storage.in_step
            weights = [each.weight for each, group in zip(outcomes, groups, strict=True) if not group.is_uniform]
            terms.append((self._amount(exp, after), weights))
        if len(terms) == 1 or len({identity(amount.expr) for amount, _ in terms}) == 1:
            return terms[0][0], False

        def joined(op: Op, operands: list[Typed]) -> Typed:
            return reduce(lambda *pair: translator.apply(op, place, *pair), operands)

        def weighted(amount: Typed, weight: Typed) -> Typed:
            """The amount times its weight, or 0 where that is 0, since the amount may be undefined there."""
            known = value_of(weight.expr)
            is_impossible = Typed(rough(Op.EQUAL, weight.expr, 0), Type.BOOL) if known is None else known == 0
            return translator.apply(Op.IF, place, is_impossible, 0, joined(Op.MULTIPLY, [weight, amount]))

        shares = [joined(Op.MULTIPLY, weights) for _, weights in terms]
        total = joined(Op.ADD, [weighted(amount, share) for (amount, _), share in zip(terms, shares, strict=True)])
        return translator.apply(Op.DIVIDE, place, total, joined(Op.ADD, shares)), True

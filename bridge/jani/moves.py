"""The ways in which the elements of a JANI model move, alone and together."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from bridge.expressions import Literal, Op, Type, value_of
from bridge.expressions.resolving import Typed, typed_literal
from bridge.expressions.trees import rough
from bridge.jani.document import Part
from bridge.jani.storage import Element, Storage, Written, index_of
from ubacore.embedding import ROW_SUM_TOLERANCE

_TOLERANCE = Fraction(repr(ROW_SUM_TOLERANCE))
_STEPS_PER_OUTCOME = 10


class Outcome(NamedTuple):
    weight: Typed
    """A probability, or in a CTMC a rate."""
    assignments: list[tuple[Part, Element]]
    locations: Written
    written: Written
    """The values that the assignments write."""


class Move(NamedTuple):
    guard: Typed
    outcomes: list[Outcome]
    place: str


Party = dict[int, list[Move]]
"""The elements that move together, by their positions, each with the moves that it may choose from."""


class Mover:
    def __init__(self, storage: Storage, continuous_time: bool) -> None:
        self._storage, self._translator, self._continuous_time = storage, storage.translator, continuous_time

    def parties(self, document: Part) -> Iterator[Party]:
        """A party for the silent edges of each element, and one for each vector of ``syncs`` that is not blocked."""
        system, elements = document.at("system"), self._storage.elements
        self._storage.note_other_keys(system, "elements", "syncs")
        actions = document.by_name("actions")
        by_action = [self._moves_by_action(element, actions) for element in elements]
        if len(elements) == 1 and system.get("syncs") is None:  # As in Storm, a lone automaton is never blocked.
            yield {0: list(itertools.chain(*by_action[0].values()))}
            return
        yield from ({position: moves[None]} for position, moves in enumerate(by_action) if None in moves)
        for vector in system.each("syncs"):
            if len(entries := vector.at("synchronise").entries()) != len(elements):
                raise vector.error(f"this needs an entry for each of the {len(elements)} elements")
            named = {at: _action(each, actions) for at, each in enumerate(entries) if each.value is not None}
            party = {at: by_action[at].get(action, []) for at, action in named.items()}
            if party and all(party.values()):
                yield {min(party): self._joint_moves(party, vector)} if _is_entangled(party) else party

    def _moves_by_action(self, element: Element, actions: dict[str, Part]) -> dict[str | None, list[Move]]:
        moves: dict[str | None, list[Move]] = {}
        for edge in element.automaton.at("edges").entries():
            action = edge.get("action")
            if (move := self._move(edge, element)) is not None:
                moves.setdefault(action and _action(action, actions), []).append(move)
        for name in dict.fromkeys(element.input_enabled):
            place, own = element.automaton.place, moves.setdefault(name, [])
            is_ready = self._translator.apply(Op.OR, place, False, *(move.guard for move in own))
            stay = Outcome(typed_literal(1, place), [], {}, {})
            own.append(Move(self._translator.apply(Op.NOT, place, is_ready), [stay], place))
        return moves

    def _move(self, edge: Part, element: Element) -> Move | None:
        """The move for an edge, or None if its guard is false."""
        storage, apply, place = self._storage, self._translator.apply, edge.place
        storage.note_other_keys(edge, "location", "action", "rate", "guard", "destinations", "assignments")
        if edge.get("rate") is not None and not self._continuous_time:
            raise edge.error('a "rate" as the weight of an edge in a DTMC is not supported')
        is_here = storage.is_at(element, element.location_number(edge.at("location")), place)
        guard = apply(Op.AND, place, is_here, self._field(edge, "guard", element, default=True))
        if value_of(guard.expr) is False:
            return None
        if not (destinations := edge.at("destinations").entries()):
            raise edge.error("this edge has no destination")
        outcomes = [self._outcome(each, edge, element) for each in destinations]
        if self._continuous_time:
            rate = self._field(edge, "rate", element, default=1)
            outcomes = [each._replace(weight=self._product([rate, each.weight], place)) for each in outcomes]
            outcomes = self._checked(outcomes, [self._field(each, "probability", element, 1) for each in destinations])
        return Move(guard, outcomes, place)

    def _field(self, owner: Part, key: str, element: Element, default: int) -> Typed:
        """A guard, a rate or a probability."""
        if (part := owner.get(key)) is None:
            return typed_literal(default, owner.place)
        kind = "bool" if key == "guard" else "double"
        value = self._translator.scalar(kind, part.at("exp"), element.scope, self._storage.in_state, f"a {key}")
        return value._replace(expr=replace(value.expr, place=part.place))

    def _outcome(self, destination: Part, edge: Part, element: Element) -> Outcome:
        self._storage.note_other_keys(destination, "location", "probability", "assignments")
        target = element.location_number(destination.at("location"))
        locations = {element.location_slot: typed_literal(target, edge.place)} if element.location_slot else {}
        assignments = [(each, element) for owner in (edge, destination) for each in owner.each("assignments")]
        weight = self._field(destination, "probability", element, default=1)
        return Outcome(weight, assignments, locations, self._storage.after(assignments))

    def _checked(self, outcomes: list[Outcome], probabilities: list[Typed]) -> list[Outcome]:
        """The outcomes, the first undefined where the probabilities do not sum to 1, which a product would hide."""
        place = str(probabilities[0].expr.place)
        total = reduce(lambda *pair: self._translator.apply(Op.ADD, place, *pair), probabilities).expr
        if isinstance(total, Literal):
            fits = typed_literal(1 - _TOLERANCE <= total.value <= 1 + _TOLERANCE, place)
        else:
            sides = (Op.AT_LEAST, 1 - _TOLERANCE), (Op.AT_MOST, 1 + _TOLERANCE)
            ends = (Typed(rough(op, total, end), Type.BOOL) for op, end in sides)
            fits = self._translator.apply(Op.AND, place, *ends)
        first = self._translator.only_if(
            fits, outcomes[0].weight, place, "the probabilities of this edge do not sum to 1"
        )
        return [outcomes[0]._replace(weight=first), *outcomes[1:]]

    def _product(self, factors: list[Typed], place: str) -> Typed:
        factors = [each for each in factors if value_of(each.expr) != 1] or factors[:1]
        return reduce(lambda *pair: self._translator.apply(Op.MULTIPLY, place, *pair), factors)

    def _joint_moves(self, party: Party, vector: Part) -> list[Move]:
        """A move for each way to choose a move of each element."""
        count = math.prod(sum(len(move.outcomes) for move in moves) for moves in party.values())
        self._translator.spend(_STEPS_PER_OUTCOME * count, vector.place)
        joint = []
        for moves in itertools.product(*party.values()):
            choices = [move.outcomes for move in moves]
            if not self._continuous_time:
                choices = [self._checked(each, [outcome.weight for outcome in each]) for each in choices]
            outcomes = [self._joint_outcome(parts, vector.place) for parts in itertools.product(*choices)]
            guard = self._translator.apply(Op.AND, vector.place, *(move.guard for move in moves))
            joint.append(Move(guard, outcomes, vector.place))
        return joint

    def _joint_outcome(self, parts: tuple[Outcome, ...], place: str) -> Outcome:
        assignments = [each for part in parts for each in part.assignments]
        locations = {slot: value for part in parts for slot, value in part.locations.items()}
        weight = self._product([part.weight for part in parts], place)
        return Outcome(weight, assignments, locations, self._storage.after(assignments))


def _action(name: Part, actions: dict[str, Part]) -> str:
    if name.text() not in actions:
        raise name.error(f"the action {name.value} is not declared")
    return name.value


def _is_entangled(party: Party) -> bool:
    """Whether two elements may write the same slot, or one may read what another has written in the same step."""
    outcomes = {at: [each for move in moves for each in move.outcomes] for at, moves in party.items()}
    written = {at: {slot for each in own for slot in each.written} for at, own in outcomes.items()}
    indices = [index_of(part) for own in outcomes.values() for each in own for part, _ in each.assignments]
    first = min(indices, default=0)
    for at, own in outcomes.items():
        later = [(part, element) for each in own for part, element in each.assignments if index_of(part) > first]
        used = written[at].union(*(element.scope.mentioned(part.value) for part, element in later))
        if any(used & written[other] for other in party if other != at):
            return True
    return False

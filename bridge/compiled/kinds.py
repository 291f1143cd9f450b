"""What the weights or the rewards of a built model are made of, when some constants are open.

Transitions, or states, have the same *kind* if their numbers are the same term. There are usually few kinds, so their
values at other constants, their derivatives and their functions cost little, however large the model is.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bridge.compiled import tracing
from bridge.compiled.expanding import expansion
from bridge.compiled.packing import Packing, signed
from bridge.compiled.search import Moves
from bridge.compiled.tracing import ONE, PRODUCT, SUM, Rows, Terms, Ways
from bridge.expressions import Expr, Literal, Where, names_in, value_of
from bridge.expressions.printing import identity
from bridge.language.canonical import Canonical
from bridge.language.hazards import without_negative_residue
from bridge.language.instance import Instance
from bridge.language.program import Branch, Command, RewardStructure
from bridge.language.writing import Writer
from bridge.models.state_space import StateSpace
from ubacore.embedding import Ints, indices
from ubacore.errors import LimitError
from ubacore.runtime import linking
from ubacore.runtime.memory import require_room

_Modules = Mapping[str, Sequence[Command]]
_OF_REWARDS = "the rewards"
"""The name of the module that multiplies each action by its reward. No other has a space."""


@dataclass(frozen=True, eq=False)
class Choice:
    """The weights of a command, in one state for each way in which they can differ."""

    weights: list[Expr]
    terms: list[Ints]
    """For each weight, its term in each of those states."""
    variables: dict[str, np.ndarray]
    """The values of the variables that they read."""
    place: Where

    @property
    def size(self) -> int:
        return len(self.terms[0])


@dataclass(frozen=True, eq=False)
class Kinds:
    kind: Ints
    """The term of each transition, or of each state."""
    choices: list[Choice]
    terms: Terms

    @property
    def size(self) -> int:
        return int(self.terms.total[0])

    def steps(self) -> Iterator[tuple[bool, Ints, Any, Any]]:
        """The sums and products, operands first: whether they are sums, their terms, and their two operands."""
        operation, left, right, depth = (each[: self.size] for each in self.terms[:4])
        compound = indices(depth > 0)
        keys = 2 * depth[compound] + (operation[compound] == SUM)
        compound = compound[np.argsort(keys, kind="stable")]
        for terms in np.split(compound, np.flatnonzero(np.diff(np.sort(keys))) + 1) if len(compound) else ():
            yield operation[terms[0]] != PRODUCT, terms, left[terms], right[terms]


class Tracer:
    """The maker of kinds, for an instance with open constants whose states the compiled engine has found."""

    def __init__(self, instance: Instance, space: StateSpace) -> None:
        self._instance, self._space, self._packing = instance, space, Packing(instance.variables)

    def weights(self) -> Kinds:
        """The probability or the rate of each transition, before its row is divided by the sum."""
        kinds = self._traced(self._instance.modules, by_transition=True)
        kinds.kind[self._space.ptr[:-1][self._space.labels["deadlock"]]] = ONE
        return kinds

    def state_rewards(self, structure: RewardStructure) -> Kinds:
        return self._traced({_OF_REWARDS: _items(structure, None, "")}, by_transition=False)

    def action_rewards(self, structure: RewardStructure, by_transition: bool) -> Kinds | None:
        """The sum of the weights of the moves, each times its reward. None if no action has one."""
        if not (rewarded := {item.action for item in structure.items} - {None}):
            return None
        modules, names = dict[str, Sequence[Command]](), dict[str, str]()
        for module, commands in self._instance.modules.items():
            kept = [each for each in commands if each.action in rewarded]
            modules[module] = [each._replace(action=each.action or f"alone in {module}") for each in kept]
            names |= {new.action: old.action for old, new in zip(kept, modules[module], strict=True)}
        modules[_OF_REWARDS] = [each for new, old in names.items() for each in _items(structure, old, new)]
        return self._traced(modules, by_transition)

    def _traced(self, modules: _Modules, by_transition: bool) -> Kinds:
        coded, commands = self._coded(modules)
        reads = [
            sorted({use.name for each in its for use in names_in(each)} & coded.variables.keys()) for its, _ in commands
        ]
        masks = [self._mask(names) for (weights, _), names in zip(commands, reads, strict=True) for _ in weights]
        kind, terms = self._run(coded, np.array(masks, np.int64).ravel(), by_transition)
        operation = terms.operation[: terms.total[0]]
        order = np.argsort(operation, kind="stable").astype(np.int32)
        by_code = iter(np.split(order, np.searchsorted(operation[order], np.arange(len(masks))))[1:])
        choices, states = [], self._space.extras["states"]
        for (weights, place), names in zip(commands, reads, strict=True):
            its = [next(by_code) for _ in weights]
            variables = {name: self._packing.column(states[terms.state[its[0]]], name) for name in names}
            choices.append(Choice(weights, its, variables, place))
        return Kinds(kind, [each for each in choices if each.size], terms)

    def _coded(self, modules: _Modules) -> tuple[Instance, list[tuple[list[Expr], Where]]]:
        """The instance whose weights are codes, and the weights that those stand for. Equal commands share them."""
        firsts, commands, count = dict[tuple[str, ...], int](), list[tuple[list[Expr], Where]](), 0

        def coded(command: Command) -> Command:
            nonlocal count
            weights = [without_negative_residue(each.weight) for each in command.branches]
            if list(map(value_of, weights)) == [1]:
                return command
            if (first := firsts.setdefault(tuple(map(identity, weights)), count)) == count:
                commands.append((weights, command.place))
                count += len(weights)
            branches = (each._replace(weight=Literal(2 + first + at)) for at, each in enumerate(command.branches))
            return command._replace(branches=tuple(branches))

        instance = copy.copy(self._instance)
        instance.modules = {name: [coded(each) for each in its] for name, its in modules.items()}
        instance.continuous_time = True  # Codes need not sum to 1.
        return instance, commands

    def _mask(self, names: list[str]) -> list[int]:
        words = [0] * self._packing.width
        for field in map(self._packing.fields.__getitem__, names):
            words[field.word] |= field.mask << field.shift
        return list(map(signed, words))

    def _run(self, coded: Instance, masks: np.ndarray, by_transition: bool) -> tuple[Ints, Terms]:
        space, width = self._space, self._packing.width
        code = expansion(Canonical(coded, Writer), self._packing, has_checks=False)
        library = linking.Library(linking.code_of(code.text, level=0))
        changes = np.empty((code.most_moves + 1) * (width + 1), np.int64)
        moves, target = Moves(changes, changes.view(np.float64)), space.target if by_transition else space.target[:0]
        slots, room, status = 1 << (4 * int(np.diff(space.ptr).max())).bit_length(), 2**9, tracing.NEEDS_ROOM
        while status == tracing.NEEDS_ROOM:
            require_room((48 + 8 * width) * (room := 8 * room))
            rows = Rows(
                space.extras["states"].ravel(), space.ptr, target, np.zeros(len(target) or space.size, np.int32)
            )
            ways = Ways(np.empty(room * width, np.int64), np.empty(room, np.int32), np.full(slots, -1, np.int32))
            terms = _no_terms(room)
            status = tracing.trace.load()(library.address("expand"), width, masks, rows, moves, ways, terms)
        if status == tracing.FAILED:
            raise LimitError(f"{coded.source}: an integer overflows in a branch that other constants would enable")
        return rows.kind, terms


def _items(structure: RewardStructure, action: str | None, new_action: str) -> list[Command]:
    """The items for an action, or with None for the states, as commands that change nothing."""
    items = (each for each in structure.items if each.action == action)
    return [Command(new_action, guard, (Branch(value, ()),), place) for _, guard, value, place in items]


def _no_terms(room: int) -> Terms:
    operation, left, depth, state = (np.zeros(room, np.int32) for _ in range(4))
    operation[:2] = SUM
    return Terms(operation, left, np.zeros(room, np.int64), depth, state, np.zeros(2 * room, np.int32), np.full(1, 2))

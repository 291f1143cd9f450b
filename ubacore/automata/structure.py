"""The data of a nondeterministic automaton over infinite words, with guards and marks on edges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from ubacore.automata.acceptance import Acceptance
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.runtime.jit import Bools, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    """An automaton as arrays: edge ``e`` leads from ``source[e]`` to ``target[e]`` where ``guards[guard[e]]`` holds.

    The edge is in the acceptance sets ``mark_sets[marks[e]]``. The atoms of a guard are named by their position in
    `propositions`. Marks of states stand on their outgoing edges.
    """

    size: int
    propositions: tuple[str, ...]
    initial: tuple[int, ...]
    source: Ints
    guard: Ints
    target: Ints
    marks: Ints
    guards: tuple[Formula, ...]
    mark_sets: tuple[frozenset[int], ...]
    set_count: int
    acceptance: Acceptance

    def renamed(self, names: Mapping[str, str]) -> Self:
        return replace(self, propositions=tuple(names.get(name, name) for name in self.propositions))

    def guard_table(self, letters: Bools) -> Bools:
        """Which guard (row) holds on which letter (column). `letters` has a row per proposition."""
        return truth_table(self.guards, {str(index): row for index, row in enumerate(letters)}, letters.shape[1])


def truth_table(guards: Sequence[Formula], atoms: Mapping[str, Bools], letters: int) -> Bools:
    """Which guard (row) holds on which of so many letters (column), given which of the `atoms` do."""
    truth: dict[Formula, Bools] = {}
    for formula in ltl.subformulas(*guards):
        operands = [truth[operand] for operand in formula.operands]
        if formula.operator == "atom":
            truth[formula] = atoms[formula.name]
        elif formula.operator == "not":
            truth[formula] = ~operands[0]
        else:
            truth[formula] = reduce(np.logical_and, operands, np.ones(letters, bool))
    return np.array([truth[guard] for guard in guards], bool).reshape(len(guards), letters)

"""An automaton's transition table over the letters that occur in a chain. No other letter is ever enumerated."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ubacore.automata.acceptance import Mark
from ubacore.automata.automaton import Automaton
from ubacore.chains.chain import Chain
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.runtime.jit import Bools, Ints, kernel


@dataclass(frozen=True, eq=False)
class Moves:
    """A transition table: row ``q * len(example) + a`` lists the moves of automaton state ``q`` on letter ``a``.

    The extra state ``automaton.size`` has the moves of all initial states.
    """

    automaton: Automaton
    letter: Ints
    """The letter of each chain state. States that no guard tells apart share one."""
    example: Ints
    """A chain state for each letter."""
    ptr: Ints
    target: Ints
    marks: Ints
    mark_sets: tuple[frozenset[int], ...]

    @property
    def letters(self) -> int:
        return len(self.example)

    def is_deterministic(self) -> bool:
        return bool((np.diff(self.ptr) <= 1).all())

    def marked(self, mark: Mark) -> Bools:
        """Which moves are in an acceptance set."""
        return np.array([mark.on(each) for each in self.mark_sets], bool)[self.marks]

    def universal_states(self) -> Bools:
        """The final states of the paper's finite-word case: those with an accepting self-loop on every letter."""
        row = graph.owners(self.ptr)
        loops = self.target == row // self.letters
        # All loops must bear the same marks, so that any mixture of them is accepting.
        universal = np.zeros(self.automaton.size + 1, bool)
        for index in np.unique(self.marks[loops]):
            if self.automaton.acceptance.holds(partial(Mark.on, marks=self.mark_sets[index])):
                states = self.target[loops & (self.marks == index)]
                universal |= np.bincount(states, minlength=len(universal)) == self.letters
        return universal


def letters_of(size: int, labels: list[Bools]) -> tuple[Ints, Ints]:
    """A letter for each state, shared by those with the same labels; and a state for each letter."""
    letter, example = np.zeros(size, np.int32), np.zeros(1, np.int32)
    for label in labels:
        example = _refine(letter, len(example), label)
    return letter, example


def moves_on(chain: Chain, automaton: Automaton, limits: Limits) -> Moves:
    labels = [chain.label(name) for name in automaton.propositions]
    letter, example = letters_of(chain.size, labels)
    columns = np.array([label[example] for label in labels], bool).reshape(len(labels), len(example))
    table, first, merged = np.unique(automaton.guard_table(columns), axis=1, return_index=True, return_inverse=True)
    letter, example = merged.ravel().astype(np.int32)[letter], example[first]

    from_initial = np.flatnonzero(np.isin(automaton.source, automaton.initial))
    source = np.concatenate((automaton.source, np.full(len(from_initial), automaton.size)))
    edge = np.concatenate((np.arange(len(automaton.source)), from_initial))
    rows = (automaton.size + 1) * len(example)
    guard_sizes = table.sum(axis=1)
    if max(rows, guard_sizes[automaton.guard[edge]].sum()) > limits.product_edges:
        raise limits.exceeded("product_states", "the automaton's transition table")
    ptr, position = graph.entries(graph.offsets(guard_sizes), automaton.guard[edge])
    which = graph.owners(ptr)
    row = source[which] * len(example) + np.nonzero(table)[1][position]
    origin, target, marks = (column[edge[which]] for column in (automaton.source, automaton.target, automaton.marks))
    order = np.lexsort((marks, target, origin, row))
    row, origin, target, marks = row[order], origin[order], target[order], marks[order]

    mark_sets = {each: index for index, each in enumerate(automaton.mark_sets)}
    keep = np.ones(len(row), bool)
    keep[1:] = (row[1:] != row[:-1]) | (origin[1:] != origin[:-1]) | (target[1:] != target[:-1])
    if automaton.acceptance.is_monotone:
        # Parallel edges are one move with the marks of all: a run can take them in turns.
        sets = list(mark_sets)
        for move in (np.flatnonzero(~keep[1:]) + 1)[::-1].tolist():
            union = sets[marks[move - 1]] | sets[marks[move]]
            if union not in mark_sets:
                mark_sets[union] = len(sets)
                sets.append(union)
            marks[move - 1] = mark_sets[union]
    else:
        keep[1:] |= marks[1:] != marks[:-1]
    ptr = graph.offsets(np.bincount(row[keep], minlength=rows))
    return Moves(automaton, letter, example, ptr, target[keep], marks[keep], tuple(mark_sets))


@kernel
def _refine(letter: Ints, letters: int, label: Bools) -> Ints:
    """Split the letters by one more label, in place. Returns a state for each new letter."""
    number = np.full(2 * letters, -1, np.int32)
    example = np.empty(2 * letters, np.int32)
    count = 0
    for state in range(len(letter)):
        key = 2 * letter[state] + (1 if label[state] else 0)
        if number[key] < 0:
            number[key], example[count] = count, state
            count += 1
        letter[state] = number[key]
    return example[:count]

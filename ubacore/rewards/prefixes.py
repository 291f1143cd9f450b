"""The deterministic automaton for the good prefixes of a co-safe formula or automaton, on the letters of one chain.

Of an automaton, it is the subset construction. For a formula, its state is what is still owed after the `progression`
so far, with the memories of any past operators.
"""

from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

import numpy as np

from ubacore.automata.automaton import Automaton
from ubacore.chains.chain import Chain
from ubacore.errors import NotCoSafeError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.timing import require_untimed
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.construction import Table
from ubacore.products.letters import letters_of, moves_on
from ubacore.rewards.finals import final_states
from ubacore.rewards.progression import IMPOSSIBLE, NOTHING, Memory, Owed, Reader, Work, owing, past_obligations
from ubacore.runtime.jit import Ints
from ubacore.translators.translation import require_within


def good_prefixes(chain: Chain, goal: Formula | Automaton, limits: Limits) -> Table:
    """The automaton of the goal's good prefixes, which lead to the universal state 0. Hopeless moves are missing."""
    return _of_automaton(chain, goal, limits) if isinstance(goal, Automaton) else _of_formula(chain, goal, limits)


def _of_formula(chain: Chain, formula: Formula, limits: Limits) -> Table:
    require_within(formula, limits)
    require_untimed(formula)
    if not _is_co_safe(formula):
        raise NotCoSafeError(
            "a reward is collected until the formula is fulfilled, so it must be co-safe: with its negations pushed "
            "inwards, it can have X, F, U and past operators, but no G, W or R without a step bound"
        )
    labels = {name: chain.label(name) for name in ltl.atoms(formula)}
    letter, example = letters_of(chain.size, list(labels.values()))
    letters = [{name for name, label in labels.items() if label[state]} for state in example.tolist()]
    work, past = Work(), past_obligations(formula)

    @cache
    def reader(letter: int, memories: tuple[Memory, ...]) -> Reader:
        return Reader(letters[letter], work, zip(past, memories, strict=True))

    def after(state: tuple[Owed, tuple[Memory, ...]], letter: int) -> Hashable:
        reading = reader(letter, state[1])
        owed = reading.after(state[0])
        return owed if owed in (NOTHING, IMPOSSIBLE) else (owed, reading.memories)

    return _table((owing(formula, True), ((),) * len(past)), after, letter, len(letters), limits)


def _is_co_safe(formula: Formula) -> bool:
    """Whether a finite part of each path that satisfies it shows that, as far as its operators tell."""

    def can_be_settled(each: Formula, operands: list[tuple[bool, bool]]) -> tuple[bool, bool]:
        """Whether a finite part of a path can settle the subformula as true, and as false."""
        true, false = (all(operand[side] for operand in operands) for side in range(2))
        if each.operator == "not":
            return false, true
        return true, false and not (each.operator == "until" and each.high is None)

    return ltl.fold(formula, can_be_settled)[0]


def _of_automaton(chain: Chain, automaton: Automaton, limits: Limits) -> Table:
    finals, moves, work = final_states(automaton), moves_on(chain, automaton, limits), Work()
    ptr, target = moves.ptr.tolist(), moves.target.tolist()

    def after(states: frozenset[Any], letter: int) -> frozenset[Any]:
        work.spend(4 * len(states))
        rows = (state * moves.letters + letter for state in states)
        reached = frozenset(each for row in rows for each in target[ptr[row] : ptr[row + 1]])
        return reached if finals.isdisjoint(reached) else NOTHING

    return _table(frozenset({automaton.size}), after, moves.letter, moves.letters, limits)


def _table(first: Hashable, step: Callable[[Any, int], Hashable], letter: Ints, letters: int, limits: Limits) -> Table:
    """The automaton that is reached from `first`. A `step` maps a state and a letter to the next state."""
    states = [NOTHING, first]
    number, rows = {IMPOSSIBLE: -1} | {state: index for index, state in enumerate(states)}, []
    for state in states:  # It grows meanwhile.
        for after in (state if state == NOTHING else step(state, each) for each in range(letters)):
            if after not in number:
                number[after] = len(states)
                states.append(after)
            rows.append(number[after])
        limits.require_automaton(len(states))
    target = np.array(rows + rows[letters : 2 * letters], np.int32)
    universal = np.arange(len(states) + 1) == 0
    return Table(letter, letters, graph.offsets(target >= 0), target[target >= 0], universal)

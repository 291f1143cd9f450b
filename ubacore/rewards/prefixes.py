"""The deterministic automaton for the good prefixes of a co-safe formula or automaton, on the letters of one chain.

Of an automaton, it is the subset construction. For a formula, its state is what is still *owed* from the next letter
on: alternatives, each of which is a set of obligations. An *obligation* is a subformula or its negation. Reading a
letter unfolds each by one step (formula progression).
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from ubacore.automata.automaton import Automaton
from ubacore.chains.chain import Chain
from ubacore.errors import LimitError, NotCoSafeError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.timing import require_untimed
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.construction import Table
from ubacore.products.letters import letters_of, moves_on
from ubacore.rewards.finals import final_states
from ubacore.runtime.jit import Ints
from ubacore.translators.translation import require_within

_Obligation = tuple[Formula, bool]
"""A formula, and the truth value that it must have."""
_Owed = frozenset[frozenset[_Obligation]]
_NOTHING: _Owed = frozenset({frozenset()})
_IMPOSSIBLE: _Owed = frozenset()
_MOST_WORK = 20_000_000
"""The most pairs of alternatives that are compared. That many take some ten seconds."""


def good_prefixes(chain: Chain, goal: Formula | Automaton, limits: Limits) -> Table:
    """The automaton of the goal's good prefixes, which lead to the universal state 0. Hopeless moves are missing."""
    return _of_automaton(chain, goal, limits) if isinstance(goal, Automaton) else _of_formula(chain, goal, limits)


def _of_formula(chain: Chain, formula: Formula, limits: Limits) -> Table:
    require_within(formula, limits)
    require_untimed(formula)
    if not _is_co_safe(formula):
        raise NotCoSafeError(
            "a reward is collected until the formula is fulfilled, so it must be co-safe: with its negations pushed "
            "inwards, it can have X, F and U, but no G, W or R without a step bound"
        )
    labels = {name: chain.label(name) for name in ltl.atoms(formula)}
    letter, example = letters_of(chain.size, list(labels.values()))
    work = _Work()
    readers = [_Reader({name for name, label in labels.items() if label[state]}, work) for state in example.tolist()]
    return _table(_owing(formula, True), [each.after for each in readers], letter, limits)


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
    finals, moves, work = final_states(automaton), moves_on(chain, automaton, limits), _Work()
    ptr, target = moves.ptr.tolist(), moves.target.tolist()

    def after(states: frozenset[Any], letter: int) -> frozenset[Any]:
        if states == _NOTHING:
            return states
        work.spend(4 * len(states))
        rows = (state * moves.letters + letter for state in states)
        reached = frozenset(each for row in rows for each in target[ptr[row] : ptr[row + 1]])
        return reached if finals.isdisjoint(reached) else _NOTHING

    readers = [partial(after, letter=each) for each in range(moves.letters)]
    return _table(frozenset({automaton.size}), readers, moves.letter, limits)


def _table(first: frozenset[Any], readers: Sequence[Callable[[Any], Any]], letter: Ints, limits: Limits) -> Table:
    """The automaton that `readers` reach from `first`. Each letter has a reader, which maps a state to the next."""
    states = [_NOTHING, first]
    number, rows = {_IMPOSSIBLE: -1} | {state: index for index, state in enumerate(states)}, []
    for state in states:  # It grows meanwhile.
        for after in (read(state) for read in readers):
            if after not in number:
                number[after] = len(states)
                states.append(after)
            rows.append(number[after])
        limits.require_automaton(len(states))
    target = np.array(rows + rows[len(readers) : 2 * len(readers)], np.int32)
    universal = np.arange(len(states) + 1) == 0
    return Table(letter, len(readers), graph.offsets(target >= 0), target[target >= 0], universal)


def _owing(formula: Formula, truth: bool) -> _Owed:
    return frozenset({frozenset({(formula, truth)})})


class _Work:
    """Boolean operations on what is owed, within a budget."""

    def __init__(self) -> None:
        self._left = _MOST_WORK

    def spend(self, amount: int) -> None:
        self._left -= amount + 10
        if self._left < 0:
            raise LimitError("the deterministic automaton that tells when the goal is fulfilled is too large")

    def either(self, first: _Owed, second: _Owed) -> _Owed:
        return self._least(first | second) if first and second else first or second

    def both(self, first: _Owed, second: _Owed) -> _Owed:
        return self._least(frozenset(one | other for one in first for other in second))

    def _least(self, owed: _Owed) -> _Owed:
        """What is owed, without the alternatives that demand more than another."""
        self.spend(len(owed) ** 2)
        return frozenset(each for each in owed if not any(other < each for other in owed))


class _Reader:
    """The progression of what is owed by one letter, in which the atoms `holding` are true."""

    def __init__(self, holding: set[str], work: _Work) -> None:
        self._holding, self._work = holding, work
        self._known: dict[_Obligation, _Owed] = {}

    def after(self, owed: _Owed) -> _Owed:
        options = (reduce(self._work.both, map(self._unfolded, each), _NOTHING) for each in owed)
        return reduce(self._work.either, options, _IMPOSSIBLE)

    def _unfolded(self, obligation: _Obligation) -> _Owed:
        pending = [obligation]
        while pending:  # Operands first, without recursion.
            formula, truth = top = pending[-1]
            now = () if formula.operator == "next" else formula.operands
            parts = [(each, truth != (formula.operator == "not")) for each in now]
            if missing := [each for each in parts if each not in self._known]:
                pending += missing
            elif pending.pop() not in self._known:
                self._known[top] = self._step(formula, truth, [self._known[each] for each in parts])
        return self._known[obligation]

    def _step(self, formula: Formula, truth: bool, operands: list[_Owed]) -> _Owed:
        both, either = (self._work.both, self._work.either) if truth else (self._work.either, self._work.both)
        match formula.operator:
            case "true" | "atom":
                return _NOTHING if (formula is ltl.TRUE or formula.name in self._holding) == truth else _IMPOSSIBLE
            case "not" | "and":
                return reduce(both, operands)
            case "next":
                return _owing(formula.operands[0], truth)
        high = None if formula.high is None else formula.high - 1
        later = ltl.until(formula.operands[0], formula.operands[1], max(formula.low - 1, 0), high)
        waiting = both(operands[0], _owing(later, truth))
        return waiting if formula.low else either(operands[1], waiting)

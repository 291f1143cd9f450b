"""The deterministic automaton for the good prefixes of a co-safe formula, on the letters of one chain.

Its state is what is still *owed* from the next letter on: alternatives, each of which is a set of obligations. An
*obligation* is a subformula or its negation. Reading a letter unfolds each by one step (formula progression).
"""

from functools import reduce

import numpy as np

from ubacore.chain import Chain
from ubacore.errors import InputError, LimitError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.construction import Table
from ubacore.products.letters import letters_of

_Obligation = tuple[Formula, bool]
"""A formula, and the truth value that it must have."""
_Owed = frozenset[frozenset[_Obligation]]
_NOTHING: _Owed = frozenset({frozenset()})
_IMPOSSIBLE: _Owed = frozenset()
_MOST_WORK = 20_000_000
"""Pairs of alternatives that are compared. It takes some ten seconds."""


def good_prefixes(chain: Chain, formula: Formula, limits: Limits) -> Table:
    """State 0 owes nothing, and is universal. A move is missing where the formula has failed."""
    if not ltl.is_co_safe(formula):
        raise InputError(ltl.NOT_CO_SAFE)
    labels = {name: chain.label(name) for name in ltl.atoms(formula)}
    letter, example = letters_of(chain, list(labels.values()))
    work = _Work()
    readers = [_Reader({name for name, label in labels.items() if label[state]}, work) for state in example.tolist()]
    states = [_NOTHING, _owing(formula, True)]
    number, rows = {_IMPOSSIBLE: -1} | {owed: index for index, owed in enumerate(states)}, []
    for owed in states:  # It grows meanwhile.
        for after in (each.after(owed) for each in readers):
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

    def either(self, first: _Owed, second: _Owed) -> _Owed:
        return self._least(first | second) if first and second else first or second

    def both(self, first: _Owed, second: _Owed) -> _Owed:
        return self._least(frozenset(one | other for one in first for other in second))

    def _least(self, owed: _Owed) -> _Owed:
        """Without the alternatives that demand more than another."""
        self._left -= len(owed) ** 2 + 10
        if self._left < 0:
            raise LimitError("the automaton that tells when this formula is fulfilled is too large")
        return frozenset(each for each in owed if not any(other < each for other in owed))


class _Reader:
    """For one letter, in which the atoms `holding` are true."""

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

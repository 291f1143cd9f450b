"""What is left of a Boolean combination of timed untils, as a path goes on: its *residual*.

Reading a state replaces each part that is decided by its truth value. The times are whole numbers here, as `ranked`
gives them, and piece i lasts from time i to time i + 1.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from ubacore.errors import InputError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.timing import NEEDS_A_CLOCK, is_timed
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.construction import Table
from ubacore.products.letters import letters_of
from ubacore.runtime.jit import Bools

WHOLE = 1
"""The number of the residual before anything is read. True has the number 0, and false has none."""
_MOST_MOVES = 1_000_000
"""The most pairs of a residual and a letter. That many take about half a minute."""


def untimed_parts(root: Formula) -> list[Formula]:
    """The operands of the timed untils, and the largest parts beside those that have no time."""
    has_time: dict[Formula, bool] = {}
    parts: dict[Formula, None] = {}
    for each in ltl.subformulas(root):
        has_time[each] = bool(each.window) or any(has_time[operand] for operand in each.operands)
        if ltl.is_temporal(each) and any(has_time[operand] for operand in each.operands):
            raise InputError(f"a time bound cannot stand under another temporal operator: {NEEDS_A_CLOCK}")
        if has_time[each]:
            parts |= {operand: None for operand in each.operands if not has_time[operand]}
    return list(parts)


class Monitor:
    """The automata of the pieces, on a graph at whose nodes the `truth` of the untimed parts is known."""

    def __init__(self, root: Formula, truth: Mapping[Formula, Bools], limits: Limits) -> None:
        assert is_timed(root)
        self._letter, example = letters_of(len(next(iter(truth.values()))), list(truth.values()))
        self._letters = [{part: bool(each[node]) for part, each in truth.items()} for node in example.tolist()]
        self._residuals, self._limits = [ltl.TRUE, root], limits
        self._number = {ltl.FALSE: -1, ltl.TRUE: 0, root: WHOLE}

    def table(self, piece: int, first: Iterable[int]) -> Table:
        """The automaton for a piece, as far as the residuals `first` reach. They read the state in which it begins."""
        rows: dict[int, list[int]] = {}
        pending = list(first)
        while pending:
            if (number := pending.pop()) > 0 and number not in rows:
                residual = self._residuals[number]
                rows[number] = [self._numbered(_read(residual, each, piece)) for each in self._letters]
                pending += rows[number]
        target = np.full((len(self._residuals), len(self._letters)), -1, np.int32)
        for number, row in rows.items():
            target[number] = row
        is_true, moves = np.arange(len(target)) == 0, target.ravel()
        return Table(self._letter, len(self._letters), graph.offsets(moves >= 0), moves[moves >= 0], is_true)

    def _numbered(self, residual: Formula) -> int:
        if residual not in self._number:
            self._number[residual] = len(self._residuals)
            self._residuals.append(residual)
            if len(self._residuals) * len(self._letters) > _MOST_MOVES * self._limits.automaton_states // 10**7:
                raise self._limits.exceeded("automaton_states", "tracking these time bounds, at ten states a move,")
        return self._number[residual]


def _read(residual: Formula, holds: Mapping[Formula, bool], now: int) -> Formula:
    def after(formula: Formula, operands: list[Formula]) -> Formula:
        if formula in holds:
            return ltl.TRUE if holds[formula] else ltl.FALSE
        if formula.window is None:
            return ltl.rebuilt(formula, operands)
        left, right = (holds[each] for each in formula.operands)
        if right and formula.window.start <= now:
            return ltl.TRUE
        return formula if left and now < formula.window.end else ltl.FALSE

    return ltl.fold(residual, after)

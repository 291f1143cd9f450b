"""Correcting an expression at the few points where doubles get it wrong, with values that are computed here.

The *inputs* of an expression are parts that are Booleans or whole numbers, and that decide it. The *grid* is all
combinations of their values, numbered in order.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from bridge.expressions import Expr, Literal, Name, Op, node, walk
from bridge.expressions.columns import UndefinedError, evaluate
from bridge.expressions.constants import nearest_double
from bridge.expressions.intervals import Interval
from bridge.expressions.printing import identity
from bridge.language.ranges import Ranges

_LARGEST_GRID = 2**20
_MOST_POINTS = 5000
_SHORT, _LONGEST = 1000, 100_000
"""The operators of a table that is short enough, and of the longest that is worth giving to a host."""


class Grid:
    def __init__(self, inputs: Sequence[Expr], ranges: Ranges) -> None:
        self._ranges = ranges
        self._inputs = {identity(each): each for each in inputs}
        self._names = {each: identity(each) for each in inputs}
        intervals = [Interval(0, 1) if ranges.is_boolean(each) else ranges.of(each) for each in self._inputs.values()]
        self._axes = [(low, high - low + 1) for low, high in intervals]
        self.size = math.prod(count for _, count in self._axes)
        self.is_usable = self.size <= _LARGEST_GRID and not any(map(ranges.may_fail, inputs))

    def points(self) -> np.ndarray:
        return np.arange(int(self.size))

    def values(self, expr: Expr, points: np.ndarray, exact: bool) -> np.ndarray:
        """An expression over the inputs, at those points."""
        columns = {}
        for (name, each), (low, count) in reversed(list(zip(self._inputs.items(), self._axes, strict=True))):
            points, digit = np.divmod(points, int(count))
            columns[name] = digit.astype(bool) if self._ranges.is_boolean(each) else digit + int(low)
        return evaluate(self._over_inputs(expr), lambda use: columns[use.name], np.arange(len(points)), exact)

    def _over_inputs(self, expr: Expr) -> Expr:
        if expr in self._names:
            return Name(self._names[expr])
        if isinstance(expr, Name):  # An inner table has brought it out of an input.
            raise UndefinedError(expr, "this is no input", 0)
        return expr.with_args([self._over_inputs(arg) for arg in expr.args])

    def member(self, points: np.ndarray) -> Expr:
        """The condition that the inputs are at one of these points."""
        inside = np.isin(self.points(), points)
        changes = np.flatnonzero(np.diff(inside, prepend=~inside[0]))
        return self.lookup(changes, inside[changes].tolist())

    def lookup(self, points: np.ndarray, values: list[Any]) -> Expr:
        """An expression with those values at those points, as a binary search."""
        number: Expr = Literal(0)
        for each, (low, count) in zip(self._inputs.values(), self._axes, strict=True):
            digit = node(Op.IF, each, 1, 0) if self._ranges.is_boolean(each) else node(Op.SUBTRACT, each, int(low))
            is_first = isinstance(number, Literal)
            number = digit if is_first else node(Op.ADD, node(Op.MULTIPLY, number, int(count)), digit)

        def search(first: int, end: int) -> Expr:
            if all(value == values[first] for value in values[first:end]):
                return Literal(values[first])
            middle = (first + end) // 2
            return node(Op.IF, node(Op.LESS, number, int(points[middle])), search(first, middle), search(middle, end))

        return search(0, len(values))


def patched(true: Expr, computed: Expr, suspicious: Expr, ranges: Ranges) -> Expr | None:
    """`computed`, corrected to the value of `true` where `suspicious` holds; None if those points are too many."""

    def by_inputs(is_input: Callable[[Expr], bool]) -> Expr | None:
        parts = walk(true, lambda each: each is true or not is_input(each))
        inputs = [each for each in parts if each is not true and is_input(each)]
        return _patched_on(Grid(inputs, ranges), true, computed, suspicious)

    def is_discrete(part: Expr) -> bool:
        return not isinstance(part, Literal) and not ranges.is_real(part)

    if (outermost := by_inputs(is_discrete)) is not None and outermost.size <= computed.size + _SHORT:
        return outermost
    # A table repeats its inputs at each of its branches, so one over the variables can be far shorter.
    innermost = by_inputs(lambda part: is_discrete(part) and (not part.args or any(map(ranges.is_real, part.args))))
    usable = [each for each in (outermost, innermost) if each is not None and each.size <= true.size + _LONGEST]
    return min(usable, key=lambda each: each.size, default=None)


def _patched_on(grid: Grid, true: Expr, computed: Expr, suspicious: Expr) -> Expr | None:
    if not grid.is_usable:
        return None
    try:
        points = np.flatnonzero(grid.values(suspicious, grid.points(), exact=False))
        if len(points) > _MOST_POINTS:
            return None
        exact, doubles = grid.values(true, points, exact=True).tolist(), grid.values(computed, points, exact=False)
    except UndefinedError:
        return None
    wrong = [at for at, value in enumerate(exact) if nearest_double(value) != doubles[at] and value == value]
    if not wrong:
        return computed
    values = [Fraction(exact[at]) if isinstance(exact[at], Fraction) else exact[at] for at in wrong]
    return node(Op.IF, grid.member(points[wrong]), grid.lookup(points[wrong], values), computed)

"""A condition on *boxes*, each of which gives an interval to each variable: where it is sure to hold, and to fail."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from bridge.expressions import Apply, Expr, Literal, Name, Op
from bridge.expressions.intervals import Interval, hull
from bridge.expressions.operators import COMPARISONS, CONNECTIVES
from bridge.language.ranges import PADDING, Ranges

_EXACT_IN_DOUBLES = 2**53


class Boxes:
    """The intervals of expressions over many boxes at once. Those of Booleans have the ends 0 and 1."""

    def __init__(self, sides: Mapping[str, Interval], ranges: Ranges) -> None:
        self._sides, self._ranges, self._known = sides, ranges, dict[Expr, Interval]()

    def of(self, expr: Expr) -> Interval:
        if expr not in self._known:
            with np.errstate(all="ignore"):
                self._known[expr] = self._computed(expr)
        return self._known[expr]

    def _computed(self, expr: Expr) -> Interval:
        match expr:
            case Name(name):
                return self._sides[name]
            case Literal(value):
                return Interval(float(value), float(value)) if isinstance(value, bool) else self._ranges.of(expr)
            case Apply(Op.IF, args):
                test, yes, no = (self.of(arg) for arg in args)
                lower = np.where(test.lower, yes.lower, np.where(test.upper, np.minimum(yes.lower, no.lower), no.lower))
                upper = np.where(test.lower, yes.upper, np.where(test.upper, np.maximum(yes.upper, no.upper), no.upper))
                return Interval(lower, upper)
            case Apply(op, args) if op in CONNECTIVES or op in COMPARISONS:
                return _truth(op, [self.of(arg) for arg in args])
            case Apply(op, args):
                return self._number(expr, [self.of(arg) for arg in args])
        return self.of(expr.args[0])

    def _number(self, expr: Apply, operands: list[Interval]) -> Interval:
        """An interval that holds the exact value and the one in doubles; everything, if either may not be finite."""
        is_whole, first, last = self._ranges.is_whole(expr), operands[0], operands[-1]
        lower, upper = hull(expr.op, operands, self._ranges.is_whole(expr.args[-1]) if expr.op is Op.POW else is_whole)
        if expr.op is Op.MOD and is_whole:  # Within one period, it is monotone.
            is_within = last.is_point & (
                np.floor_divide(first.lower, last.lower) == np.floor_divide(first.upper, last.lower)
            )
            is_within &= np.maximum(-first.lower, first.upper) < _EXACT_IN_DOUBLES
            lower, upper = (
                np.where(is_within, np.mod(own, last.lower), end)
                for own, end in zip(first, (lower, upper), strict=True)
            )
        is_finite = reduce(np.logical_and, [np.isfinite(end) for each in (*operands, (lower, upper)) for end in each])
        size = np.maximum(np.abs(lower), np.abs(upper))
        padding = PADDING * size * ((size >= _EXACT_IN_DOUBLES) | (not is_whole))
        return Interval(np.where(is_finite, lower - padding, -math.inf), np.where(is_finite, upper + padding, math.inf))


def _truth(op: Op, operands: list[Interval]) -> Interval:
    first, last = operands[0], operands[-1]
    match op:
        case Op.NOT:
            return Interval(1 - first.upper, 1 - first.lower)
        case Op.AND | Op.OR:
            return hull(Op.MIN if op is Op.AND else Op.MAX, operands)
        case Op.IMPLIES:
            return hull(Op.MAX, [_truth(Op.NOT, [first]), last])
        case Op.UNEQUAL:
            return _truth(Op.NOT, [_truth(Op.EQUAL, operands)])
        case Op.EQUAL | Op.IFF:
            return _truth(Op.AND, [_truth(Op.AT_MOST, operands), _truth(Op.AT_LEAST, operands)])
    small, large = (first, last) if op in (Op.LESS, Op.AT_MOST) else (last, first)
    holds: Any = Op.LESS.on_arrays if op in (Op.LESS, Op.GREATER) else Op.AT_MOST.on_arrays
    is_finite = np.isfinite(first.lower) & np.isfinite(last.lower)  # Otherwise one may be NaN.
    return Interval(
        (is_finite & holds(small.upper, large.lower)) * 1.0, (~is_finite | holds(small.lower, large.upper)) * 1.0
    )

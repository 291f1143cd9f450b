"""Real expressions as one integer divided by another. Doubles compute both without rounding, so nothing cancels."""

import math
from fractions import Fraction
from typing import NamedTuple

from bridge.expressions import Apply, Expr, Literal, Op, node, value_of
from bridge.expressions.constants import is_rational
from bridge.expressions.nodes import Hint
from bridge.language.ranges import Ranges

_LARGEST = 2**48
_GROWTH = 20
_ONE = Literal(1)


class Quotient(NamedTuple):
    numerator: Expr
    denominator: Expr


class _UnfitError(Exception):
    """The expression is irrational, or its integers would be too large."""


def as_quotient(expr: Expr, ranges: Ranges) -> Quotient | None:
    try:
        return _Builder(ranges, _GROWTH * expr.size).quotient(expr)
    except _UnfitError:
        return None


def floor_of(quotient: Quotient, ranges: Ranges) -> Expr | None:
    """A quotient with the same floor that is never near an integer, so that rounding cannot change its floor."""
    builder, (numerator, denominator) = _Builder(ranges, math.inf), quotient
    try:
        if ranges.of(denominator).lower < 0:
            numerator, denominator = builder.times(numerator, denominator), builder.times(denominator, denominator)
        doubled = builder.whole(Op.ADD, builder.times(Literal(2), numerator), _ONE)
        return node(Op.DIVIDE, doubled, builder.times(Literal(2), denominator))
    except _UnfitError:
        return None


class _Builder:
    def __init__(self, ranges: Ranges, largest_size: float) -> None:
        self._ranges, self._largest_size = ranges, largest_size

    def quotient(self, expr: Expr) -> Quotient:
        if not self._ranges.is_real(expr):
            return Quotient(self._fitting(expr), _ONE)
        match expr:
            case Literal(int() | Fraction() as value) if is_rational(value):
                return Quotient(self._number(value.numerator), self._number(value.denominator))
            case Apply(Op.POW, (base, Literal(exponent))) if exponent in range(-48, 49):
                powers = [self._power(part, abs(int(exponent))) for part in self.quotient(base)]
                return Quotient(*(powers if exponent >= 0 else powers[::-1]))
            case Apply(Op.MULTIPLY | Op.DIVIDE as op, (left, right)):
                (a, b), (c, d) = self.quotient(left), self.quotient(right)
                c, d = (c, d) if op is Op.MULTIPLY else (d, c)
                return Quotient(self.times(a, c), self.times(b, d))
            case Apply(Op.IF, (test, *arms)):
                return self._over_one_denominator(Op.IF, [test], [self.quotient(arm) for arm in arms])
            case Apply(Op.NEGATIVE | Op.ADD | Op.SUBTRACT | Op.MIN | Op.MAX as op, args):
                return self._over_one_denominator(op, [], [self.quotient(arg) for arg in args])
        raise _UnfitError

    def _over_one_denominator(self, op: Op, test: list[Expr], parts: list[Quotient]) -> Quotient:
        if all(denominators := [int(value_of(each.denominator) or 0) for each in parts]):
            common = math.lcm(*denominators)
            numerators = map(self.times, (self._number(common // d) for d in denominators), (n for n, _ in parts))
            return Quotient(self.whole(op, *test, *numerators), self._number(common))
        if op is Op.NEGATIVE:
            return Quotient(self.whole(op, parts[0].numerator), parts[0].denominator)
        if op is Op.IF:
            return Quotient(*(self.whole(op, *test, *arms) for arms in zip(*parts, strict=True)))
        if op in (Op.MIN, Op.MAX):
            raise _UnfitError
        (a, b), (c, d) = parts
        return Quotient(self.whole(op, self.times(a, d), self.times(c, b)), self.times(b, d))

    def times(self, left: Expr, right: Expr) -> Expr:
        if isinstance(left, Literal) and isinstance(right, Literal):
            return self._number(int(left.value * right.value))
        factors = [each for each in (left, right) if value_of(each) != 1]
        return self.whole(Op.MULTIPLY, *factors) if len(factors) > 1 else factors[0]

    def _power(self, base: Expr, exponent: int) -> Expr:
        return self.times(self._power(base, exponent - 1), base) if exponent else _ONE

    def whole(self, op: Op, *operands: Expr) -> Expr:
        result = self._fitting(node(op, *operands))
        if self._ranges.magnitude(result) < 2**31:
            return result
        return node(op, *operands[:-1], Hint("wide", operands[-1]))

    def _number(self, value: int) -> Expr:
        return self._fitting(Literal(value))

    def _fitting(self, expr: Expr) -> Expr:
        if expr.size > self._largest_size or self._ranges.magnitude(expr) > _LARGEST:
            raise _UnfitError
        return expr

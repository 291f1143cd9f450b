"""Real expressions as one integer divided by another. Doubles compute both without rounding, so nothing cancels."""

import math
from typing import NamedTuple

from bridge.language.ranges import REAL, Ranges
from bridge.properties.arithmetic import function_of, is_rational
from bridge.properties.syntax import Expr, literal, node

WIDE = "wide"
"""The hint for an operand of a result that may not fit PRISM's 32-bit integers."""

_LARGEST = 2**48
_GROWTH = 20
_ONE = literal(1)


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
        if ranges.of(denominator)[0] < 0:
            numerator, denominator = builder.times(numerator, denominator), builder.times(denominator, denominator)
        doubled = builder.whole("+", builder.times(literal(2), numerator), _ONE)
        return node("/", doubled, builder.times(literal(2), denominator))
    except _UnfitError:
        return None


class _Builder:
    def __init__(self, ranges: Ranges, largest_size: float) -> None:
        self._ranges, self._largest_size = ranges, largest_size

    def quotient(self, expr: Expr) -> Quotient:
        if self._ranges.kind(expr) != REAL:
            return Quotient(self._fitting(expr), _ONE)
        name = function_of(expr)
        if name == "literal" and is_rational(expr.value):
            return Quotient(self._number(expr.value.numerator), self._number(expr.value.denominator))
        if name == "pow" and (exponent := expr.args[1]).op == "literal" and exponent.value in range(-48, 49):
            powers = [self._power(part, abs(int(exponent.value))) for part in self.quotient(expr.args[0])]
            return Quotient(*(powers if exponent.value >= 0 else powers[::-1]))
        if name not in ("neg", "+", "-", "*", "/", "min", "max", "?"):
            raise _UnfitError
        parts = [self.quotient(arg) for arg in expr.args[name == "?" :]]
        if name in ("*", "/"):
            (a, b), (c, d) = parts[0], parts[1] if name == "*" else parts[1][::-1]
            return Quotient(self.times(a, c), self.times(b, d))
        if all(each.denominator.op == "literal" and each.denominator.value for each in parts):
            common = math.lcm(*(each.denominator.value for each in parts))
            numerators = [self.times(self._number(common // d.value), n) for n, d in parts]
            return Quotient(self.whole(name, *expr.args[: name == "?"], *numerators), self._number(common))
        if name == "neg":
            return Quotient(self.whole(name, parts[0].numerator), parts[0].denominator)
        if name == "?":
            return Quotient(*(self.whole(name, expr.args[0], *arms) for arms in zip(*parts, strict=True)))
        if name in ("min", "max"):
            raise _UnfitError
        (a, b), (c, d) = parts
        return Quotient(self.whole(name, self.times(a, d), self.times(c, b)), self.times(b, d))

    def times(self, left: Expr, right: Expr) -> Expr:
        if left.op == right.op == "literal":
            return self._number(left.value * right.value)
        factors = [each for each in (left, right) if each.op != "literal" or each.value != 1]
        return self.whole("*", *factors) if len(factors) > 1 else factors[0]

    def _power(self, base: Expr, exponent: int) -> Expr:
        return self.times(self._power(base, exponent - 1), base) if exponent else _ONE

    def whole(self, op: str, *operands: Expr) -> Expr:
        result = self._fitting(node(op, *operands))
        if self._ranges.magnitude(result) < 2**31:
            return result
        return node(op, *operands[:-1], Expr("hint", operands[-1:], WIDE))

    def _number(self, value: int) -> Expr:
        return self._fitting(literal(value))

    def _fitting(self, expr: Expr) -> Expr:
        if expr.size > self._largest_size or self._ranges.magnitude(expr) > _LARGEST:
            raise _UnfitError
        return expr

"""Rewriting real expressions so that a host which computes in doubles gets them right.

Doubles are accurate except where they subtract nearly equal numbers: ``1-x/10-0.3`` is 5.6e-17 for x = 7. Such an
expression becomes a quotient of integers (`quotients`), or else is corrected point by point (`patches`). Where neither
can be done, a condition remains under which its value is *doubtful*.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from bridge.expressions import Apply, Expr, Literal, Op, connected, node, value_of
from bridge.expressions.operators import COMPARISONS
from bridge.expressions.trees import rough
from bridge.language.patches import patched
from bridge.language.quotients import as_quotient, floor_of
from bridge.language.ranges import Ranges

_HARMLESS_LOSS = 16
"""The factor of accuracy that a subtraction may lose and still be left as it is."""
_TOLERATED_LOSS = 1024
"""The factor that the bounds allow for where one cannot be rewritten. Beyond it, the value is doubtful."""
_LARGEST_ERROR = 2**16
_ROUNDINGS_OF_A_POWER = 20
"""More than the largest exponent of a base above 2^53, whose rounding it multiplies."""
_FALSE, _TRUE = Literal(False), Literal(True)


class Accurate(NamedTuple):
    expr: Expr
    error: float = 0.0
    """A bound on its relative error in doubles, in units of the last place, unless it is `doubtful`."""
    doubtful: Expr = _FALSE


class Rounding:
    def __init__(self, ranges: Ranges) -> None:
        self._ranges = ranges
        self._known: dict[Expr, Accurate] = {}

    def accurate(self, expr: Expr) -> Accurate:
        """An expression with the same exact value that doubles compute with a small relative error."""
        if not self._ranges.is_real(expr):
            return Accurate(expr, self._error_of_integer(expr))
        if isinstance(expr, Literal):
            value = expr.value if isinstance(expr.value, float) else Fraction(expr.value)
            return Accurate(Literal(value, expr.place), 0.5)
        assert isinstance(expr, Apply)
        if expr not in self._known:
            self._known[expr] = self._operation(expr)
        return self._known[expr]

    def _error_of_integer(self, expr: Expr) -> float:
        """The rounding of an integer that is too large for a double. Its products and powers may each be rounded."""
        is_large = bool(expr.args) and self._ranges.is_whole(expr) and 2**53 < self._ranges.magnitude(expr) < math.inf
        return _ROUNDINGS_OF_A_POWER + expr.size if is_large else 0.0

    def _operation(self, expr: Apply) -> Accurate:
        parts = [self.accurate(arg) for arg in expr.args]
        result = expr.with_args([part.expr for part in parts])
        doubts = [part.doubtful for part in parts]
        if expr.op is Op.IF:
            tests = expr.args[0], node(Op.NOT, expr.args[0])
            doubts = [connected(Op.AND, pair) for pair in zip(tests, doubts[1:], strict=True)]
        inherited = max(part.error for part in parts)
        error = 0.5 + self._propagated(result, [part.error for part in parts])
        cancels = expr.op in (Op.ADD, Op.SUBTRACT) and error > 0.5 + _HARMLESS_LOSS * inherited
        if not cancels and error <= _LARGEST_ERROR and all(value_of(each) is False for each in doubts):
            return Accurate(result, error)

        if quotient := as_quotient(expr, self._ranges):
            return Accurate(self._unless_zero(quotient.denominator, result, node(Op.DIVIDE, *quotient)), 2)
        if cancels:
            loss = max(2, min(_TOLERATED_LOSS, int(_LARGEST_ERROR / (4 * inherited))))
            doubts.append(rough(Op.LESS, node(Op.MULTIPLY, _absolute(result), loss), _absolute(result.args[0])))
            error = min(error, 0.5 + (2 * loss + 1) * inherited)
        if error > _LARGEST_ERROR:
            doubts, error = [_TRUE], 0.5
        doubtful = connected(Op.OR, doubts)
        corrected = patched(expr, result, doubtful, self._ranges)
        return Accurate(corrected, error) if corrected else Accurate(result, error, doubtful)

    def _unless_zero(self, denominator: Expr, original: Expr, rewritten: Expr) -> Expr:
        """The rewritten expression, or the original where that divides by zero, which so keeps its meaning."""
        if not self._ranges.of(denominator).holds(0):
            return rewritten
        return node(Op.IF, rough(Op.EQUAL, denominator, 0), original, rewritten)

    def _propagated(self, expr: Apply, errors: list[float]) -> float:
        """How much of the operands' errors can be in the result."""
        op, ranges = expr.op, self._ranges
        if op in (Op.MULTIPLY, Op.DIVIDE) or not any(errors):
            return sum(errors) + 2 * (op in (Op.POW, Op.LOG))
        if op in (Op.ADD, Op.SUBTRACT):
            (a, b), (c, d) = ranges.of(expr.args[0]), ranges.of(expr.args[1])
            c, d = (c, d) if op is Op.ADD else (-d, -c)
            if min(a, c) >= 0 or max(b, d) <= 0:
                return max(errors)
            least = max(a + c, -(b + d))
            return (max(-a, b) * errors[0] + max(-c, d) * errors[1]) / least if least > 0 else math.inf
        if op is Op.POW:
            exponent = ranges.magnitude(expr.args[1])
            # Past this, the result is out of the range of doubles.
            in_range = 745 / max(self._least_logarithm(expr.args[0]), 1e-300)
            return 1 + min(exponent, in_range) * errors[0] + 745 * errors[1]
        if op is Op.LOG:
            logarithms = [max(self._least_logarithm(arg), 1e-300) for arg in expr.args]
            return 2 + errors[0] / logarithms[0] + errors[1] / logarithms[1]
        return math.inf if op is Op.MOD else max(errors)

    def _least_logarithm(self, expr: Expr) -> float:
        low, high = self._ranges.of(expr)
        return math.log(low) if low > 1 else -math.log(high) if low >= 0 and 0 < high < 1 else 0.0

    def exact(self, expr: Apply) -> Expr | None:
        """A comparison, floor, ceil or round of reals that doubles decide as exact arithmetic does, if there is one."""
        operand = expr.args[0]
        if expr.op in COMPARISONS:  # A small relative error keeps the sign.
            if any(isinstance(value_of(arg), float) for arg in expr.args):
                return rough(expr.op, *expr.args)
            difference = self.accurate(node(Op.SUBTRACT, *expr.args))
            return rough(expr.op, difference.expr, 0) if value_of(difference.doubtful) is False else None
        if expr.op is Op.CEIL:
            floor = self.exact(node(Op.FLOOR, node(Op.NEGATIVE, operand)))
            return floor and node(Op.NEGATIVE, floor)
        if expr.op is Op.ROUND:
            return self.exact(node(Op.FLOOR, node(Op.ADD, operand, Fraction(1, 2))))
        if (quotient := as_quotient(operand, self._ranges)) and (safe := floor_of(quotient, self._ranges)):
            return rough(Op.FLOOR, safe)
        value = self.accurate(operand)
        distance = _absolute(node(Op.SUBTRACT, value.expr, node(Op.FLOOR, node(Op.ADD, value.expr, Fraction(1, 2)))))
        near_whole = node(Op.AT_MOST, distance, node(Op.MULTIPLY, _absolute(value.expr), Fraction(1, 10**9)))
        may_be_wrong = connected(Op.OR, [value.doubtful, near_whole])
        suspicious = node(Op.AND, node(Op.LESS, _absolute(value.expr), 2**53), may_be_wrong)
        return patched(expr, rough(Op.FLOOR, value.expr), suspicious, self._ranges)


def _absolute(expr: Expr) -> Expr:
    return node(Op.MAX, expr, node(Op.NEGATIVE, expr))

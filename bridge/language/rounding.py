"""Rewriting real expressions so that a host which computes in doubles gets them right.

Doubles are accurate except where they subtract nearly equal numbers: ``1-x/10-0.3`` is 5.6e-17 for x = 7. Such an
expression becomes a quotient of integers (`quotients`), or else is corrected point by point (`patches`). Where neither
can be done, a condition remains under which its value is *doubtful*.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from bridge.language.binding import connected
from bridge.language.patches import patched
from bridge.language.quotients import as_quotient, floor_of
from bridge.language.ranges import REAL, Ranges
from bridge.properties.arithmetic import function_of
from bridge.properties.syntax import COMPARISONS, Expr, literal, node

ROUGH = "rough"
"""The hint for a comparison or rounding whose outcome does not depend on the last bits of its operands."""

_HARMLESS_LOSS = 16
"""A subtraction is left as it is if it cannot lose more than this factor of accuracy."""
_TOLERATED_LOSS = 1024
"""Where one cannot be rewritten, the bounds allow for up to this factor, and beyond it the value is doubtful."""
_LARGEST_ERROR = 2**16
_FALSE, _TRUE = literal(False), literal(True)


class Accurate(NamedTuple):
    expr: Expr
    error: float = 0.0
    """A bound on its relative error in doubles, in units of the last place, unless it is `doubtful`."""
    doubtful: Expr = _FALSE


def rough(op: str, *operands: Expr | int | Fraction) -> Expr:
    return Expr("hint", (node(op, *operands),), ROUGH)


class Rounding:
    def __init__(self, ranges: Ranges) -> None:
        self._ranges = ranges
        self._known: dict[Expr, Accurate] = {}

    def accurate(self, expr: Expr) -> Accurate:
        """An expression with the same exact value that doubles compute with a small relative error."""
        if self._ranges.kind(expr) != REAL:
            return Accurate(expr)
        if expr.op == "literal":
            value = expr.value if isinstance(expr.value, float) else Fraction(expr.value)
            return Accurate(literal(value, expr.place), 0.5)
        if expr not in self._known:
            self._known[expr] = self._operation(expr)
        return self._known[expr]

    def _operation(self, expr: Expr) -> Accurate:
        parts = [self.accurate(arg) for arg in expr.args]
        result = expr.with_args([part.expr for part in parts])
        doubts = [part.doubtful for part in parts]
        if expr.op == "?":
            doubts = [connected("&", [expr.args[0], doubts[1]]), connected("&", [node("!", expr.args[0]), doubts[2]])]
        inherited = max(part.error for part in parts)
        error = 0.5 + self._propagated(result, [part.error for part in parts])
        cancels = expr.op in ("+", "-") and error > 0.5 + _HARMLESS_LOSS * inherited
        if not cancels and error <= _LARGEST_ERROR and all(each is _FALSE or each.value is False for each in doubts):
            return Accurate(result, error)

        if quotient := as_quotient(expr, self._ranges):
            return Accurate(self._unless_zero(quotient.denominator, result, node("/", *quotient)), 2)
        if cancels:
            loss = max(2, min(_TOLERATED_LOSS, int(_LARGEST_ERROR / (4 * inherited))))
            doubts.append(rough("<", node("*", _absolute(result), loss), _absolute(result.args[0])))
            error = min(error, 0.5 + (2 * loss + 1) * inherited)
        if error > _LARGEST_ERROR:
            doubts, error = [_TRUE], 0.5
        doubtful = connected("|", doubts)
        corrected = patched(expr, result, doubtful, self._ranges)
        return Accurate(corrected, error) if corrected else Accurate(result, error, doubtful)

    def _unless_zero(self, denominator: Expr, original: Expr, rewritten: Expr) -> Expr:
        """A division by zero keeps the meaning that it had."""
        if not self._ranges.may_be_zero(denominator):
            return rewritten
        return node("?", rough("=", denominator, 0), original, rewritten)

    def _propagated(self, expr: Expr, errors: list[float]) -> float:
        """How much of the operands' errors can be in the result."""
        name, ranges = function_of(expr), self._ranges
        if name in ("*", "/") or not any(errors):
            return sum(errors) + 2 * (name in ("pow", "log"))
        if name in ("+", "-"):
            (a, b), (c, d) = ranges.of(expr.args[0]), ranges.of(expr.args[1])
            c, d = (c, d) if name == "+" else (-d, -c)
            if min(a, c) >= 0 or max(b, d) <= 0:
                return max(errors)
            least = max(a + c, -(b + d))
            return (max(-a, b) * errors[0] + max(-c, d) * errors[1]) / least if least > 0 else math.inf
        if name == "pow":
            exponent = ranges.magnitude(expr.args[1])
            # Past this, the result is out of the range of doubles.
            in_range = 745 / max(self._least_logarithm(expr.args[0]), 1e-300)
            return 1 + min(exponent, in_range) * errors[0] + 745 * errors[1]
        if name == "log":
            logarithms = [max(self._least_logarithm(arg), 1e-300) for arg in expr.args]
            return 2 + errors[0] / logarithms[0] + errors[1] / logarithms[1]
        return math.inf if name == "mod" else max(errors)

    def _least_logarithm(self, expr: Expr) -> float:
        low, high = self._ranges.of(expr)
        return math.log(low) if low > 1 else -math.log(high) if low >= 0 and 0 < high < 1 else 0.0

    def exact(self, expr: Expr) -> Expr | None:
        """A comparison, floor, ceil or round of reals that doubles decide as exact arithmetic does, if there is one."""
        operand = expr.args[0]
        if expr.op in COMPARISONS:  # A small relative error keeps the sign.
            if any(arg.op == "literal" and isinstance(arg.value, float) for arg in expr.args):
                return rough(expr.op, *expr.args)
            difference = self.accurate(node("-", *expr.args))
            return rough(expr.op, difference.expr, 0) if difference.doubtful.value is False else None
        if expr.value == "ceil":
            floor = self.exact(node("floor", node("neg", operand)))
            return floor and node("neg", floor)
        if expr.value == "round":
            return self.exact(node("floor", node("+", operand, Fraction(1, 2))))
        if (quotient := as_quotient(operand, self._ranges)) and (safe := floor_of(quotient, self._ranges)):
            return rough("floor", safe)
        value = self.accurate(operand)
        distance = _absolute(node("-", value.expr, node("floor", node("+", value.expr, Fraction(1, 2)))))
        near_whole = node("<=", distance, node("*", _absolute(value.expr), Fraction(1, 10**9)))
        suspicious = node("&", node("<", _absolute(value.expr), 2**53), connected("|", [value.doubtful, near_whole]))
        return patched(expr, rough("floor", value.expr), suspicious, self._ranges)


def _absolute(expr: Expr) -> Expr:
    return node("max", expr, node("neg", expr))

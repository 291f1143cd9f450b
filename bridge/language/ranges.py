"""What the ranges of the variables tell about an expression: interval arithmetic, before any state is known."""

import itertools
import math
from collections.abc import Mapping

from bridge.language.instance import Variable
from bridge.properties.arithmetic import ROUNDINGS, function_of, in_doubles, nearest_double, prisms_double
from bridge.properties.syntax import COMPARISONS, CONNECTIVES, Expr

Interval = tuple[float, float]
ANYTHING: Interval = (-math.inf, math.inf)
"""The interval of whatever may be infinite or NaN."""

BOOLEAN, WHOLE, REAL = "Boolean", "whole", "real"
"""The kinds of expressions. Only reals are subject to rounding."""

_PADDING = 1e-14
_LARGEST_WHOLE = 2**53
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}


class Ranges:
    """Each interval holds the exact value as well as the one in doubles."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = variables
        self.narrowed: dict[str, Interval] = {}
        self._intervals: dict[Expr, Interval] = {}
        self._kinds: dict[Expr, str] = {}
        self._fallible: dict[Expr, bool] = {}

    def given(self, guard: Expr) -> "Ranges":
        """The ranges in the states that satisfy `guard`, as far as it compares single variables."""
        narrower = Ranges(self.variables)
        for test in conjuncts(guard):
            if test.op in COMPARISONS and all(self.kind(arg) == WHOLE for arg in test.args):
                narrower._narrow(test.args[0], test.op, self.of(test.args[1]))
                narrower._narrow(test.args[1], _MIRRORED[test.op], self.of(test.args[0]))
        return narrower

    def _narrow(self, expr: Expr, comparison: str, other: Interval) -> None:
        if expr.op != "name":
            return
        low, high = self._of_variable(expr.value)
        if comparison in ("<", "<=", "="):
            high = min(high, other[1] - (comparison == "<"))
        if comparison in (">", ">=", "="):
            low = max(low, other[0] + (comparison == ">"))
        if comparison == "!=" and other[0] == other[1]:
            low, high = low + (low == other[0]), high - (high == other[0])
        if low <= high:
            self.narrowed[expr.value] = low, high

    def _of_variable(self, name: str) -> Interval:
        return self.narrowed.get(name) or (float(self.variables[name].low), float(self.variables[name].high))

    def kind(self, expr: Expr) -> str:
        if expr.op == "name":
            return BOOLEAN if self.variables[expr.value].kind == "bool" else WHOLE
        if expr.op == "literal":
            is_whole = isinstance(expr.value, int) and abs(expr.value) <= _LARGEST_WHOLE
            return BOOLEAN if isinstance(expr.value, bool) else WHOLE if is_whole else REAL
        if expr.op in COMPARISONS or expr.op in CONNECTIVES:
            return BOOLEAN
        if expr not in self._kinds:
            name, kinds = function_of(expr), [self.kind(arg) for arg in expr.args]
            is_real = REAL in kinds or name in ("/", "log") or (name == "pow" and self.of(expr.args[1])[0] < 0)
            self._kinds[expr] = WHOLE if name in ROUNDINGS else REAL if is_real else kinds[-1]
        return self._kinds[expr]

    def may_be_zero(self, expr: Expr) -> bool:
        low, high = self.of(expr)
        return low <= 0 <= high

    def magnitude(self, expr: Expr) -> float:
        low, high = self.of(expr)
        return max(-low, high)

    def may_fail_itself(self, expr: Expr) -> bool:
        """Whether this function can fail, given that its arguments have values."""
        if expr.op != "call":
            return expr.op == "undefined"
        if expr.value == "mod":
            return self.of(expr.args[1])[0] <= 0 or self.of(expr.args[0]) == ANYTHING
        return expr.value in ROUNDINGS and self.of(expr.args[0]) == ANYTHING

    def may_fail(self, expr: Expr) -> bool:
        if not expr.args:
            return False
        if expr not in self._fallible:
            self._fallible[expr] = True in [self.may_fail(arg) for arg in expr.args] or self.may_fail_itself(expr)
        return self._fallible[expr]

    def of(self, expr: Expr) -> Interval:
        """The interval of a number."""
        if expr.op == "name":
            return self._of_variable(expr.value)
        if expr not in self._intervals:
            ends = self._extremes(expr)
            if not all(map(math.isfinite, ends)):
                self._intervals[expr] = ANYTHING
            else:
                low, high, padding = min(ends), max(ends), _PADDING * (self.kind(expr) == REAL)
                self._intervals[expr] = low - padding * abs(low), high + padding * abs(high)
        return self._intervals[expr]

    def _extremes(self, expr: Expr) -> list[float]:
        """Values among which are the least and the greatest."""
        if expr.op == "literal":
            return [nearest_double(expr.value), prisms_double(expr.value)]
        name = function_of(expr)
        args = [self.of(arg) for arg in expr.args[name == "?" :]]
        if name in ("?", "hint", "undefined"):
            return [end for interval in args for end in interval]
        if name == "mod" and args[1] != ANYTHING:
            return [0, max(args[1][1] - (self.kind(expr) == WHOLE), 0)]
        if ANYTHING in args:
            return list(ANYTHING)
        if name in ("min", "max"):
            return [(min if name == "min" else max)(ends) for ends in zip(*args, strict=True)]
        if name in ("+", "-"):
            (a, b), (c, d) = args
            return [a + c, b + d] if name == "+" else [a - d, b - c]
        if name == "*":
            return [left * right for left, right in itertools.product(*args)]
        if name == "pow" and args[0][0] <= 0:
            if args[1][0] < 0 or (args[0][0] < 0 and self.kind(expr.args[1]) == REAL):
                return list(ANYTHING)
            largest = max(1.0, in_doubles("pow", max(-args[0][0], args[0][1]), args[1][1]))
            return [-largest * (args[0][0] < 0), largest]
        if name in ("/", "log") and args[1][0] <= (name == "log") <= args[1][1]:
            return list(ANYTHING)
        return [in_doubles(name, *corner) for corner in itertools.product(*args)]


def conjuncts(expr: Expr) -> list[Expr]:
    return [each for arg in expr.args for each in conjuncts(arg)] if expr.op == "&" else [expr]

"""What the ranges of the variables tell about an expression: interval arithmetic, before any state is known."""

import math
from collections.abc import Mapping

from bridge.expressions import Apply, Expr, Literal, Name, Op, Type, op_of, walk
from bridge.expressions.constants import nearest_double, prisms_double
from bridge.expressions.intervals import Interval, hull
from bridge.expressions.nodes import Hint, Plain, Undefined
from bridge.expressions.operators import COMPARISONS, FAILURES
from bridge.expressions.trees import as_plain, conjuncts
from bridge.language.instance import Variable

ANYTHING = Interval(-math.inf, math.inf)
"""The interval of whatever may be infinite or NaN."""
PADDING = 1e-14
"""The relative width by which the interval of a real number is widened, for rounding."""
_LARGEST_WHOLE = 2**53
_MIRRORED = {Op.LESS: Op.GREATER, Op.AT_MOST: Op.AT_LEAST, Op.GREATER: Op.LESS, Op.AT_LEAST: Op.AT_MOST}


class Ranges:
    """The types and intervals of plain expressions. Each interval holds the exact value and the one in doubles."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables = variables
        self.narrowed: dict[str, Interval] = {}
        self._intervals: dict[Expr, Interval] = {}
        self._kinds: dict[Expr, Type] = {}
        self._fallible: dict[Expr, bool] = {}

    def given(self, guard: Expr) -> "Ranges":
        """The ranges in the states that satisfy `guard`, as far as it compares single variables."""
        narrower = Ranges(self.variables)
        for test in conjuncts(guard):
            if isinstance(test, Apply) and test.op in COMPARISONS and all(map(self.is_whole, test.args)):
                narrower._narrow(test.args[0], test.op, self.of(test.args[1]))
                narrower._narrow(test.args[1], _MIRRORED.get(test.op, test.op), self.of(test.args[0]))
        return narrower

    def _narrow(self, expr: Expr, comparison: Op, other: Interval) -> None:
        if not isinstance(expr, Name):
            return
        low, high = self.of(expr)
        if comparison in (Op.LESS, Op.AT_MOST, Op.EQUAL):
            high = min(high, other.upper - (comparison is Op.LESS))
        if comparison in (Op.GREATER, Op.AT_LEAST, Op.EQUAL):
            low = max(low, other.lower + (comparison is Op.GREATER))
        if comparison is Op.UNEQUAL and other.is_point:
            low, high = low + (low == other.lower), high - (high == other.lower)
        if low <= high:
            self.narrowed[expr.name] = Interval(low, high)

    def kind(self, expr: Expr) -> Type:
        """Its type for a host: `Type.DOUBLE` if it is subject to rounding, and otherwise `Type.INT` or `Type.BOOL`."""
        if (kind := self._kinds.get(expr)) is None:
            kind = self._kinds[expr] = self._kind(as_plain(expr))
        return kind

    def _kind(self, expr: Plain) -> Type:
        match expr:
            case Name(name):
                return Type.BOOL if self.variables[name].kind == "bool" else Type.INT
            case Literal(value):
                is_whole = isinstance(value, int) and abs(value) <= _LARGEST_WHOLE
                return Type.BOOL if isinstance(value, bool) else Type.INT if is_whole else Type.DOUBLE
            case Apply(op, args):
                kind = op.rule.result([self.kind(arg) for arg in args])
                is_fraction = kind is Type.QUOTIENT or (op is Op.POW and self.of(args[1]).lower < 0)
                return Type.DOUBLE if is_fraction else kind
            case Hint() | Undefined():
                return self.kind(expr.args[0])

    def is_real(self, expr: Expr) -> bool:
        return self.kind(expr) is Type.DOUBLE

    def is_whole(self, expr: Expr) -> bool:
        return self.kind(expr) is Type.INT

    def is_boolean(self, expr: Expr) -> bool:
        return self.kind(expr) is Type.BOOL

    def magnitude(self, expr: Expr) -> float:
        low, high = self.of(expr)
        return max(-low, high)

    def fits_doubles(self, expr: Expr) -> bool:
        """Whether all integers in it are sure to be small enough for doubles to compute them exactly."""
        integers = (each for each in walk(expr) if each.args and self.is_whole(each))
        return all(self.magnitude(each) <= _LARGEST_WHOLE for each in integers)

    def may_fail_itself(self, expr: Expr) -> bool:
        """Whether this node can fail, given that its operands have values."""
        if (op := op_of(expr)) not in FAILURES:
            return isinstance(expr, Undefined)
        return self.of(expr.args[0]) == ANYTHING or (op is Op.MOD and self.of(expr.args[1]).lower <= 0)

    def may_fail(self, expr: Expr) -> bool:
        if not expr.args:
            return False
        if expr not in self._fallible:
            self._fallible[expr] = True in [self.may_fail(arg) for arg in expr.args] or self.may_fail_itself(expr)
        return self._fallible[expr]

    def of(self, expr: Expr) -> Interval:
        """The interval of a number."""
        if isinstance(expr, Name):
            variable = self.variables[expr.name]
            return self.narrowed.get(expr.name) or Interval(float(variable.low), float(variable.high))
        if expr not in self._intervals:
            low, high = map(float, self._unpadded(expr))
            padding = PADDING if self.is_real(expr) else 0
            padded = Interval(low - padding * abs(low), high + padding * abs(high))
            self._intervals[expr] = padded if math.isfinite(low) and math.isfinite(high) else ANYTHING
        return self._intervals[expr]

    def _unpadded(self, expr: Expr) -> Interval:
        match expr:
            case Literal(value):
                doubles = nearest_double(value), prisms_double(value)
                return Interval(min(doubles), max(doubles)) if all(map(math.isfinite, doubles)) else ANYTHING
            case Apply(Op.IF, (_, yes, no)):
                first, second = self.of(yes), self.of(no)
                return Interval(min(first.lower, second.lower), max(first.upper, second.upper))
            case Apply(op, args):
                operands = [self.of(arg) for arg in args]
                if ANYTHING in (operands[1:] if op is Op.MOD else operands):
                    return ANYTHING
                return hull(op, operands, self.is_whole(args[-1] if op is Op.POW else expr))
        return self.of(expr.args[0])

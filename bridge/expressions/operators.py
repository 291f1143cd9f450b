"""The operators and functions, each with its type rule and its value, as in PRISM.

Values are total. As in IEEE arithmetic, ``1/0`` is infinite and ``mod(1, 0)`` is NaN; only a result that has to be a
whole number can fail (`FAILURES`).
"""

import enum
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from bridge.expressions import constants
from bridge.expressions.constants import Constant, is_rational


class Type(enum.IntEnum):
    """The type of an expression. An integer can stand for a later kind of number."""

    BOOL = 0
    INT = 1
    QUOTIENT = 2
    """A number that has only integers in it, but divides."""
    DOUBLE = 3
    UNKNOWN = 4
    """The type of what depends on a model that has not been built yet."""


class Rule(NamedTuple):
    """A type rule: what the operands must be, in words and as a test on which are Boolean, and the result's type."""

    wanted: str
    accepts: Callable[[Sequence[bool]], bool]
    result: Callable[[Sequence[Type]], Type]


def _of_numbers(result: Callable[[Sequence[Type]], Type]) -> Rule:
    return Rule("numbers", lambda booleans: not any(booleans), result)


_LOGIC = Rule("Boolean operands", all, lambda _: Type.BOOL)
_EQUALITY = Rule("two numbers or two Booleans", lambda booleans: booleans[0] == booleans[1], lambda _: Type.BOOL)
_CHOICE = Rule("a Boolean condition and two values of one type", lambda each: each[0] and each[1] == each[2], max)
_ORDER, _ROUNDING = _of_numbers(lambda _: Type.BOOL), _of_numbers(lambda _: Type.INT)
_ARITHMETIC, _IRRATIONAL = _of_numbers(max), _of_numbers(lambda _: Type.DOUBLE)
_DIVISION = _of_numbers(lambda types: max(*types, Type.QUOTIENT))


def _folding(pairwise: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: reduce(pairwise, operands)


def _remainders(x: Any, n: Any) -> Any:
    return np.where(n > 0, np.mod(x, n), np.nan)


class Op(enum.Enum):
    """The table. A row has the symbol, the number of operands if that is fixed, the type rule, the value on NumPy's
    doubles and Booleans, and the exact value if that needs another function.
    """

    NOT = "!", 1, _LOGIC, np.logical_not, operator.not_
    AND = "&", None, _LOGIC, _folding(operator.and_)
    OR = "|", None, _LOGIC, _folding(operator.or_)
    IMPLIES = "=>", 2, _LOGIC, operator.le
    IFF = "<=>", 2, _LOGIC, operator.eq
    IF = "?", 3, _CHOICE, np.where, lambda test, yes, no: yes if test else no
    EQUAL = "=", 2, _EQUALITY, operator.eq
    UNEQUAL = "!=", 2, _EQUALITY, operator.ne
    LESS = "<", 2, _ORDER, operator.lt
    AT_MOST = "<=", 2, _ORDER, operator.le
    GREATER = ">", 2, _ORDER, operator.gt
    AT_LEAST = ">=", 2, _ORDER, operator.ge
    NEGATIVE = "-", 1, _ARITHMETIC, operator.neg
    ADD = "+", 2, _ARITHMETIC, operator.add
    SUBTRACT = "-", 2, _ARITHMETIC, operator.sub
    MULTIPLY = "*", 2, _ARITHMETIC, operator.mul
    DIVIDE = "/", 2, _DIVISION, np.true_divide, constants.quotient
    MIN = "min", None, _ARITHMETIC, _folding(np.minimum), min
    MAX = "max", None, _ARITHMETIC, _folding(np.maximum), max
    FLOOR = "floor", 1, _ROUNDING, np.floor, math.floor
    CEIL = "ceil", 1, _ROUNDING, np.ceil, math.ceil
    ROUND = "round", 1, _ROUNDING, lambda x: np.floor(x + 0.5), lambda x: math.floor(x + Fraction(1, 2))
    POW = "pow", 2, _ARITHMETIC, np.float_power, constants.power
    MOD = "mod", 2, _ARITHMETIC, _remainders, lambda x, n: x % n if n > 0 else math.nan
    LOG = (
        "log",
        2,
        _IRRATIONAL,
        lambda x, b: np.where((b > 0) & (b != 1), np.log(x) / np.log(b), np.nan),
        constants.logarithm,
    )

    def __init__(
        self, symbol: str, arity: int | None, rule: Rule, on_arrays: Callable[..., Any], on_rationals: Any = None
    ) -> None:
        self.symbol, self.arity, self.rule, self.on_arrays = symbol, arity, rule, on_arrays
        self.on_rationals: Callable[..., Any] = on_rationals or on_arrays
        self.is_function = symbol.isalpha()

    __hash__ = object.__hash__  # Enum's own is written in Python, and operators are looked up at every node.

    def __reduce_ex__(self, _: object) -> tuple[Any, ...]:
        return getattr, (Op, self.name)

    def in_doubles(self, *operands: float) -> float | bool:
        """Its value as PRISM computes it."""
        with np.errstate(all="ignore"):
            return self.on_arrays(*map(np.float64, operands)).item()

    def exactly(self, *operands: Any) -> Constant:
        """Its true value, which is a `float` only if it is infinite or NaN, and a `Real` only if it is approximate."""
        if self.rule in (_LOGIC, _CHOICE, _EQUALITY, _ORDER):
            return self.on_rationals(*operands)
        if all(map(is_rational, operands)):
            result = self.on_rationals(*operands)
            return constants.shortened(result) if self in _GROWING and not isinstance(result, float) else result
        if self in (Op.MIN, Op.MAX) and all(each == each for each in operands):
            return self.on_rationals(*operands)
        if any(isinstance(each, float) for each in operands):
            double = self.in_doubles(*map(constants.nearest_double, operands))
            return Fraction(double) if math.isfinite(double) else double
        if isinstance(result := self.on_rationals(*operands), float) or self in ROUNDINGS:
            return result
        return constants.approximated(result, operands[0] if self in (Op.ADD, Op.SUBTRACT) else 0)


CONNECTIVES = frozenset(op for op in Op if op.rule is _LOGIC)
COMPARISONS = frozenset(op for op in Op if op.rule in (_EQUALITY, _ORDER))
ROUNDINGS = frozenset(op for op in Op if op.rule is _ROUNDING)
FUNCTIONS = {op.symbol: op for op in Op if op.is_function}
ORDERS = {op.symbol: op for op in Op if op.rule is _ORDER}
FAILURES = {
    Op.MOD: "the divisor of mod is not positive",
    **{op: f"the argument of {op.symbol} is not a finite number" for op in ROUNDINGS},
}
"""The functions that fail where their result is not finite, and what to say then."""
_GROWING = frozenset({Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE})

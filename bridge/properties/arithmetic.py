"""What the operators and functions mean, as in PRISM: in doubles on NumPy arrays, and exactly on single numbers.

Both are total. As in IEEE arithmetic, ``1/0`` is infinite and ``mod(1, 0)`` is NaN; only a result that has to be a
whole number can fail (`FAILURES`).
"""

import decimal
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from bridge.properties.syntax import CONNECTIVES, Constant, Expr

ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ROUNDINGS = frozenset({"floor", "ceil", "round"})
FAILURES = {
    "mod": "the divisor of mod is not positive",
    **{name: f"the argument of {name} is not a finite number" for name in ROUNDINGS},
}
"""The functions that fail where their result is not finite, and what to say then."""

_MAX_BITS = 100_000
"""A fraction that is longer than this is approximated, like an irrational number."""
_WORKING = decimal.Context(prec=80, Emin=-9999, Emax=9999, traps=[])
_KEPT = decimal.Context(prec=60, Emin=-9999, Emax=9999, traps=[])
_NOISE = Fraction(1, 10**50)


class Real(Fraction):
    """The result of arithmetic on constants. It also knows what PRISM, which works in doubles, gets for it.

    An irrational number is given to 60 digits, with `is_rational` false.
    """

    __slots__ = ("double", "is_rational")
    double: float
    is_rational: bool

    @classmethod
    def of(cls, value: Fraction | int, double: float, is_rational: bool) -> "Real":
        real = cls(value)
        real.double, real.is_rational = double, is_rational
        return real


def nearest_double(value: Constant) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def prisms_double(value: Constant) -> float:
    return value.double if isinstance(value, Real) else nearest_double(value)


def is_rational(value: Constant) -> bool:
    return value.is_rational if isinstance(value, Real) else not isinstance(value, float)


_COMMON: dict[str, Callable[..., Any]] = {
    **ORDERINGS,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
}
ON_ARRAYS: dict[str, Callable[..., Any]] = {
    **_COMMON,
    "/": np.true_divide,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "floor": np.floor,
    "ceil": np.ceil,
    "round": lambda value: np.floor(value + 0.5),
    "pow": np.float_power,
    "mod": lambda value, divisor: np.where(divisor > 0, np.mod(value, divisor), np.nan),
    "log": lambda value, base: np.where((base > 0) & (base != 1), np.log(value) / np.log(base), np.nan),
}


def in_doubles(name: str, *operands: float) -> float | bool:
    with np.errstate(all="ignore"):
        return ON_ARRAYS[name](*map(np.float64, operands)).item()


def exactly(name: str, *operands: Any) -> Constant:
    """The true value. It is a `float` only if it is infinite or NaN, and a `Real` only if it is approximate."""
    if all(map(is_rational, operands)):
        return _finite_result(name, operands)
    if name in ORDERINGS or (name in ("min", "max") and all(each == each for each in operands)):
        return _ON_RATIONALS[name](*operands)
    if any(isinstance(each, float) for each in operands):
        double = in_doubles(name, *map(nearest_double, operands))
        return Fraction(double) if math.isfinite(double) else double
    result = _finite_result(name, operands)
    if name in ROUNDINGS or isinstance(result, float):
        return result
    if name in ("+", "-") and abs(result) < _NOISE * abs(operands[0]):  # All known digits have cancelled.
        result = 0
    return _approximate(_decimal(result))


def _finite_result(name: str, operands: tuple[Any, ...]) -> Any:
    if name == "/" and operands[1] == 0:
        return in_doubles(name, (operands[0] > 0) - (operands[0] < 0), 0)
    result = _ON_RATIONALS[name](*operands)
    if name in ("+", "-", "*", "/") and _bits(result) > _MAX_BITS:
        return _approximate(_decimal(result))
    return result


def _bits(value: int | Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def _decimal(value: int | Fraction) -> decimal.Decimal:
    return _WORKING.divide(value.numerator, value.denominator)


def _approximate(value: decimal.Decimal) -> Constant:
    value = _KEPT.plus(value)
    return Real.of(Fraction(value), float(value), False) if value.is_finite() else float(value)


def _power(base: Any, exponent: Any) -> Constant:
    if base == 0:
        return math.inf if exponent < 0 else base + (exponent == 0)
    if exponent.denominator != 1 or (abs(base) != 1 and abs(exponent) * _bits(base) > _MAX_BITS):
        return _approximate(_WORKING.power(_decimal(base), _decimal(exponent)))
    if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0:
        return base**exponent
    return Fraction(base) ** int(exponent)


def _logarithm(value: int | Fraction, base: int | Fraction) -> Constant:
    if base <= 0 or base == 1:
        return math.nan
    return _approximate(_WORKING.divide(_WORKING.ln(_decimal(value)), _WORKING.ln(_decimal(base))))


_ON_RATIONALS: dict[str, Callable[..., Any]] = {
    **_COMMON,
    "/": lambda left, right: Fraction(left) / right,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda value: math.floor(value + Fraction(1, 2)),
    "pow": _power,
    "mod": lambda value, divisor: value % divisor if divisor > 0 else math.nan,
    "log": _logarithm,
}


def simplest_fraction(number: float) -> Fraction:
    """The fraction that a double stands for: a short one that rounds to it, else its shortest decimal."""
    short = Fraction(number).limit_denominator(10**7)
    return short if float(short) == number else Fraction(repr(number))


def is_boolean(value: Any) -> bool:
    return isinstance(value, bool | np.bool_) or (isinstance(value, np.ndarray) and value.dtype == bool)


def function_of(expr: Expr) -> str:
    return expr.value if expr.op == "call" else expr.op


def require_types(expr: Expr, booleans: list[bool]) -> None:
    """`booleans` tells for each operand whether it is a Boolean."""
    if expr.op in CONNECTIVES:
        fits, wanted = all(booleans), "Boolean operands"
    elif expr.op == "?":
        fits, wanted = booleans[0] and booleans[1] == booleans[2], "a Boolean condition and two values of one type"
    elif expr.op in ("=", "!="):
        fits, wanted = booleans[0] == booleans[1], "two numbers or two Booleans"
    else:
        fits, wanted = not any(booleans), "numbers"
    if not fits:
        raise expr.error(f"{'-' if expr.op == 'neg' else function_of(expr)!r} needs {wanted}")


def connect(op: str, operands: list[Any]) -> Any:
    if op == "!":
        return np.logical_not(operands[0])
    if op == "=>":
        return np.logical_or(np.logical_not(operands[0]), operands[1])
    return reduce({"&": np.logical_and, "|": np.logical_or, "<=>": np.equal}[op], operands)


def transcendental(name: str, *operands: Any) -> Constant:
    """``sin`` or ``cos`` of a number, or ``pi`` or ``const_e``, to 60 digits."""
    import flint

    if any(isinstance(each, float) for each in operands):
        return math.nan
    with flint.ctx.workprec(400):
        ball = getattr(flint.arb, name)(*(flint.arb(flint.fmpq(*each.as_integer_ratio())) for each in operands))
        if ball.is_exact():
            return int(ball.unique_fmpz())
        result = _approximate(decimal.Decimal(ball.mid().str(80, radius=False)))
    is_noise = any(not is_rational(each) and abs(result) < _NOISE * abs(each) for each in operands)  # As in sin(π).
    return 0 if is_noise else result

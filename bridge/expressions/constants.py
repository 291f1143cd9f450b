"""Single values. A number is exact where it can be, and otherwise has 60 digits."""

import decimal
import math
from fractions import Fraction
from typing import Any

Constant = bool | int | Fraction | float
"""A single value. A `float` is infinite or NaN."""

_MAX_BITS = 100_000
"""The most bits of an exact fraction. A longer one is approximated, like an irrational number."""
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


def shortened(value: int | Fraction) -> Constant:
    """The value, or its approximation if it is too long a fraction."""
    return _approximate(_decimal(value)) if _bits(value) > _MAX_BITS else value


def approximated(value: int | Fraction, cancelled_from: Any = 0) -> Constant:
    """A result of approximate operands. It is 0 if a subtraction from such an operand has left no known digit."""
    return _approximate(_decimal(0 if abs(value) < _NOISE * abs(cancelled_from) else value))


def _bits(value: int | Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def _decimal(value: int | Fraction) -> decimal.Decimal:
    return _WORKING.divide(value.numerator, value.denominator)


def _approximate(value: decimal.Decimal) -> Constant:
    value = _KEPT.plus(value)
    return Real.of(Fraction(value), float(value), False) if value.is_finite() else float(value)


def power(base: Any, exponent: Any) -> Constant:
    if base == 0:
        return math.inf if exponent < 0 else base + (exponent == 0)
    if exponent.denominator != 1 or (abs(base) != 1 and abs(exponent) * _bits(base) > _MAX_BITS):
        return _approximate(_WORKING.power(_decimal(base), _decimal(exponent)))
    if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0:
        return base**exponent
    return Fraction(base) ** int(exponent)


def logarithm(value: int | Fraction, base: int | Fraction) -> Constant:
    if base <= 0 or base == 1:
        return math.nan
    return _approximate(_WORKING.divide(_WORKING.ln(_decimal(value)), _WORKING.ln(_decimal(base))))


def quotient(left: int | Fraction, right: int | Fraction) -> Constant:
    return Fraction(left) / right if right else math.inf * ((left > 0) - (left < 0))


def simplest_fraction(number: float) -> Fraction:
    """The fraction that a double stands for: a short one that rounds to it, else its shortest decimal."""
    short = Fraction(number).limit_denominator(10**7)
    return short if float(short) == number else Fraction(repr(number))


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


def fraction_text(fraction: Fraction | float) -> str:
    """A fraction in full, or "Infinity" for a float. Python would refuse integers of more than 4,300 digits."""
    from flint import fmpq

    if isinstance(fraction, float):
        return "Infinity" if fraction > 0 else "-Infinity"
    return str(fmpq(fraction.numerator, fraction.denominator))

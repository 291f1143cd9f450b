"""Rational functions of some parameters, in lowest terms, on python-flint's polynomials."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm
from typing import Any

import flint

from ubacore.errors import LimitError
from ubacore.options import Limits

_PAIRS_PER_TERM = 3000
"""How many pairs of terms one product may multiply, over the limit on terms. That many take some seconds."""
_log = logging.getLogger("ubacore")


class Functions:
    """The field of the functions of these parameters. One that gets too large raises a `LimitError`."""

    def __init__(self, names: Sequence[str], limits: Limits) -> None:
        self.names, self._limits = tuple(names), limits
        self._ring = flint.fmpq_mpoly_ctx.get(("x", len(names)), "deglex")
        self.one, self.most_terms = self._ring.constant(1), 0

    def number(self, value: Any) -> "Function":
        return Function(self._ring.constant(flint.fmpq(*value.as_integer_ratio())), self.one, self)

    def parameter(self, name: str) -> "Function":
        return Function(self._ring.gen(self.names.index(name)), self.one, self)

    def product(self, first: Any, second: Any) -> Any:
        """The product of two polynomials, unless that would take too long."""
        if first is self.one or second is self.one:
            return second if first is self.one else first
        if len(first) * len(second) > _PAIRS_PER_TERM * self._limits.function_terms:
            raise self._too_large()
        return first * second

    def quotient(self, top: Any, bottom: Any) -> "Function":
        """The function of two polynomials that have no common factor."""
        if bottom is not self.one:
            if (leading := bottom.leading_coefficient()) != 1:
                top, bottom = top / leading, bottom / leading
            bottom = self.one if bottom.is_one() or top.is_zero() else bottom
        if (terms := len(top) + len(bottom)) > self.most_terms:
            if terms > self._limits.function_terms:
                raise self._too_large()
            if terms.bit_length() > max(self.most_terms.bit_length(), 8):  # One SCC can take long to eliminate.
                _log.info("closed form: %s terms", f"{terms:,}")
            self.most_terms = terms
        return Function(top, bottom, self)

    def cancelled(self, top: Any, bottom: Any) -> tuple[Any, Any]:
        if bottom is self.one or (common := top.gcd(bottom)).is_one():
            return top, bottom
        return top / common, bottom / common

    def _too_large(self) -> LimitError:
        exceeded = self._limits.exceeded("function_terms", "the number of terms of a function")
        return LimitError(f"{exceeded}, or leave fewer constants open; --sensitivity and sweeps have no such limit")


@dataclass(slots=True, eq=False)
class Function:
    """A quotient whose `bottom` has the leading coefficient 1."""

    top: Any
    bottom: Any
    field: Functions

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Function) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash(tuple(str(each) if len(each) < 9 else (len(each), *each.degrees()) for each in self._parts()))

    def _parts(self) -> tuple[Any, Any]:
        return self.top, self.bottom

    @property
    def constant(self) -> Fraction | None:
        """Its value, if that depends on no parameter."""
        if self.bottom is not self.field.one or not self.top.is_constant():
            return None
        return _fraction(self.top.leading_coefficient())

    def __neg__(self) -> "Function":
        return Function(-self.top, self.bottom, self.field)

    def __add__(self, other: "Function") -> "Function":
        field = self.field
        if not self or not other:
            return self or other
        if self.bottom is other.bottom or self.bottom == other.bottom:
            return field.quotient(*field.cancelled(self.top + other.top, self.bottom))
        # Only a factor that the two denominators share can cancel (Henrici).
        common = self.bottom.gcd(other.bottom)
        own, others = self.bottom / common, other.bottom / common
        top, common = field.cancelled(field.product(self.top, others) + field.product(other.top, own), common)
        return field.quotient(top, field.product(field.product(own, others), common))

    def __sub__(self, other: "Function") -> "Function":
        return self + -other

    def __rsub__(self, number: int) -> "Function":
        return self.field.number(number) - self

    def __mul__(self, other: "Function") -> "Function":
        field = self.field
        (a, d), (c, b) = field.cancelled(self.top, other.bottom), field.cancelled(other.top, self.bottom)
        return field.quotient(field.product(a, c), field.product(b, d))

    def __truediv__(self, other: "Function") -> "Function":
        if not other:
            raise ZeroDivisionError
        return self * self.field.quotient(other.bottom, other.top)

    def __rtruediv__(self, number: int) -> "Function":
        return self.field.number(number) / self

    def __pow__(self, exponent: int) -> "Function":
        if exponent <= 0:
            return 1 / self**-exponent if exponent else self.field.number(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __str__(self) -> str:
        """Text with whole coefficients, which PRISM and SymPy read alike."""
        top, bottom = ([(powers, _fraction(each)) for powers, each in part.terms()] for part in self._parts())
        coefficients = [each for _, each in (*top, *bottom)]
        scale = Fraction(
            lcm(*(each.denominator for each in coefficients)), gcd(*(each.numerator for each in coefficients))
        )
        above, below = (_sum_text(terms, scale, self.field.names) for terms in (top, bottom))
        if below == "1":
            return above
        return f"{f'({above})' if len(top) > 1 else above}/{f'({below})' if len(bottom) > 1 or '*' in below else below}"


def _fraction(number: Any) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _sum_text(terms: list[tuple[tuple[int, ...], Fraction]], scale: Fraction, names: tuple[str, ...]) -> str:
    parts: list[str] = []
    for powers, coefficient in terms[::-1] if terms and terms[0][1] < 0 < terms[-1][1] else terms:  # As in 1 - p.
        factors = [
            name if power == 1 else f"{name}^{power}" for name, power in zip(names, powers, strict=True) if power
        ]
        # PRISM reads -p^2 as (-p)^2.
        needs_a_one = not factors or (not parts and coefficient < 0 and "^" in factors[0])
        size = str(flint.fmpz(int(abs(coefficient * scale))))
        sign = ("-" if coefficient < 0 else "") if not parts else " - " if coefficient < 0 else " + "
        parts.append(sign + "*".join([size, *factors] if size != "1" or needs_a_one else factors))
    return "".join(parts) or "0"

"""Vectors of numbers of either sign: doubles with a bound on their error, or else rationals."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from ubacore.chains.chain import EPSILON, doubles_of
from ubacore.runtime.jit import Bools, Floats
from ubacore.solvers.bounds import UNDERFLOW, Bounds

OUTWARDS = 1 + 8 * EPSILON
"""The factor that covers the rounding of a radius."""


@dataclass(frozen=True)
class Signed:
    """Each number is within its `radius` of its `middle`. If that is not finite, nothing is known of the number.

    Rationals are python-flint's, and have the radius 0.
    """

    middle: np.ndarray
    radius: Floats

    @classmethod
    def of(cls, numbers: np.ndarray, exact: bool, error: float = 0.0) -> Self:
        """These doubles or fractions, which unless they are `exact` may be off by that relative error."""
        if exact:
            from flint import fmpq

            entries = numbers.tolist()
            converted = {each: fmpq(*each.as_integer_ratio()) for each in set(entries)}
            return cls._exactly(np.fromiter((converted[each] for each in entries), object, len(entries)))
        middle = doubles_of(numbers)
        if not error and numbers.dtype != object:
            return cls(middle, np.zeros(len(middle)))
        return cls(middle, np.abs(middle) * (1.01 * error + EPSILON) + UNDERFLOW * (middle != 0))

    @classmethod
    def between(cls, lower: Floats, upper: Floats) -> Self:
        middle = lower / 2 + upper / 2
        return cls(middle, np.maximum(upper - middle, middle - lower) * OUTWARDS)

    @classmethod
    def zeros(cls, count: int, exact: bool) -> Self:
        return cls.of(np.zeros(count), exact)

    @classmethod
    def _exactly(cls, rationals: np.ndarray) -> Self:
        return cls(rationals, np.zeros(len(rationals)))

    @property
    def is_exact(self) -> bool:
        return bool(self.middle.dtype == object)

    @property
    def may_be_nonzero(self) -> Bools:
        return (self.middle != 0) | (self.radius != 0)

    @property
    def is_surely_nonzero(self) -> Bools:
        return self.middle != 0 if self.is_exact else np.abs(self.middle) > self.radius

    def fractions(self) -> list[Fraction]:
        return [Fraction(int(each.p), int(each.q)) for each in self.middle.tolist()]

    def ends(self) -> tuple[Floats, Floats]:
        """A lower and an upper bound on each number."""
        if self.is_exact:
            return Signed.of(np.array(self.fractions(), object), exact=False).ends()
        is_known, is_point = np.isfinite(self.middle + self.radius), self.radius == 0
        lower, upper = (
            np.where(is_known, np.where(is_point, end, np.nextafter(end, far)), far)
            for end, far in ((self.middle - self.radius, -np.inf), (self.middle + self.radius, np.inf))
        )
        return lower, upper

    def positive_part(self) -> Bounds:
        """Bounds on the greater of each number and 0."""
        lower, upper = self.ends() if self.radius.any() else (self.middle, self.middle)
        return Bounds(np.maximum(lower, 0), np.maximum(upper, 0))

    def __len__(self) -> int:
        return len(self.middle)

    def __getitem__(self, index: Any) -> "Signed":
        return Signed(self.middle[index], self.radius[index])

    def replaced(self, index: Any, others: "Signed") -> "Signed":
        middle, radius = self.middle.copy(), self.radius.copy()
        middle[index], radius[index] = others.middle, others.radius
        return Signed(middle, radius)

    def __neg__(self) -> "Signed":
        return Signed(-self.middle, self.radius)

    def __add__(self, other: "Signed") -> "Signed":
        middle = self.middle + other.middle
        if self.is_exact:
            return self._exactly(middle)
        return Signed(middle, (self.radius + other.radius + EPSILON * np.abs(middle)) * OUTWARDS)

    def __sub__(self, other: "Signed") -> "Signed":
        return self + -other

    def __mul__(self, other: "Signed") -> "Signed":
        middle = self.middle * other.middle
        if self.is_exact:
            return self._exactly(middle)
        inherited = np.abs(self.middle) * other.radius + self.radius * (np.abs(other.middle) + other.radius)
        lost = UNDERFLOW * (self.may_be_nonzero & other.may_be_nonzero)
        return Signed(middle, (inherited + EPSILON * np.abs(middle)) * OUTWARDS + lost)

    def __truediv__(self, other: "Signed") -> "Signed":
        middle = self.middle / other.middle
        if self.is_exact:
            return self._exactly(middle)
        least = np.maximum(np.abs(other.middle) - other.radius, 0)
        lost = UNDERFLOW * self.may_be_nonzero
        inherited = (self.radius + np.abs(middle) * other.radius + lost * np.minimum(least, 1)) / least
        return Signed(middle, (inherited + EPSILON * np.abs(middle)) * OUTWARDS + lost)

    def scattered(self, index: np.ndarray, count: int) -> "Signed":
        """The vector of that length in which each of these numbers is added at its `index`."""
        if self.is_exact:
            np.add.at((sums := Signed.zeros(count, exact=True)).middle, index, self.middle)
            return sums
        rounding: Any = np.bincount(index, minlength=count) * EPSILON
        middle, radius, size = (
            np.bincount(index, each, count) for each in (self.middle, self.radius, abs(self.middle))
        )
        return Signed(middle.astype(np.float64), (radius + rounding * size) * (OUTWARDS + rounding))

    def total(self) -> "Signed":
        return self.scattered(np.zeros(len(self), np.intp), 1)

"""The one type for a pair of bounds, with its arithmetic."""

import sys
from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Bools, Floats

LARGEST = sys.float_info.max
NEGLIGIBLE = 1e-280
"""The least number at which doubles keep a relative precision. Below it, precision is relative to this number."""
UNDERFLOW = 1e-305
"""A strict bound on all that one row can lose below the range of doubles."""


class Bounds(NamedTuple):
    """Bounds on a vector of numbers that are not negative. It is indexed, added, multiplied and divided like one.

    Each operation rounds outwards, and keeps an upper bound of 0. It is a tuple so that kernels can take it.
    """

    lower: Floats
    upper: Floats

    def widened(self, is_positive: Bools, error: Any = 2 * EPSILON) -> "Bounds":
        """These bounds, moved outwards by a relative error and by what may have underflowed."""
        lower = np.fmax(np.minimum(self.lower, LARGEST) * (1 - error) - UNDERFLOW, 0)
        return Bounds(lower, np.where(is_positive, self.upper * (1 + error) + UNDERFLOW, 0))

    def narrowed(self, other: "Bounds") -> "Bounds":
        """The best of these bounds and of others on the same numbers."""
        return Bounds(np.fmax(self.lower, other.lower), np.fmin(self.upper, other.upper))

    def imprecise(self, precision: float) -> Bools:
        """Where the bounds are further apart than that relative precision. Infinity is precise."""
        with np.errstate(invalid="ignore"):
            return self.upper - self.lower > precision * np.maximum(self.lower, NEGLIGIBLE)

    def at(self, index: Any) -> "Bounds":
        return Bounds(self.lower[index], self.upper[index])

    def __getitem__(self, index: Any) -> "Bounds":  # type: ignore[override]
        """The same as `at`, for code that takes any vector. A type checker would expect one of the two ends."""
        return self.at(index)

    def __setitem__(self, index: Any, other: "Bounds") -> None:
        self.lower[index], self.upper[index] = other

    def __add__(self, other: "Bounds") -> "Bounds":  # type: ignore[override]
        total = Bounds(self.lower + other.lower, self.upper + other.upper)
        return total.widened(total.upper != 0)

    def __mul__(self, other: "Bounds") -> "Bounds":  # type: ignore[override]
        product = Bounds(self.lower * other.lower, self.upper * other.upper)
        return product.widened((self.upper != 0) & (other.upper != 0))

    def __truediv__(self, other: "Bounds") -> "Bounds":
        return Bounds(self.lower / other.upper, self.upper / other.lower).widened(self.upper != 0)

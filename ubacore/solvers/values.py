"""Values with bounds, one for each state of interest."""

import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from ubacore.chain import SMALLEST
from ubacore.jit import Bools, Floats

BELOW_ONE = 1 - 2.0**-53
LARGEST = sys.float_info.max
NEGLIGIBLE = 1e-280
"""Below this, doubles cannot keep a relative precision, so it is asked for relative to this number."""


class Values(NamedTuple):
    value: Floats
    lower: Floats
    upper: Floats
    exact: tuple[Fraction, ...] | None = None

    @classmethod
    def within(cls, lower: Floats, upper: Floats, zero: Bools, one: Bools) -> Self:
        """The midpoints, which are 0 and 1 only where the value is known to be exactly that."""
        value = np.clip((lower + upper) / 2, SMALLEST, BELOW_ONE)
        lower, upper = np.clip(lower, 0, value), np.clip(upper, value, 1)
        for array in (value, lower, upper):
            array[zero], array[one] = 0, 1
        return cls(value, lower, upper)

    @classmethod
    def certain(cls, numbers: np.ndarray, exact: bool) -> Self:
        """Each is exactly 0, 1 or infinite."""
        if exact:
            return cls.of_rationals([each if each == np.inf else int(each) for each in numbers.tolist()])
        value, lower, upper = (numbers.astype(np.float64) for _ in range(3))
        return cls(value, lower, upper)

    def selected(self, positions: np.ndarray) -> "Values":
        exact = self.exact and tuple(self.exact[each] for each in positions.tolist())
        return Values(self.value[positions], self.lower[positions], self.upper[positions], exact)

    def replaced(self, positions: np.ndarray, others: "Values") -> "Values":
        value, lower, upper = (each.copy() for each in self[:3])
        value[positions], lower[positions], upper[positions] = others[:3]
        if self.exact is None or others.exact is None:
            return Values(value, lower, upper)
        exact = np.array(self.exact, object)
        exact[positions] = others.exact
        return Values(value, lower, upper, tuple(exact))

    @classmethod
    def of_amounts(cls, lower: Floats, upper: Floats) -> Self:
        """For numbers that may be above 1. Where the bounds differ, the value is known to be positive and finite."""
        middle = np.clip(lower / 2 + upper / 2, SMALLEST, LARGEST)
        return cls(np.where(lower == upper, lower, middle), lower, upper)

    @classmethod
    def of_rationals(cls, rationals: Sequence[Any]) -> Self:
        """None is negative. Infinity is the float."""
        exact: tuple[Any, ...] = tuple(
            each if isinstance(each, float) else Fraction(int(each.numerator), int(each.denominator))
            for each in rationals
        )
        value = np.array([_nearest_of_its_kind(each) for each in exact])
        rounded = np.array([each != near for each, near in zip(exact, value.tolist(), strict=True)], bool)
        with np.errstate(over="ignore"):
            lower, upper = (np.where(rounded, np.nextafter(value, towards), value) for towards in (0, np.inf))
        return cls(value, lower, upper, exact)


def _nearest_of_its_kind(number: Fraction | float) -> float:
    """Nothing is rounded to 0, up to 1, or to infinity."""
    if 0 < number < 1:
        return min(max(float(number), SMALLEST), BELOW_ONE)
    return number if isinstance(number, float) else float(number) if number < LARGEST else LARGEST


def imprecise(lower: Floats, upper: Floats, precision: float) -> Bools:
    with np.errstate(invalid="ignore"):  # Infinity is precise.
        return upper - lower > precision * np.maximum(lower, NEGLIGIBLE)

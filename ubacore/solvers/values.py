"""Values with bounds, one for each state of interest."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from ubacore.chain import SMALLEST
from ubacore.jit import Bools, Floats

BELOW_ONE = 1 - 2.0**-53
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
    def decided(cls, one: Bools, exact: bool) -> Self:
        """Each is 0 or 1."""
        value = one.astype(np.float64)
        return cls.of_rationals(one.astype(int).tolist()) if exact else cls.within(value, value, ~one, one)

    @classmethod
    def of_rationals(cls, rationals: Sequence[Any]) -> Self:
        exact = tuple(Fraction(int(each.numerator), int(each.denominator)) for each in rationals)
        value = np.array(
            [min(max(float(each), SMALLEST), BELOW_ONE) if 0 < each < 1 else float(each) for each in exact]
        )
        rounded = np.array([each != near for each, near in zip(exact, value.tolist(), strict=True)], bool)
        lower, upper = (np.where(rounded, np.nextafter(value, towards), value) for towards in (0, 1))
        return cls(value, lower, upper, exact)


def imprecise(lower: Floats, upper: Floats, precision: float) -> Bools:
    return upper - lower > precision * np.maximum(lower, NEGLIGIBLE)

"""Values with bounds, one for each state of interest."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from ubacore.chains.chain import SMALLEST
from ubacore.runtime.jit import Bools, Floats
from ubacore.solvers.bounds import LARGEST, Bounds

BELOW_ONE = 1 - 2.0**-53


class Values(NamedTuple):
    """What the solvers have found: for each state a number, its bounds, and with ``exact`` its fraction."""

    value: Floats
    bounds: Bounds
    exact: tuple[Fraction, ...] | None = None
    blames_entries: bool = False
    """Whether the bounds may be wide only because a host has rounded the chain."""

    @classmethod
    def within(cls, bounds: Bounds, zero: Bools, one: Bools) -> Self:
        """Probabilities at their midpoints, which are 0 and 1 only where the value is known to be exactly that."""
        value = np.clip((bounds.lower + bounds.upper) / 2, SMALLEST, BELOW_ONE)
        lower, upper = np.clip(bounds.lower, 0, value), np.clip(bounds.upper, value, 1)
        for array in (value, lower, upper):
            array[zero], array[one] = 0, 1
        return cls(value, Bounds(lower, upper))

    @classmethod
    def certain(cls, numbers: np.ndarray, exact: bool) -> Self:
        """Numbers that are each exactly 0, 1 or infinite."""
        if exact:
            return cls.of_rationals([each if each == np.inf else int(each) for each in numbers.tolist()])
        value, lower, upper = (numbers.astype(np.float64) for _ in range(3))
        return cls(value, Bounds(lower, upper))

    @classmethod
    def uncertified(cls, probabilities: Floats) -> Self:
        return cls(probabilities, Bounds(np.zeros(len(probabilities)), np.ones(len(probabilities))))

    def selected(self, positions: np.ndarray) -> "Values":
        exact = self.exact and tuple(self.exact[each] for each in positions.tolist())
        return Values(self.value[positions], self.bounds.at(positions), exact)

    def replaced(self, positions: np.ndarray, others: "Values") -> "Values":
        value, bounds = self.value.copy(), Bounds(*(end.copy() for end in self.bounds))
        value[positions], bounds[positions] = others.value, others.bounds
        if self.exact is None or others.exact is None:
            return Values(value, bounds)
        exact = np.array(self.exact, object)
        exact[positions] = others.exact
        return Values(value, bounds, tuple(exact))

    @classmethod
    def of_amounts(cls, bounds: Bounds) -> Self:
        """Numbers that may be above 1. Where the bounds differ, the value is known to be positive and finite."""
        middle = np.clip(bounds.lower / 2 + bounds.upper / 2, SMALLEST, LARGEST)
        return cls(np.where(bounds.lower == bounds.upper, bounds.lower, middle), bounds)

    @classmethod
    def of_rationals(cls, rationals: Sequence[Any]) -> Self:
        """The values of these rationals, none of which is negative. Infinity is given as the float."""
        exact: tuple[Any, ...] = tuple(
            each if isinstance(each, float) else Fraction(int(each.numerator), int(each.denominator))
            for each in rationals
        )
        value = np.array([_nearest_of_its_kind(each) for each in exact])
        rounded = np.array([each != near for each, near in zip(exact, value.tolist(), strict=True)], bool)
        with np.errstate(over="ignore"):
            lower, upper = (np.where(rounded, np.nextafter(value, towards), value) for towards in (0, np.inf))
        return cls(value, Bounds(lower, upper), exact)


def _nearest_of_its_kind(number: Fraction | float) -> float:
    """The nearest double, except that nothing is rounded to 0, up to 1, or to infinity."""
    if 0 < number < 1:
        return min(max(float(number), SMALLEST), BELOW_ONE)
    return number if isinstance(number, float) else float(number) if number < LARGEST else LARGEST

"""Numbers with bounds, for arithmetic over results."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any, Self

import numpy as np

from bridge.properties.arithmetic import ON_ARRAYS, ON_RATIONALS, ORDERINGS, function_of
from bridge.properties.syntax import Expr
from ubacore.chain import EPSILON
from ubacore.jit import Bools, Floats
from ubacore.result import Result
from ubacore.solvers.values import Values

_WITHOUT_ROUNDING = frozenset({"neg", "min", "max", "floor", "ceil", "round", "mod"})


@dataclass(frozen=True)
class Numbers:
    """One number per state. Bounds are NaN where nothing is certified. `exact` holds fractions, if they are known."""

    value: Floats
    lower: Floats
    upper: Floats
    exact: np.ndarray | None = None
    is_probability: bool = False
    """If so, `value` is 0 or 1 only where the probability is exactly that."""

    @classmethod
    def of_fractions(cls, fractions: Sequence[Any] | np.ndarray) -> Self:
        value = np.array([float(min(max(each, -(10**308)), 10**308)) for each in fractions])
        rounded = np.array([each != near for each, near in zip(fractions, value.tolist(), strict=True)], bool)
        lower, upper = (np.where(rounded, np.nextafter(value, towards), value) for towards in (-np.inf, np.inf))
        return cls(value, lower, upper, np.array(fractions, object))

    @classmethod
    def of_result(cls, result: Result) -> Self:
        if not result.certified:
            return cls.uncertified(result.values)
        exact = None if result.exacts is None else np.array(result.exacts, object)
        return cls(result.values, result.lowers, result.uppers, exact, is_probability=True)

    @classmethod
    def uncertified(cls, values: np.ndarray) -> Self:
        unknown = np.full(len(values), np.nan)
        return cls(values.astype(np.float64), unknown, unknown, values if values.dtype == object else None)

    @classmethod
    def of_column(cls, values: np.ndarray, exact: bool) -> Self:
        """The values of a state expression. Any but whole numbers may have been rounded."""
        value = values.astype(np.float64)
        slack = np.where(value == np.floor(value), 0, 8 * EPSILON * np.abs(value))
        fractions = np.array([simplest_fraction(each) for each in value.tolist()], object) if exact else None
        return cls(value, value - slack, value + slack, fractions)

    @property
    def certified(self) -> bool:
        return not np.isnan(self.lower).any()

    def __getitem__(self, index: Any) -> "Numbers":
        exact = None if self.exact is None else self.exact[index]
        return Numbers(self.value[index], self.lower[index], self.upper[index], exact, self.is_probability)

    def as_probability(self, zero: Bools, one: Bools) -> "Numbers":
        """The same numbers, known to be probabilities that are 0 and 1 just there."""
        if not self.certified:
            return self
        return Numbers(*Values.within(self.lower, self.upper, zero, one)[:3], self.exact, is_probability=True)

    def imprecise(self, precision: float, floor: float = 0.0) -> Bools:
        with np.errstate(invalid="ignore"):
            scale = np.maximum(np.minimum(np.abs(self.lower), np.abs(self.upper)), floor)
            return (self.upper - self.lower > precision * scale) | (
                np.isinf(self.upper - self.lower) & (self.exact is None)
            )


def simplest_fraction(number: float) -> Fraction:
    """The fraction that a double stands for: a short one that rounds to it, else its shortest decimal."""
    short = Fraction(number).limit_denominator(10**7)
    return short if float(short) == number else Fraction(repr(number))


def choose(condition: Bools, yes: Numbers, no: Numbers) -> Numbers:
    exact = None if yes.exact is None or no.exact is None else np.where(condition, yes.exact, no.exact)
    value, lower, upper = (
        np.where(condition, getattr(yes, name), getattr(no, name)) for name in ("value", "lower", "upper")
    )
    return Numbers(value, lower, upper, exact, yes.is_probability and no.is_probability)


def calculate(expr: Expr, operands: list[Numbers]) -> Numbers:
    """Interval arithmetic. Each operator is monotone in each operand on either side of 0, so the corners suffice."""
    name = function_of(expr)
    if name in ("min", "max") and len(operands) > 2:
        return reduce(lambda left, right: calculate(expr, [left, right]), operands)
    irrational = name == "log" or (name == "pow" and (operands[1].value % 1).any())
    if all(each.exact is not None for each in operands) and not irrational:
        try:
            fractions = [ON_RATIONALS[name](*row) for row in zip(*(each.exact for each in operands), strict=True)]
        except (ZeroDivisionError, OverflowError):
            raise expr.error("division by zero" if name in ("/", "mod") else "the result is out of range") from None
        certified = all(each.certified for each in operands)
        return Numbers.of_fractions(fractions) if certified else Numbers.uncertified(np.array(fractions, object))

    function = ON_ARRAYS[name]
    with np.errstate(all="ignore"):
        value = function(*(each.value for each in operands))
        if not all(each.certified for each in operands):
            return Numbers.uncertified(value)
        ends = [[each.lower, each.upper] for each in operands]
        if name == "pow":
            ends[0].append(np.clip(0, operands[0].lower, operands[0].upper))
        corners = [function(*corner) for corner in itertools.product(*ends)]
        lower, upper = reduce(np.minimum, corners), reduce(np.maximum, corners)
        points = reduce(np.logical_and, [each.lower == each.upper for each in operands])
        if name not in _WITHOUT_ROUNDING:
            whole = reduce(
                np.logical_and, [each.lower % 1 == 0 for each in operands], (lower % 1 == 0) & (abs(lower) < 2**40)
            )
            ulps = np.where(points & whole & (not irrational), 0, 4)
            lower, upper = lower - ulps * np.abs(np.spacing(lower)), upper + ulps * np.abs(np.spacing(upper))
        unbounded = np.isnan(lower) | np.isnan(upper) | (~points & (name == "mod"))
        if name in ("/", "log"):
            pole = 0 if name == "/" else 1
            if ((operands[1].lower == pole) & (operands[1].upper == pole)).any():
                raise expr.error("division by zero")
            unbounded |= (operands[1].lower <= pole) & (pole <= operands[1].upper)
    return Numbers(value, np.where(unbounded, -np.inf, lower), np.where(unbounded, np.inf, upper))


def compare(comparison: str, left: Numbers, right: Numbers) -> tuple[Bools, Bools]:
    """The truth value, and where the bounds are too wide to be sure of it."""
    holds = ORDERINGS[comparison]
    nowhere = np.zeros(len(left.value), bool)
    if left.exact is not None and right.exact is not None:
        return holds(left.exact, right.exact).astype(bool), nowhere
    truth = holds(left.value, right.value)
    if not (left.certified and right.certified):
        return truth, nowhere
    left_point, right_point = left.lower == left.upper, right.lower == right.upper
    sure = (left.upper < right.lower) | (right.upper < left.lower) | (left_point & right_point)
    for probability, other, point in ((left, right, right_point), (right, left, left_point)):
        if probability.is_probability:
            sure |= point & ((other.value == 0) | (other.value == 1))
    return truth, ~sure


def extreme(numbers: Numbers, kind: str) -> Numbers:
    """The ``min`` or the ``max``."""
    exact = None if numbers.exact is None else getattr(numbers.exact, kind)(keepdims=True)
    value, lower, upper = (getattr(each, kind)(keepdims=True) for each in (numbers.value, numbers.lower, numbers.upper))
    return Numbers(value, lower, upper, exact, numbers.is_probability)


def total(numbers: Numbers, divisor: int) -> Numbers:
    if numbers.exact is not None and numbers.certified:
        return Numbers.of_fractions([Fraction(numbers.exact.sum()) / divisor])
    if (numbers.lower == numbers.upper).all() and (numbers.value % 1 == 0).all():
        return Numbers.of_fractions([Fraction(int(numbers.value.sum()), divisor)])
    slack = 2 * EPSILON * np.maximum(np.abs(numbers.lower), np.abs(numbers.upper))
    sums = (math.fsum(each.tolist()) for each in (numbers.value, numbers.lower - slack, numbers.upper + slack))
    value, lower, upper = (np.array([each / divisor]) for each in sums)
    return Numbers(value, lower, upper)

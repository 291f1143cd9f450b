"""Numbers with bounds, for arithmetic over results."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from typing import Any, Self

import numpy as np

from bridge.properties.arithmetic import (
    ON_ARRAYS,
    ORDERINGS,
    exactly,
    function_of,
    is_rational,
    nearest_double,
    simplest_fraction,
)
from bridge.properties.columns import UndefinedError, interleaved
from bridge.properties.syntax import Expr
from ubacore import Result
from ubacore.embedding import EPSILON, Bools, Bounds, Floats, Ints, Values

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
    may_be_infinite: bool = False
    """So it is for a reward, and for all that is made of one. Elsewhere, infinity is an error."""

    @classmethod
    def of_fractions(cls, fractions: Sequence[Any] | np.ndarray) -> Self:
        """Infinity is among them, as a float."""
        value = np.array([nearest_double(each) for each in fractions])
        rounded = np.array([each != near for each, near in zip(fractions, value.tolist(), strict=True)], bool)
        lower, upper = (np.where(rounded, np.nextafter(value, towards), value) for towards in (-np.inf, np.inf))
        is_exact = all(is_rational(each) or each in (math.inf, -math.inf) for each in fractions)
        return cls(value, lower, upper, np.array(fractions, object) if is_exact else None)

    @classmethod
    def of_result(cls, result: Result, is_reward: bool) -> Self:
        if not result.certified:
            return cls.uncertified(result.values)
        exact = None if result.exacts is None else np.array(result.exacts, object)
        return cls(result.values, result.lowers, result.uppers, exact, not is_reward, is_reward)

    @classmethod
    def uncertified(cls, values: np.ndarray) -> Self:
        unknown = np.full(len(values), np.nan)
        return cls(values.astype(np.float64), unknown, unknown, values if values.dtype == object else None)

    @classmethod
    def of_column(cls, values: np.ndarray, exact: bool) -> Self:
        """The values of a state expression. Any doubles but whole numbers may have been rounded."""
        if values.dtype == object:
            return cls.of_fractions(values)
        value = values.astype(np.float64)
        slack = np.where(value == np.floor(value), 0, 8 * EPSILON * np.abs(value))
        fractions = np.array([simplest_fraction(each) for each in value.tolist()], object) if exact else None
        return cls(value, value - slack, value + slack, fractions)

    @property
    def certified(self) -> bool:
        return not np.isnan(self.lower).any()

    def __getitem__(self, index: Any) -> "Numbers":
        exact = None if self.exact is None else self.exact[index]
        return replace(self, value=self.value[index], lower=self.lower[index], upper=self.upper[index], exact=exact)

    def as_probability(self, zero: Bools, one: Bools) -> "Numbers":
        """The same numbers, known to be probabilities that are 0 and 1 just there."""
        if not self.certified:
            return self
        within = Values.within(Bounds(np.clip(self.lower, 0, 1), np.clip(self.upper, 0, 1)), zero, one)
        return Numbers(within.value, *within.bounds, self.exact, is_probability=True)

    def imprecise(self, precision: float, floor: float = 0.0) -> Bools:
        with np.errstate(invalid="ignore"):
            scale = np.maximum(np.minimum(np.abs(self.lower), np.abs(self.upper)), floor)
            unbounded = (np.isinf(self.lower) | np.isinf(self.upper)) & (self.lower != self.upper)
            return (self.upper - self.lower > precision * scale) | (unbounded & (self.exact is None))


def choose(condition: Bools, yes: Numbers, no: Numbers) -> Numbers:
    """`yes` has the numbers for the states where `condition` holds, and `no` those for the others."""
    if condition.all() or not condition.any():
        return yes if condition.all() else no
    exact = None if yes.exact is None or no.exact is None else interleaved(condition, yes.exact, no.exact)
    value, lower, upper = (
        interleaved(condition, getattr(yes, name), getattr(no, name)) for name in ("value", "lower", "upper")
    )
    return Numbers(value, lower, upper, exact, yes.is_probability and no.is_probability, _has_reward([yes, no]))


def _has_reward(operands: list[Numbers]) -> bool:
    return any(each.may_be_infinite for each in operands)


def calculate(expr: Expr, operands: list[Numbers], states: Ints) -> Numbers:
    """An operator or a function on numbers. Raises an `UndefinedError` where the result is certainly no number."""
    name = function_of(expr)
    if name in ("min", "max") and len(operands) > 2:
        return reduce(lambda left, right: calculate(expr, [left, right], states), operands)

    def require_defined(undefined: Bools) -> None:
        if undefined.any():
            by_zero = name in ("/", "mod") and operands[1].value[undefined.argmax()] == 0
            reason = "division by zero: " * bool(by_zero) + "this is not a finite number"
            raise UndefinedError(expr, reason, int(states[undefined.argmax()]))

    certified, has_reward = all(each.certified for each in operands), _has_reward(operands)
    is_lenient = has_reward or not certified  # An infinite reward is a value, and so is a division by a reward of 0.
    if all(each.exact is not None for each in operands):
        results = [exactly(name, *row) for row in zip(*(each.exact for each in operands), strict=True)]
        require_defined(np.array([each != each if has_reward else isinstance(each, float) for each in results], bool))
        numbers = Numbers.of_fractions(results) if certified else Numbers.uncertified(np.array(results, object))
        return replace(numbers, may_be_infinite=has_reward)
    with np.errstate(all="ignore"):
        value = ON_ARRAYS[name](*(each.value for each in operands))
        points = [each.lower == each.upper if certified else np.ones(len(states), bool) for each in operands]
        deciding = points[-1] if name in ("/", "mod") else reduce(np.logical_and, points)
        require_defined(deciding & (np.isnan(value) if is_lenient else ~np.isfinite(value)))
        if not certified:
            return Numbers.uncertified(value)
        lower, upper = _enclosure(name, operands, reduce(np.logical_and, points))
    return Numbers(np.where(np.isnan(value), 0, value), lower, upper, may_be_infinite=has_reward)


def _enclosure(name: str, operands: list[Numbers], points: Bools) -> tuple[Floats, Floats]:
    """Interval arithmetic. Each operator is monotone in each operand on either side of 0, so the corners suffice."""
    ends = [[each.lower, each.upper] for each in operands]
    if name == "pow":
        ends[0].append(np.clip(0, operands[0].lower, operands[0].upper))
    corners = [ON_ARRAYS[name](*corner) for corner in itertools.product(*ends)]
    lower, upper = reduce(np.minimum, corners), reduce(np.maximum, corners)
    # Infinity stays exact, and so does 1 over it, if all corners agree.
    is_extreme = reduce(np.logical_or, [np.isinf(each.lower) & (each.lower == each.upper) for each in operands])
    is_settled = (lower == upper) & (
        is_extreme | ((name == "/") & (operands[-1].lower == 0) & (operands[-1].upper == 0))
    )
    if name not in _WITHOUT_ROUNDING:
        is_rounded = ~_is_not_rounded(name, operands, points, lower) & ~is_settled
        lower = np.where(is_rounded, lower - 4 * np.abs(np.spacing(lower)), lower)
        upper = np.where(is_rounded, upper + 4 * np.abs(np.spacing(upper)), upper)
    unbounded = np.isnan(lower) | np.isnan(upper) | (~points & (name == "mod"))
    if name in ("/", "log"):
        pole = 0 if name == "/" else 1
        unbounded |= (operands[1].lower <= pole) & (pole <= operands[1].upper) & ~is_settled
    return np.where(unbounded, -np.inf, lower), np.where(unbounded, np.inf, upper)


def _is_not_rounded(name: str, operands: list[Numbers], points: Bools, result: Floats) -> Bools:
    """Where an operand is exactly 0, or the operands and the result are small whole numbers."""
    zero = [(each.lower == 0) & (each.upper == 0) for each in operands]
    if name == "log":
        return (operands[0].lower == 1) & (operands[0].upper == 1)
    whole = [(each % 1 == 0) & (abs(each) < 2**40) for each in (result, *(operand.lower for operand in operands))]
    underflows = (result == 0) & (name == "pow")
    return zero[0] | zero[1] | (reduce(np.logical_and, whole, points) & ~underflows)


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
    return replace(numbers, value=value, lower=lower, upper=upper, exact=exact)


def total(numbers: Numbers, divisor: int) -> Numbers:
    if (infinite := np.isinf(numbers.lower) & (numbers.lower == numbers.upper)).any() and numbers.value.min() >= 0:
        return numbers[[infinite.argmax()]]
    return replace(_finite_total(numbers, divisor), may_be_infinite=numbers.may_be_infinite)


def _finite_total(numbers: Numbers, divisor: int) -> Numbers:
    if numbers.exact is not None and numbers.certified:
        return Numbers.of_fractions([numbers.exact.sum() / Fraction(divisor)])
    with np.errstate(invalid="ignore"):
        if (numbers.lower == numbers.upper).all() and (numbers.value % 1 == 0).all():
            return Numbers.of_fractions([Fraction(int(numbers.value.sum()), divisor)])
        slack = 2 * EPSILON * np.maximum(np.abs(numbers.lower), np.abs(numbers.upper))
        slack[np.isinf(slack)] = 0
    sums = (math.fsum(each.tolist()) for each in (numbers.value, numbers.lower - slack, numbers.upper + slack))
    value, lower, upper = (np.array([each / divisor]) for each in sums)
    return Numbers(value, lower, upper)

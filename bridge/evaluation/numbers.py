"""Numbers with bounds, for arithmetic over results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from typing import Any, Self

import numpy as np

from bridge.expressions import Apply, Expr, Op
from bridge.expressions.columns import UndefinedError, interleaved
from bridge.expressions.constants import is_rational, nearest_double, simplest_fraction
from bridge.expressions.intervals import Interval, hull
from bridge.expressions.operators import ROUNDINGS
from ubacore import Result
from ubacore.embedding import EPSILON, Bools, Bounds, Floats, Ints, Values

_WITHOUT_ROUNDING = frozenset({Op.NEGATIVE, Op.MIN, Op.MAX, Op.MOD, *ROUNDINGS})


@dataclass(frozen=True)
class Numbers:
    """One number per state. Its `bounds` are NaN where nothing is certified. `exact` holds any known fractions."""

    value: Floats
    bounds: Interval
    exact: np.ndarray | None = None
    is_probability: bool = False
    """Whether `value` is 0 or 1 only where the number is exactly that."""
    may_be_infinite: bool = False
    """Whether it is a reward, or made of one. Elsewhere, infinity is an error."""

    @classmethod
    def of_fractions(cls, fractions: Sequence[Any] | np.ndarray) -> Self:
        """Numbers that are known exactly. Infinity is among them as a float."""
        value = np.array([nearest_double(each) for each in fractions])
        rounded = np.array([each != near for each, near in zip(fractions, value.tolist(), strict=True)], bool)
        bounds = Interval(*(np.where(rounded, np.nextafter(value, towards), value) for towards in (-np.inf, np.inf)))
        is_exact = all(is_rational(each) or each in (math.inf, -math.inf) for each in fractions)
        return cls(value, bounds, np.array(fractions, object) if is_exact else None)

    @classmethod
    def of_result(cls, result: Result, is_reward: bool) -> Self:
        if not result.certified:
            return cls.uncertified(result.values)
        exact = None if result.exacts is None else np.array(result.exacts, object)
        return cls(result.values, Interval(result.lowers, result.uppers), exact, not is_reward, is_reward)

    @classmethod
    def uncertified(cls, values: np.ndarray) -> Self:
        unknown = np.full(len(values), np.nan)
        return cls(values.astype(np.float64), Interval(unknown, unknown), values if values.dtype == object else None)

    @classmethod
    def of_column(cls, values: np.ndarray, exact: bool) -> Self:
        """The values of a state expression. Any doubles but whole numbers may have been rounded."""
        if values.dtype == object:
            return cls.of_fractions(values)
        value = values.astype(np.float64)
        slack = np.where(value == np.floor(value), 0, 8 * EPSILON * np.abs(value))
        fractions = np.array([simplest_fraction(each) for each in value.tolist()], object) if exact else None
        return cls(value, Interval(value - slack, value + slack), fractions)

    @property
    def certified(self) -> bool:
        return not np.isnan(self.bounds.lower).any()

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> "Numbers":
        """The same kind of numbers, with a selection or a reduction applied to each of their arrays."""
        exact = None if self.exact is None else function(self.exact)
        return replace(self, value=function(self.value), bounds=Interval(*map(function, self.bounds)), exact=exact)

    def __getitem__(self, index: Any) -> "Numbers":
        return self.mapped(lambda array: array[index])

    def as_probability(self, zero: Bools, one: Bools) -> "Numbers":
        """The same numbers, known to be probabilities that are 0 and 1 just there."""
        if not self.certified:
            return self
        within = Values.within(Bounds(*np.clip(self.bounds, 0, 1)), zero, one)
        return Numbers(within.value, Interval(*within.bounds), self.exact, is_probability=True)

    def imprecise(self, precision: float, floor: float = 0.0) -> Bools:
        lower, upper = self.bounds
        with np.errstate(invalid="ignore"):
            scale = np.maximum(np.minimum(np.abs(lower), np.abs(upper)), floor)
            unbounded = (np.isinf(lower) | np.isinf(upper)) & (lower != upper)
            return (upper - lower > precision * scale) | (unbounded & (self.exact is None))


def choose(condition: Bools, yes: Numbers, no: Numbers) -> Numbers:
    """The numbers of `yes` in the states where `condition` holds, and those of `no` in the others."""
    if condition.all() or not condition.any():
        return yes if condition.all() else no
    mixed = partial(interleaved, condition)
    exact = None if yes.exact is None or no.exact is None else mixed(yes.exact, no.exact)
    kinds = yes.is_probability and no.is_probability, yes.may_be_infinite or no.may_be_infinite
    return Numbers(mixed(yes.value, no.value), Interval(*map(mixed, yes.bounds, no.bounds)), exact, *kinds)


def calculate(expr: Apply, operands: list[Numbers], states: Ints) -> Numbers:
    """An operator or a function on numbers. Raises an `UndefinedError` where the result is certainly no number."""
    op = expr.op
    divides = op in (Op.DIVIDE, Op.MOD)

    def require_defined(undefined: Bools) -> None:
        if undefined.any():
            by_zero = divides and operands[1].value[undefined.argmax()] == 0
            raise not_finite(expr, by_zero, int(states[undefined.argmax()]))

    certified, has_reward = all(each.certified for each in operands), any(each.may_be_infinite for each in operands)
    if all(each.exact is not None for each in operands):
        results = np.frompyfunc(op.exactly, len(operands), 1)(*(each.exact for each in operands))
        require_defined(np.array([each != each if has_reward else isinstance(each, float) for each in results], bool))
        numbers = Numbers.of_fractions(results) if certified else Numbers.uncertified(results)
        return replace(numbers, may_be_infinite=has_reward)
    with np.errstate(all="ignore"):
        value = op.on_arrays(*(each.value for each in operands))
        points = [each.bounds.is_point | (not certified) for each in operands]
        deciding = points[-1] if divides else reduce(np.logical_and, points)
        is_lenient = has_reward or not certified  # An infinite reward is a value, and so is a division by one of 0.
        require_defined(deciding & (np.isnan(value) if is_lenient else ~np.isfinite(value)))
        if not certified:
            return Numbers.uncertified(value)
        bounds = _enclosure(op, [each.bounds for each in operands])
    return Numbers(np.where(np.isnan(value), 0, value), bounds, may_be_infinite=has_reward)


def not_finite(expr: Expr, by_zero: bool, state: int) -> UndefinedError:
    return UndefinedError(expr, f"{'division by zero: ' if by_zero else ''}this is not a finite number", state)


def _enclosure(op: Op, operands: list[Interval]) -> Interval:
    """The `hull`, rounded outwards. Infinity stays exact, and so does 1 over it."""
    lower, upper = hull(op, operands)
    points = reduce(np.logical_and, [each.is_point for each in operands])
    if op not in _WITHOUT_ROUNDING:
        is_extreme = reduce(np.logical_or, [np.isinf(each.lower) & each.is_point for each in operands])
        is_settled = (lower == upper) & (is_extreme | ((op is Op.DIVIDE) & _is(operands[-1], 0)))
        is_rounded = ~_is_not_rounded(op, operands, points, lower) & ~is_settled
        lower = np.where(is_rounded, lower - 4 * np.abs(np.spacing(lower)), lower)
        upper = np.where(is_rounded, upper + 4 * np.abs(np.spacing(upper)), upper)
    unbounded = np.isnan(lower) | np.isnan(upper) | (~points & (op is Op.MOD))
    return Interval(np.where(unbounded, -np.inf, lower), np.where(unbounded, np.inf, upper))


def _is(bounds: Interval, number: int) -> Bools:
    return (bounds.lower == number) & (bounds.upper == number)


def _is_not_rounded(op: Op, operands: list[Interval], points: Bools, result: Floats) -> Bools:
    """Where an operand is exactly 0, or the operands and the result are small whole numbers."""
    if op is Op.LOG:
        return _is(operands[0], 1)
    whole = [(each % 1 == 0) & (abs(each) < 2**40) for each in (result, *(operand.lower for operand in operands))]
    underflows = (result == 0) & (op is Op.POW)
    return _is(operands[0], 0) | _is(operands[1], 0) | (reduce(np.logical_and, whole, points) & ~underflows)


def compare(comparison: Op, left: Numbers, right: Numbers) -> tuple[Bools, Bools]:
    """The truth value, and where the bounds are too wide to be sure of it."""
    nowhere = np.zeros(len(left.value), bool)
    if left.exact is not None and right.exact is not None:
        return comparison.on_arrays(left.exact, right.exact).astype(bool), nowhere
    truth, first, second = comparison.on_arrays(left.value, right.value), left.bounds, right.bounds
    if not (left.certified and right.certified):
        return truth, nowhere
    sure = (first.upper < second.lower) | (second.upper < first.lower) | (first.is_point & second.is_point)
    for probability, other in ((left, second), (right, first)):
        if probability.is_probability:
            sure |= _is(other, 0) | _is(other, 1)
    return truth, ~sure


def total(numbers: Numbers, divisor: int) -> Numbers:
    """Their sum over a divisor."""
    if (infinite := np.isinf(numbers.bounds.lower) & numbers.bounds.is_point).any() and numbers.value.min() >= 0:
        return numbers[[infinite.argmax()]]
    return replace(_finite_total(numbers, divisor), may_be_infinite=numbers.may_be_infinite)


def _finite_total(numbers: Numbers, divisor: int) -> Numbers:
    if numbers.exact is not None and numbers.certified:
        return Numbers.of_fractions([numbers.exact.sum() / Fraction(divisor)])
    lower, upper = numbers.bounds
    with np.errstate(invalid="ignore"):
        if (lower == upper).all() and (numbers.value % 1 == 0).all():
            return Numbers.of_fractions([Fraction(int(numbers.value.sum()), divisor)])
        slack = 2 * EPSILON * np.maximum(np.abs(lower), np.abs(upper))
        slack[np.isinf(slack)] = 0
    widened = Numbers(numbers.value, Interval(lower - slack, upper + slack))
    return widened.mapped(lambda array: np.array([math.fsum(array.tolist()) / divisor]))

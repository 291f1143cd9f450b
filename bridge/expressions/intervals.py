"""The operators on intervals: of one number over all states, or of the number in each state."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bridge.expressions.operators import Op


class Interval(NamedTuple):
    """The one type for a pair of bounds in `bridge`. They are doubles, or arrays of them."""

    lower: Any
    upper: Any

    @property
    def is_point(self) -> Any:
        return self.lower == self.upper

    def holds(self, number: float) -> Any:
        return (self.lower <= number) & (number <= self.upper)


def hull(op: Op, operands: Sequence[Interval], are_whole: bool = False) -> Interval:
    """The least and greatest value of an operator on numbers, before rounding. They are NaN if there are none.

    `are_whole` says that an exponent, or both operands of ``mod``, take only whole values. Each operator is monotone
    in each operand on either side of 0, so the corners suffice.
    """
    with np.errstate(all="ignore"):
        if op in (Op.MIN, Op.MAX):
            return Interval(*(op.on_arrays(*ends) for ends in zip(*operands, strict=True)))
        first, last, ends = operands[0], operands[-1], [tuple(each) for each in operands]
        if op is Op.POW:
            ends[0] += (np.clip(0, *first),)
        corners = [op.on_arrays(*corner) for corner in itertools.product(*ends)]
        lower, upper = Op.MIN.on_arrays(*corners), Op.MAX.on_arrays(*corners)
    if op is Op.MOD:  # Wherever it is defined.
        anything = Interval(0.0, np.maximum(last.upper - are_whole, 0))
        return _chosen(first.is_point & last.is_point, Interval(lower, upper), anything)
    if op in (Op.DIVIDE, Op.LOG):
        is_infinite = (lower == upper) & np.isinf(lower)
        return _chosen(last.holds(op is Op.LOG) & ~is_infinite, _NONE, Interval(lower, upper))
    if op is Op.POW:
        largest = np.maximum(-lower, upper) if are_whole else np.nan
        may_alternate = (first.lower < 0) & (last.lower < last.upper)
        found = _chosen(may_alternate, Interval(-largest, largest), Interval(lower, upper))
        return _chosen((first.lower < 0) & (first.upper >= 0) & (last.lower < 0), _NONE, found)
    return Interval(lower, upper)


_NONE = Interval(np.nan, np.nan)


def _chosen(condition: Any, yes: Interval, no: Interval) -> Interval:
    return Interval(np.where(condition, yes.lower, no.lower), np.where(condition, yes.upper, no.upper))

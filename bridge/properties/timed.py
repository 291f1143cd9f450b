"""Path formulas with a bound on time or reward: what such a bound means, and the one form that Storm gets right."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bridge.expressions import Bound, Expr, Literal, Op, node, op_of, walk
from bridge.expressions.nodes import Conditional, Temporal
from bridge.expressions.trees import number_of
from bridge.properties.paths import bounds_of, clocked_operators, temporal_operators
from ubacore.ltl.timing import NEEDS_A_CLOCK, Until, until_in_time


def outer_clocked(path: Expr, continuous_time: bool) -> list[Expr]:
    """The `clocked_operators`. It is an error if one stands under another temporal operator."""
    if clocked := clocked_operators(path, continuous_time):
        outer = walk(path, lambda each: each.is_path and (bool(op_of(each)) or isinstance(each, Conditional)))
        for operand in (arg for each in outer if isinstance(each, Temporal) for arg in each.operands):
            for inner in clocked_operators(operand, continuous_time):
                what = "a bound on time or reward, or a list of bounds, cannot stand under another temporal operator"
                raise inner.error(f"{what}: {NEEDS_A_CLOCK}")
    return clocked


def until_of(operator: Expr) -> Until:
    """The until with the bound of an operator on a CTMC."""
    bound = _checked(only_time_bound(operator), is_alone=True)[0]
    times = [Fraction(number_of(each)) for each in bound.limits]
    return until_in_time(bound.comparison.symbol if bound.comparison else None, times)


def only_time_bound(operator: Expr) -> Bound:
    bound, *others = bounds_of(operator)
    if others or bound.counts != "time":
        what = "a list of bounds" if others else "a bound on a reward" if bound.counts == "reward" else "C steps<=k"
        raise bound.error(f"{what} works only on a DTMC; on a CTMC, give one bound on the time")
    return bound


def one_sided(operator: Expr) -> list[Bound]:
    """The bounds of an operator, each with a comparison other than ``=``."""
    return [part for each in bounds_of(operator) for part in _checked(each, is_alone=False)]


class TimedUntil(NamedTuple):
    """A formula that holds on the paths of `until` where `if_true` holds now, and on others where `if_false` does."""

    until: Expr
    if_true: Expr
    if_false: Expr


def as_timed_until(path: Expr) -> TimedUntil:
    operator, *others = temporal_operators(path)
    if others or not isinstance(operator, Temporal) or not operator.bounds:
        raise path.error("Storm takes a bound on time or reward only on a single operator, with no condition")
    bounds = tuple(part for each in operator.bounds for part in _checked(each, is_alone=len(operator.bounds) == 1))
    operands, is_negated = operator.operands, operator.kind not in ("F", "U")
    negations = tuple(node(Op.NOT, operand) for operand in operands)
    if operator.kind == "W":
        operands = node(Op.AND, operands[0], negations[1]), node(Op.AND, *negations)
    elif is_negated:
        operands = negations

    def given(expr: Expr, truth: bool) -> Expr:
        if expr is operator:
            return Literal(truth != is_negated)
        return expr.with_args([given(arg, truth) for arg in expr.args]) if expr.is_path else expr

    until = Temporal("U" if len(operands) > 1 else "F", operands, bounds, operator.place)
    return TimedUntil(until, given(path, True), given(path, False))


def _checked(bound: Bound, is_alone: bool) -> list[Bound]:
    """The checked bound, with ``=t`` as ``[t,t]``, and an interval of a reward, or in a list, as two bounds."""
    first, last = bound.limits[0], bound.limits[-1]
    if min(number_of(first), number_of(last)) < 0:
        raise bound.error("a bound cannot be negative")
    if number_of(first) > number_of(last) or (bound.comparison is Op.LESS and number_of(first) == 0):
        raise bound.error("no time or reward is within this bound")
    if bound.comparison not in (Op.EQUAL, None):
        return [bound]
    if is_alone and bound.counts != "reward":
        return [replace(bound, comparison=None, limits=(first, last))]
    return [replace(bound, comparison=op, limits=(end,)) for op, end in ((Op.AT_LEAST, first), (Op.AT_MOST, last))]

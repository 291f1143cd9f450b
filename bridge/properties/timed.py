"""Path formulas with a bound on time or reward, reduced to the one form that both hosts get right."""

from dataclasses import replace
from typing import NamedTuple

from bridge.properties.paths import temporal_operators
from bridge.properties.rewards import uses_rewards
from bridge.properties.syntax import Expr, joined_bounds, literal, node, single_bounds


class TimedUntil(NamedTuple):
    """The formula holds on the paths of `until` where `if_true` holds now, and on the others where `if_false` does."""

    until: Expr
    if_true: Expr
    if_false: Expr


def as_timed_until(path: Expr) -> TimedUntil:
    operator, *others = temporal_operators(path)
    if others or operator.bound is None:
        raise path.error(
            "a bound on time or reward, or a list of bounds, is not a number of steps, so it cannot stand inside LTL"
        )
    bounds, (first, *second) = single_bounds(operator.bound), operator.operands
    bound = joined_bounds([part for each in bounds for part in _checked(each, is_alone=len(bounds) == 1)])
    match operator.op:
        case "F" | "U":
            operands = operator.operands
        case "G" | "R":
            operands = tuple(node("!", operand) for operand in operator.operands)
        case _:
            operands = node("&", first, node("!", *second)), node("&", node("!", first), node("!", *second))
    is_negated = operator.op not in ("F", "U")

    def given(expr: Expr, truth: bool) -> Expr:
        if expr is operator:
            return literal(truth != is_negated)
        return expr.with_args([given(arg, truth) for arg in expr.args]) if expr.is_path else expr

    until = Expr("U" if second else "F", (*operands, bound), None, operator.place)
    return TimedUntil(until, given(path, True), given(path, False))


def _checked(bound: Expr, is_alone: bool) -> list[Expr]:
    """The same bound as the hosts take it: ``=t`` as ``[t,t]``, and an interval of a reward, or in a list, as two."""
    limits, (comparison, reference) = [arg.value for arg in bound.args], bound.value
    if min(limits) < 0:
        raise bound.error("a bound cannot be negative")
    if limits[0] > limits[-1] or (comparison == "<" and limits[0] == 0):
        raise bound.error("no time or reward is within this bound")
    if comparison not in ("=", "[]"):
        return [bound]
    ends = bound.args[0], bound.args[-1]
    if is_alone and not uses_rewards(bound):
        return [replace(bound, args=ends, value=("[]", reference))]
    return [replace(bound, args=(end,), value=(each, reference)) for end, each in zip(ends, (">=", "<="), strict=True)]

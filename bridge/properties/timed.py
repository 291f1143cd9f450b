"""Path formulas with a bound on time or reward, reduced to the one form that both hosts get right."""

from dataclasses import replace
from typing import NamedTuple

from bridge.expressions import Bound, Expr, Literal, Op, node
from bridge.expressions.nodes import Temporal
from bridge.expressions.trees import number_of
from bridge.properties.paths import temporal_operators


class TimedUntil(NamedTuple):
    """A formula that holds on the paths of `until` where `if_true` holds now, and on others where `if_false` does."""

    until: Expr
    if_true: Expr
    if_false: Expr


def as_timed_until(path: Expr) -> TimedUntil:
    operator, *others = temporal_operators(path)
    if others or not isinstance(operator, Temporal) or not operator.bounds:
        raise path.error(
            "a bound on time or reward, or a list of bounds, is not a number of steps, so it cannot stand inside LTL"
        )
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
    """The same bound as the hosts take it: ``=t`` as ``[t,t]``, and an interval of a reward, or in a list, as two."""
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

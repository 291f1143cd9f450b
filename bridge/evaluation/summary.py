"""A property's single answer: its value in the initial states, as PRISM reports it."""

import contextlib
from typing import NamedTuple

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers
from bridge.expressions import Expr, Filter, Label, Name, Query, op_of, walk
from bridge.expressions.constants import fraction_text
from bridge.expressions.intervals import Interval
from bridge.expressions.operators import COMPARISONS
from ubacore.embedding import LARGEST, NEGLIGIBLE, Ints
from ubacore.errors import LimitError


class Summary(NamedTuple):
    value: float | bool | None
    range: list[float] | None = None
    bounds: Interval | None = None
    exact: str | None = None
    precise: bool = True


def precise_values(evaluator: Evaluator, expr: Expr, states: Ints) -> Values:
    """The values, evaluated again with more care if arithmetic has lost the precision, as ``1 - P=? [ … ]`` does."""
    shown = walk(expr, lambda each: not isinstance(each, Query) and op_of(each) not in COMPARISONS)
    evaluator.operators.in_fractions |= {each for each in shown if isinstance(each, Query) and each.threshold is None}
    values = evaluator.values(expr, states)
    precision = evaluator.options.precision
    for careful in evaluator.more_careful():
        if not isinstance(values, Numbers):
            break
        if values.is_probability and not evaluator.trace.blames_entries:
            break
        is_beyond_doubles = values.bounds.lower > LARGEST / 2
        if not (values.imprecise(precision, NEGLIGIBLE) & ~is_beyond_doubles).any():
            break
        with contextlib.suppress(LimitError):
            values = careful.values(expr, states)
    return values


def summarise(evaluator: Evaluator, expr: Expr) -> Summary:
    """The answer in the initial states. A Boolean must hold in all of them, and numbers that differ give a range."""
    is_range = False
    if isinstance(expr, Filter) and expr.kind == "range":
        is_range, states, expr = True, evaluator.selection(expr), expr.operand
    elif not len(states := evaluator.model.initial_states):
        states = np.zeros(1, np.int32)
        require_no_initial_state_needed(expr)
    values = precise_values(evaluator, expr, states)
    if not isinstance(values, Numbers):
        if is_range:
            raise expr.error("the filter range needs a numerical property")
        return Summary(bool(values.all()))

    options = evaluator.options
    least, most = float(values.value.min()), float(values.value.max())
    if values.exact is not None:
        alike = bool((values.exact == values.exact[0]).all())
    elif values.certified:
        only_some_are_1 = values.is_probability and least < most == 1
        overlap = values.bounds.lower.max() <= values.bounds.upper.min() and not only_some_are_1
        width = float(values.bounds.upper.max()) - float(values.bounds.lower.min())
        alike = least == most or bool(overlap and width <= options.precision * abs(least))
    else:
        alike = bool(np.isclose(least, most, rtol=1e-12, atol=0))
    single = alike and not is_range
    known = options.exact and single and values.exact is not None
    bounds = Interval(float(values.bounds.lower.min()), float(values.bounds.upper.max()))
    return Summary(
        float(values.value[0]) if single else None,
        None if single else [least, most],
        bounds if values.certified else None,
        fraction_text(values.exact[0]) if known else None,  # type: ignore[index]
        values.exact is not None or not values.imprecise(options.precision).any(),
    )


def require_no_initial_state_needed(expr: Expr) -> None:
    """Refuse, for a model without an initial state, a value that depends on the state. Most filters do not."""
    outer = walk(expr, lambda each: not isinstance(each, Filter))
    by_state = ("argmin", "argmax", "print", "printall")
    if any(
        each.kind in by_state if isinstance(each, Filter) else isinstance(each, Name | Label | Query) for each in outer
    ):
        raise expr.error(
            'the model has no initial state, since it gives no state the label "init"; choose the states with a '
            "filter, as in filter(max, …)"
        )

"""A property's single answer: its value in the initial states, as PRISM reports it."""

import contextlib
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers
from bridge.properties.syntax import Expr, walk
from ubacore.embedding import LARGEST, NEGLIGIBLE, Ints
from ubacore.errors import LimitError


class Summary(NamedTuple):
    value: float | bool | None
    range: list[float] | None = None
    lower: float | None = None
    upper: float | None = None
    exact: str | None = None
    precise: bool = True


def precise_values(evaluator: Evaluator, expr: Expr, states: Ints) -> Values:
    """Arithmetic can lose the precision, as ``1 - P=? [ … ]`` does. Then the property is evaluated with more care."""
    values = evaluator.values(expr, states)
    precision = evaluator.options.precision
    for careful in evaluator.more_careful():
        if not isinstance(values, Numbers):
            break
        if values.is_probability and not evaluator.trace.blames_entries:
            break
        is_beyond_doubles = values.lower > LARGEST / 2
        if not (values.imprecise(precision, NEGLIGIBLE) & ~is_beyond_doubles).any():
            break
        with contextlib.suppress(LimitError):
            values = careful.values(expr, states)
    return values


def summarise(evaluator: Evaluator, expr: Expr) -> Summary:
    """A Boolean must hold in all initial states. Numbers that differ there give a range."""
    is_range = expr.op == "filter" and expr.value == "range"
    if is_range:
        expr, states = expr.args[0], evaluator.selection(expr)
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
        overlap = values.lower.max() <= values.upper.min() and not (values.is_probability and least < most == 1)
        alike = least == most or bool(
            overlap and values.upper.max() - values.lower.min() <= options.precision * abs(least)
        )
    else:
        alike = bool(np.isclose(least, most, rtol=1e-12, atol=0))
    single = alike and not is_range
    known = options.exact and single and values.exact is not None
    lower, upper = (float(values.lower.min()), float(values.upper.max())) if values.certified else (None, None)
    return Summary(
        float(values.value[0]) if single else None,
        None if single else [least, most],
        lower,
        upper,
        fraction_text(values.exact[0]) if known else None,  # type: ignore[index]
        values.exact is not None or not values.imprecise(options.precision).any(),
    )


def require_no_initial_state_needed(expr: Expr) -> None:
    """For a model that has none: the value must be the same in all states, as that of most filters is."""
    outer = walk(expr, lambda each: each.op != "filter")
    by_state = ("argmin", "argmax", "print", "printall")
    if any(
        each.op in ("name", "label", "P", "host") or (each.op == "filter" and each.value in by_state) for each in outer
    ):
        raise expr.error(
            'the model has no initial state, since it gives no state the label "init"; choose the states with a '
            "filter, as in filter(max, …)"
        )


def fraction_text(fraction: Fraction | float) -> str:
    """Python refuses to print integers of more than 4,300 digits; flint does not. A float is infinite."""
    from flint import fmpq

    if isinstance(fraction, float):
        return "Infinity" if fraction > 0 else "-Infinity"
    return str(fmpq(fraction.numerator, fraction.denominator))

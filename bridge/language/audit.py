"""Looking through a built model for the hazards that could not be ruled out before."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bridge.expressions import Expr, Where, located
from bridge.expressions.columns import evaluate
from bridge.expressions.constants import nearest_double
from bridge.language.canonical import Canonical, Watch
from bridge.language.hazards import Hazard
from bridge.messages import describe_state
from ubacore.errors import InputError

State = Mapping[str, np.ndarray]
"""Each variable with its value, in an array of one entry."""
Search = Callable[[Expr], State | None]
"""A way to find a reachable state that meets a condition."""


def audit(canonical: Canonical, search: Search) -> list[str]:
    """Raise the error of a faulty command that can be reached. Returns the reasons not to certify any result."""
    require_none(canonical, canonical.hazards, search)
    caveats = [
        f"{expr.place}: this is decided in doubles, whose rounding may differ from exact arithmetic"
        for expr in canonical.writer.inexact[:1]
    ]
    if canonical.has_too_many_terms and not canonical.rationals:
        caveats.append(
            f"{canonical.instance.source}: so many synchronised branches may be added up in one state that their "
            "rounding has no useful bound, so the result is not certified; --exact avoids that"
        )
    if found := _first(canonical, canonical.doubts, search):
        doubt, state = found
        caveats.append(spoilt(doubt.place, describe_state(state, 0), doubt.message))
    if found := _first(canonical, canonical.large_integers, search):
        caveats.append(
            f"{found[0].place}: in state {describe_state(found[1], 0)}, Storm may have rounded this large integer, so "
            "the result is not certified; --engine compiled computes it exactly"
        )
    return caveats


def spoilt(place: Where, state: str, what: str) -> str:
    return (
        f"{place}: in state {state}, rounding may have spoilt this {what}, so the result is not certified; "
        "--exact avoids that"
    )


def require_none(canonical: Canonical, watch: Watch, search: Search) -> None:
    """Raise the error of a hazard that can be reached."""
    if found := _first(canonical, watch, search):
        hazard, state = found
        message = hazard.message
        if hazard.shown:
            value = nearest_double(_value_in(canonical, hazard.shown, state))
            message = message.format("not a number" if value != value else f"{value:.12g}".replace("inf", "infinity"))
            message += "" if math.isfinite(value) else "; is there a division by zero?"
        raise InputError(located(hazard.place, f"in state {describe_state(state, 0)}, {message}"))


def _first(canonical: Canonical, watch: Watch, search: Search) -> tuple[Hazard, State] | None:
    """A hazard and a state in which it holds."""
    if not watch.hazards or (state := search(watch.condition)) is None:
        return None
    holding = (hazard for hazard in watch.hazards if _value_in(canonical, hazard.condition, state))
    return next(holding, watch.hazards[0]), state


def _value_in(canonical: Canonical, expr: Expr, state: State) -> Any:
    return evaluate(expr, lambda use: state[use.name], np.array([0]), canonical.instance.exact)[0]

"""Looking through a built model for the hazards that could not be ruled out before."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from bridge.language.canonical import Canonical, Watch
from bridge.language.hazards import Hazard
from bridge.messages import describe_state
from bridge.properties.arithmetic import nearest_double
from bridge.properties.columns import evaluate
from bridge.properties.places import located
from bridge.properties.rewards import selected_reward
from bridge.properties.syntax import Expr
from ubacore.embedding import Ints
from ubacore.errors import InputError


class Built(Protocol):
    size: int

    def values(self, expr: Expr, states: Ints) -> np.ndarray: ...

    def variables(self) -> Mapping[str, np.ndarray]: ...


def audit(canonical: Canonical, model: Built) -> list[str]:
    """Raise the error of a faulty command that can be reached. Returns the reasons not to certify any result."""
    _require_none(canonical, canonical.hazards, model)
    caveats = [
        f"{expr.place}: this is decided in doubles, whose rounding may differ from exact arithmetic"
        for expr in canonical.writer.inexact[:1]
    ]
    if found := _first(canonical, canonical.doubts, model):
        doubt, state = found
        caveats.append(
            f"{doubt.place}: in state {describe_state(model.variables(), state)}, rounding may have spoilt this "
            f"{doubt.message}, so the result is not certified; --exact avoids that"
        )
    return caveats


def audited_reward(canonical: Canonical, model: Built, use: Expr, selector: str) -> int:
    """The number, from 1, of the reward structure that `use` selects, which must be finite wherever it is earned."""
    names = [structure.name for structure in canonical.instance.rewards]
    number = selected_reward(use, selector, names, are_ordered=True)
    _require_none(canonical, canonical.reward_hazards[number - 1], model)
    return number


def _require_none(canonical: Canonical, watch: Watch, model: Built) -> None:
    if found := _first(canonical, watch, model):
        hazard, state = found
        message = hazard.message
        if hazard.shown:
            value = nearest_double(_value_in(canonical, hazard.shown, model, state))
            message = message.format("not a number" if value != value else f"{value:.12g}".replace("inf", "infinity"))
        raise InputError(located(hazard.place, f"in state {describe_state(model.variables(), state)}, {message}"))


def _first(canonical: Canonical, watch: Watch, model: Built) -> tuple[Hazard, int] | None:
    """A hazard and a state in which it holds: the same ones on every host."""
    if not watch.hazards:
        return None
    states = np.flatnonzero(model.values(watch.condition, np.arange(model.size, dtype=np.int32)))
    if not len(states):
        return None
    columns = [column[states] for column in model.variables().values()]
    state = int(states[np.lexsort(columns[::-1])[0] if columns else 0])
    holding = (hazard for hazard in watch.hazards if _value_in(canonical, hazard.condition, model, state))
    return next(holding, watch.hazards[0]), state


def _value_in(canonical: Canonical, expr: Expr, model: Built, state: int) -> float:
    variables = model.variables()
    return evaluate(expr, lambda use: variables[use.value], np.array([state]), canonical.instance.exact)[0]

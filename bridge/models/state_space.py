"""State expressions evaluated on columns of variable values, where the host has not evaluated them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bridge.host import LoadedModel
from bridge.properties.arithmetic import plain_value
from bridge.properties.parser import parse_path
from bridge.properties.syntax import Expr


def column_of(
    expr: Expr,
    size: int,
    variable: Callable[[Expr], np.ndarray],
    formulas: Mapping[str, str],
    loaded: LoadedModel | None,
) -> np.ndarray:
    """`variable` gives the column of a name that is no formula or constant of the model."""

    def lookup(use: Expr) -> Any:
        if use.value in formulas:
            return plain_value(parse_path(formulas[use.value], f"formula {use.value}"), lookup)
        constant = loaded.constant(use.value) if loaded else None
        return variable(use) if constant is None else constant

    value = plain_value(expr, lookup)
    return value if isinstance(value, np.ndarray) else np.full(size, value if isinstance(value, bool) else float(value))


def variable_in(variables: Mapping[str, np.ndarray], use: Expr, advice: str) -> np.ndarray:
    """The column of a variable, or an error; `advice` says how to get variables where the model has none."""
    if use.value not in variables:
        known = f"the variables are {', '.join(variables)}" if variables else f"the model has no variables: {advice}"
        raise use.error(f"{use.value} is no variable, formula or defined constant (labels need quotes); {known}")
    return variables[use.value]

"""Wording that the readers of models and both hosts share."""

from collections.abc import Mapping

import numpy as np

from bridge.properties.syntax import Expr
from ubacore.errors import InputError


def describe_state(variables: Mapping[str, np.ndarray], state: int) -> str:
    values = ", ".join(f"{name}={str(column[state]).lower()}" for name, column in variables.items())
    return f"({values})" if values else str(state)


def unknown_label(expr: Expr, known: list[str]) -> InputError:
    names = ", ".join(f'"{name}"' for name in sorted(known))
    return expr.error(f'unknown label "{expr.value}"; the model has {names}')


def unknown_variable(use: Expr, known: list[str], advice: str = "") -> InputError:
    """`advice` says how to get variables where the model has none."""
    others = f"the variables are {', '.join(known)}" if known else f"the model has no variables: {advice}"
    return use.error(f"{use.value} is no variable, formula or defined constant (labels need quotes); {others}")


def unsupported_type(source: str, kind: str) -> InputError:
    return InputError(
        f"{source} is of type {kind.upper()}; only DTMCs and CTMCs are supported, because unambiguous automata are "
        "unsound where a model has nondeterministic choices (a PRISM model with no type keyword is an MDP)"
    )

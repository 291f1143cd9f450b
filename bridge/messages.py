"""Wording that the readers of models and both hosts share."""

from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from bridge.expressions import Label, Name
from ubacore.errors import InputError

_MOST_GUESSED = 10_000
_NO_VARIABLES = "add a .sta file, or in stormpy build with BuilderOptions.set_build_state_valuations()"


def describe_state(variables: Mapping[str, np.ndarray], state: int) -> str:
    values = ", ".join(f"{name}={str(column[state]).lower()}" for name, column in variables.items())
    return f"({values})" if values else str(state)


def unknown_label(expr: Label, known: Iterable[str], states: Iterable[object] = ()) -> InputError:
    """The error for a label that is not `known`, nor the name of one of these `states`."""
    names, of_states = [f'"{name}"' for name in sorted(known)], [f'"{each}"' for each in islice(states, _MOST_GUESSED)]
    guess, more = _guess(f'"{expr.name}"', names + of_states), " and the names of its states" if of_states else ""
    return expr.error(f'unknown label "{expr.name}"; the model has {", ".join(names)}{more}{guess}')


def unknown_variable(use: Name, known: list[str], advice: str = _NO_VARIABLES) -> InputError:
    """The error for a name that the model lacks. `advice` says how to get variables where it has none."""
    others = f"the variables are {', '.join(known)}" if known else f"the model has no variables: {advice}"
    operators = use.name[: len(use.name) - len(use.name.lstrip("FGX"))]
    rest = use.name.removeprefix(operators)
    guess = f"; did you mean {' '.join(operators)} {rest}?" if operators and rest in known else _guess(use.name, known)
    return use.error(f"{use.name} is no variable, formula or defined constant (labels need quotes); {others}{guess}")


def _guess(name: str, known: list[str]) -> str:
    import difflib

    return "".join(f"; did you mean {each}?" for each in difflib.get_close_matches(name, known, 1, cutoff=0.75))


def unsupported_type(source: str, kind: str) -> InputError:
    return InputError(
        f"{source} is of type {kind.upper()}; only DTMCs and CTMCs are supported, because unambiguous automata are "
        "unsound where a model has nondeterministic choices (a PRISM model with no type keyword is an MDP)"
    )

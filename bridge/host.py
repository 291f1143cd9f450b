"""What the bridge needs from Storm and from PRISM."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from bridge.properties.syntax import Constant, Expr
from ubacore.chain import Chain
from ubacore.errors import InputError
from ubacore.jit import Bools, Floats, Ints


class Callbacks(Protocol):
    """What a host may ask of the bridge while it evaluates one of its own operators."""

    def truth(self, expr: Expr, states: Ints) -> Bools: ...

    def path_probabilities(self, query: Expr, states: Ints) -> Floats: ...


@dataclass
class HostAnswer:
    """The host's own answer to a property."""

    name: str
    value: float | bool | None = None
    range: list[float] | None = None
    exact: str | None = None
    seconds: float | None = None
    error: str | None = None
    automaton_states: int | None = None
    product_states: int | None = None


@dataclass(frozen=True)
class Needs:
    """What the properties will want of a model, so that it is built once and with no more than that."""

    expressions: tuple[Expr, ...] = ()
    rewards: bool = False
    variables: bool = False
    exact: bool = False


@dataclass(frozen=True)
class HostSettings:
    """For the host's own route."""

    precision: float = 1e-6
    ltl2da_tool: str | None = None
    ltl2da_syntax: str | None = None
    automata: Mapping[str, str | InputError] = field(default_factory=dict)


class Model(Protocol):
    """A built DTMC or CTMC."""

    host_name: str
    size: int
    continuous_time: bool
    initial_states: Ints

    def chain(self, exact: bool = False) -> Chain:
        """The (embedded) chain without labels; with `exact`, in the model's own fractions."""

    def label(self, expr: Expr) -> Bools: ...

    def values(self, expr: Expr) -> np.ndarray:
        """A plain expression in every state."""

    def variables(self) -> dict[str, np.ndarray]:
        """The value of each variable in every state, in order of declaration."""

    def delegate(self, query: Expr, states: Ints, bridge: Callbacks) -> np.ndarray:
        """The host's values for an operator that is not ours. The ``P`` operators inside it are still ours."""

    def conclude(self, expr: Expr, bridge: Callbacks) -> Any:
        """The whole property as the host's checker finds it from our path probabilities; None if it has no plug-in."""

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer: ...

    def prepare(self) -> None:
        """Get ready for the next property."""

    def abandon(self) -> None:
        """Stop whatever the host is doing for a child process that has been killed."""


class LoadedModel(Protocol):
    """A parsed model whose constants have values."""

    def constant(self, name: str) -> Constant | None: ...

    def build(self, needs: Needs) -> Model: ...


def describe_state(variables: Mapping[str, np.ndarray], state: int) -> str:
    values = ", ".join(f"{name}={str(column[state]).lower()}" for name, column in variables.items())
    return f"({values})" if values else str(state)


def unknown_label(expr: Expr, known: list[str]) -> InputError:
    names = ", ".join(f'"{name}"' for name in sorted(known))
    return expr.error(f'unknown label "{expr.value}"; the model has {names}')


def unsupported_type(source: str, kind: str) -> InputError:
    return InputError(
        f"{source} is of type {kind.upper()}; only DTMCs and CTMCs are supported, because unambiguous automata are "
        "unsound where a model has nondeterministic choices (a PRISM model with no type keyword is an MDP)"
    )

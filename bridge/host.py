"""What the bridge needs from a host, which is the tool that builds the chain.

A `Host` loads a model, a `LoadedModel` is built, and a `Model` gives its chain and answers what is not ours.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

import numpy as np

from bridge.building.builder import Builder
from bridge.expressions.constants import Constant
from bridge.expressions.nodes import Expr, Label, Query
from bridge.models.earnings import Earnings
from bridge.models.source import ModelSource
from bridge.properties.rewards import RewardUse
from ubacore import Chain
from ubacore.embedding import Bools, Floats, Ints, Options
from ubacore.errors import InputError


class Callbacks(Protocol):
    """What a host may ask of the bridge while it evaluates one of its own operators."""

    def truth(self, expr: Expr, states: Ints) -> Bools: ...

    def path_probabilities(self, query: Query, states: Ints) -> Floats: ...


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
    """Labels, and expressions over variables."""
    all_labels: bool = False
    rewards: bool = False
    variables: bool = False
    exact: bool = False

    def for_any_property(self) -> "Needs":
        return Needs(rewards=True, variables=True, exact=self.exact)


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
    full_size: int | None
    """If it is a quotient, the number of states that it stands for; 0 if they are too many to count."""
    continuous_time: bool
    initial_states: Ints
    caveats: list[str]
    """Why no result on this model is certified."""
    transients: Mapping[str, Expr]
    """JANI's transient variables, as expressions over the others."""

    def chain(self, exact: bool = False) -> Chain:
        """The (embedded) chain without labels; with `exact`, in the model's own fractions."""

    def exit_rates(self, exact: bool) -> np.ndarray:
        """Of a CTMC."""

    def label(self, expr: Label) -> Bools: ...

    def label_names(self) -> Iterable[str]: ...

    def deadlock_count(self) -> int | None:
        """None if there are some, but they cannot be counted."""

    def values(self, expr: Expr, states: Ints) -> np.ndarray:
        """An expression over variables. It raises an `UndefinedError` if it fails in one of these states."""

    def reward_number(self, use: RewardUse) -> int:
        """The number, from 1, of the reward structure that ``R{selector}`` means. It is an error if that is faulty."""

    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None:
        """That reward structure; it may give None for a negative one. `by_transition` forbids averages of actions."""

    def variables(self) -> dict[str, np.ndarray]:
        """The value of each variable in every state, in order of declaration."""

    def delegate(self, query: Query, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        """The host's values for an operator that is not ours. The ``P`` operators inside it are still ours.

        It has no threshold, and reward structures go by number.
        """

    def conclude(self, expr: Expr, bridge: Callbacks) -> Any:
        """The whole property as the host's checker finds it from our path probabilities; None if it has no plug-in."""

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer: ...

    def prepare(self, uses_checker: bool) -> None:
        """Get ready for the next property, which may want the host's own checker."""

    def abandon(self) -> None:
        """Stop whatever the host is doing for a child process that has been killed."""


class LoadedModel(Protocol):
    """A parsed model whose constants have values."""

    notes: list[str]
    most_states: float
    """As far as that is known before building; it may be infinite."""

    def definition(self, name: str) -> Expr | None:
        """What a constant or a formula stands for, in terms of variables alone."""

    def build(self, needs: Needs, builder: Builder) -> Model: ...


class Host(Protocol):
    name: str
    """As in ``--host``, and the name of its folder."""
    title: str
    """As in messages."""
    reports_automata: bool
    """Whether its own answers have the sizes of its automaton and product."""
    options: Mapping[str, str | None]
    """What `with_options` needs to open another one like it."""

    @classmethod
    def with_options(cls, options: Mapping[str, str | None]) -> Self:
        """It raises an `InputError` if the tool is not installed."""

    @property
    def version(self) -> str: ...

    def start(self) -> None:
        """Do what is no part of the time for a model."""

    def describe(self) -> str:
        """For ``uba doctor``, once it has been seen to work."""

    def load(self, source: ModelSource, constants: Mapping[str, Constant], options: Options) -> LoadedModel: ...

    def close(self) -> None: ...

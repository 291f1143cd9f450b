"""What the bridge needs from those who build a chain, and from those who check it.

A `Builder` turns a bound model into a built one, which is data. A `Checker` is a second, optional object that gives
the answer to compare with. A `Host` is a tool that offers both.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

from bridge.building.supervisor import Supervisor
from bridge.expressions import Expr, Query
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from ubacore.embedding import Bools, Floats, Ints
from ubacore.errors import InputError, TimeLimitError


class UnfitEngineError(InputError):
    """The engine cannot take this model or these properties, though a host's explicit engine may."""


class Callbacks(Protocol):
    """What a host may ask of the bridge while it evaluates a property."""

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
    timed_out: bool = False
    has_run: bool = True
    """Whether the host was asked. This, `timed_out` and what follows are no keys of the JSON, and not public."""
    copy_states: int | None = None
    """The states of the host's own copy, if the model is not the host's."""

    def fail(self, error: BaseException) -> Self:
        self.error, self.timed_out = str(error) or "out of memory", isinstance(error, TimeLimitError)
        return self


@dataclass(frozen=True)
class Needs:
    """What the properties will want of a model, so that it is built once and with no more than that."""

    expressions: tuple[Expr, ...] = ()
    """Labels, and expressions over variables."""
    all_labels: bool = False
    rewards: bool = False
    variables: bool = False
    exact: bool = False
    varied: tuple[str, ...] = ()
    """The constants of the model in which the other points of a sweep differ."""

    def for_any_property(self) -> "Needs":
        return Needs(rewards=True, variables=True, exact=self.exact)


@dataclass(frozen=True)
class HostSettings:
    """The settings for the host's own route."""

    precision: float = 1e-6
    ltl2da_tool: str | None = None
    ltl2da_syntax: str | None = None
    automata: Mapping[str, str | InputError] = field(default_factory=dict)


class Checker(Protocol):
    """A host's own model checker on one built model."""

    title: str
    """The host's name in messages."""

    def prepare(self) -> None:
        """Get ready to `conclude` the next property, perhaps in a child process."""

    def conclude(self, expr: Expr, bridge: Callbacks) -> Any:
        """The whole property as the host finds it from our path probabilities; None if it has no plug-in."""

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer: ...

    def abandon(self) -> None:
        """Stop whatever the host is doing for a child process that has been killed."""


class Built(NamedTuple):
    model: BuiltModel
    checker: Checker | None = None


Builder = Callable[[BoundModel, Needs, Supervisor], Built]


class Host(Protocol):
    name: str
    """Its name in ``--host``, which is that of its folder."""
    title: str
    """Its name in messages."""
    reports_automata: bool
    """Whether its own answers have the sizes of its automaton and product."""
    options: Mapping[str, str | None]
    """What `with_options` needs to open another one like it."""

    @classmethod
    def with_options(cls, options: Mapping[str, str | None]) -> Self:
        """The host with these options. It raises an `InputError` if the tool is not installed."""

    @property
    def version(self) -> str: ...

    def builder(self, is_symbolic: bool) -> Builder:
        """Its explicit or its symbolic builder. What this takes is no part of the time for a model."""

    def describe(self) -> str:
        """A line for ``uba doctor``, once the host has been seen to work."""

    def close(self) -> None: ...

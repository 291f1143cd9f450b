"""What a check returns."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from html import escape
from typing import Any

import numpy as np

from ubacore.errors import LimitError
from ubacore.runtime.jit import Floats, clock

NODES_DRAWN = 200
"""The largest product, in nodes, that an `Explanation` lists."""
_STATES_SHOWN = 20
_log = logging.getLogger("ubacore")


@dataclass
class Statistics:
    """How a result came about. The keys of `counters` and `seconds` depend on the route and the method."""

    route: str = ""
    automaton_states: int | None = None
    product_states: int = 0
    solvers: list[str] = field(default_factory=list)
    counters: dict[str, int] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)

    def count(self, name: str, amount: int) -> None:
        self.counters[name] = self.counters.get(name, 0) + int(amount)

    def spend(self, name: str, seconds: float) -> None:
        self.seconds[name] = self.seconds.get(name, 0.0) + seconds

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        _log.info("%s%s", name, f" ({self.product_states:,} product states)" if self.product_states else "")
        start = clock()
        try:
            yield
        finally:
            self.spend(name, clock() - start)


@dataclass(frozen=True)
class RecurrentScc:
    """An accepting recurrent SCC. `normaliser` lists (chain state, automaton state or tableau node, weight)."""

    size: int
    proof: str
    normaliser: tuple[tuple[Any, int, Fraction], ...]


@dataclass(frozen=True)
class Explanation:
    """The accepting recurrent SCCs, and the product itself if it is small.

    `nodes` are (chain state, automaton state or tableau node, recurrent SCC or -1, in the normaliser); `edges` are
    (node, node, probability). The result is the sum of the values of the nodes in `starts`.

    A tableau has the paths that violate the formula too, so there all recurrent SCCs are listed. Its `meanings` say for
    each (chain state, tableau node) above which temporal subformulas hold. An automaton has none.
    """

    recurrent_count: int
    recurrent: tuple[RecurrentScc, ...]
    nodes: tuple[tuple[Any, int, int, bool], ...] | None
    edges: tuple[tuple[int, int, float], ...] | None
    starts: tuple[int, ...] = ()
    meanings: dict[tuple[Any, int], tuple[str, ...]] | None = None


@dataclass(frozen=True)
class Witness:
    """A path that ends at the first state after which the formula is decided with probability 1.

    `probability` is 0 if it is too small for a double; `log10_probability` is right even then.
    """

    states: tuple[Any, ...]
    probability: float
    log10_probability: float
    exact: Fraction | None = None


@dataclass(frozen=True)
class Witnesses:
    """The paths that decide the formula true and false, the most probable first. A side with probability 0 has none."""

    satisfying: tuple[Witness, ...]
    violating: tuple[Witness, ...]


@dataclass(frozen=True)
class Derivative:
    """The derivative of a value by one parameter, with certified bounds. `exact` is a fraction with ``exact=True``."""

    value: float
    lower: float
    upper: float
    exact: Fraction | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The probability or the expected reward: under the initial distribution, and from each state of interest.

    Attributes
    ----------
    value, lower, upper, exact
        Under the initial distribution; None if `states` does not cover it. `exact` is a fraction with ``exact=True``.
    states, values, lowers, uppers, exacts
        The same for each state of interest, by name if it has one.
        A certified value is 0 or 1 only if the probability is exactly that.
    certified
        False for the methods ``power`` and ``rank``, whose bounds are the trivial 0 and 1.
    witnesses
        With ``witnesses=N``.
    derivatives
        With ``derivatives=…``, that of `value` by each parameter.
    """

    value: float | None
    lower: float | None
    upper: float | None
    exact: Fraction | None
    states: np.ndarray
    values: Floats
    lowers: Floats
    uppers: Floats
    exacts: tuple[Fraction, ...] | None
    certified: bool
    statistics: Statistics
    explanation: Explanation | None = None
    witnesses: Witnesses | None = None
    derivatives: dict[str, Derivative] | None = None

    def __repr__(self) -> str:
        if self.value is None:
            return f"Result(values for {len(self.states)} states)"
        bounds = f"in [{self.lower!r}, {self.upper!r}]" if self.certified else "not certified"
        return f"Result({self.value:.12g}, {bounds})"

    def _repr_html_(self) -> str:
        rows = {
            "value": repr(self).removeprefix("Result(").removesuffix(")"),
            "exact": isinstance(self.exact, Fraction) and max(self.exact.as_integer_ratio()) < 10**60 and self.exact,
            "route": self.statistics.route,
            "automaton states": self.statistics.automaton_states,
            "product states": f"{self.statistics.product_states:,}",
        }
        shown = [(name, value) for name, value in rows.items() if value]
        if len(self.states) > 1:
            by_state = zip(self.states[:_STATES_SHOWN].tolist(), self.values.tolist(), strict=False)
            shown += [(f"from {state}", f"{value:.12g}") for state, value in by_state]
        if len(self.states) > _STATES_SHOWN:
            shown.append(("…", f"{len(self.states) - _STATES_SHOWN:,} more states"))
        cells = (f"<tr><th>{escape(name)}</th><td>{escape(str(value))}</td></tr>" for name, value in shown)
        return f"<table>{''.join(cells)}</table>"


class PrecisionError(LimitError):
    """No method reached the precision. ``result`` has the bounds that do hold."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class RoundedEntriesError(PrecisionError):
    """The bounds may be wide only because a host has rounded the chain, so the model's fractions could narrow them."""

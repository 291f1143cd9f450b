"""A built model as plain arrays, which can leave the process that built it, and be kept on disk."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ubacore.embedding import Bools, Floats, Ints, indices

T = TypeVar("T")

BUILT_IN_LABELS = ("init", "deadlock")
OF_STATES, OF_STEPS, OF_TRANSITIONS = "states", "choices", "branches"
"""The parts of a reward structure: for being in a state, for leaving it (on average), and for each transition."""


@dataclass(frozen=True, kw_only=True)
class StateSpace:
    """Arrays in which the transitions of state ``s`` are ``ptr[s]`` to ``ptr[s + 1]``. Exact ones hold fractions."""

    ptr: Ints
    target: Ints
    weights: Floats
    """Probabilities. In a CTMC, they are in proportion to the rates of their row."""
    exit_rates: Floats | None
    """The total rate out of each state, or None in a DTMC."""
    fractions: np.ndarray | None = None
    """The exact probabilities or rates, if they are known."""
    labels: Mapping[str, Bools]
    """The states of each label, ``init`` among them."""
    variables: Mapping[str, np.ndarray] = field(default_factory=dict)
    rewards: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    extras: Mapping[str, Any] = field(default_factory=dict)
    """What only its builder knows the meaning of: arrays, and whatever JSON can hold."""

    @property
    def size(self) -> int:
        return len(self.ptr) - 1

    @property
    def initial_states(self) -> Ints:
        return indices(self.labels["init"]) if "init" in self.labels else np.empty(0, np.int32)

    @property
    def built_in_labels(self) -> dict[str, Bools]:
        return {name: self.labels[name] for name in BUILT_IN_LABELS if name in self.labels}

    def rates(self) -> Floats:
        """The rate of each transition, or in a DTMC its probability."""
        if self.exit_rates is None:
            return self.weights
        return self.weights * np.repeat(self.exit_rates / row_sums(self.ptr, self.weights), np.diff(self.ptr))


def row_sums(ptr: Ints, entries: np.ndarray) -> np.ndarray:
    """The sum of each row, none of which may be empty."""
    return np.add.reduceat(entries, ptr[:-1])


def narrowed(column: np.ndarray) -> np.ndarray:
    """Integers in the smallest type that holds them."""
    if column.dtype.kind not in "iu":
        return column
    largest = max(int(column.max(initial=0)), -int(column.min(initial=0)))
    return column.astype(np.min_scalar_type(-largest - 1))


class OnDemand(Mapping[str, T]):
    """A mapping that makes each value when it is first looked up. Pickled, it is a plain dictionary."""

    def __init__(self, makers: Mapping[str, Callable[[], T]]) -> None:
        self._makers = makers
        self._made: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)

"""The names of a chain's states, and users' tables that go by them. Inside the core, states are numbers."""

import contextlib
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from functools import cached_property
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from ubacore.chains.frames import in_order, states_of
from ubacore.errors import InputError
from ubacore.runtime.jit import Bools, Ints

_SHOWN = 8


class Names:
    """The name of each state. Without names, `states` is a range. `texts` are the labels that the names also are."""

    def __init__(self, states: Sequence[Hashable], texts: Sequence[str] | None = None) -> None:
        self.states, self.are_numbers, self._texts = states, isinstance(states, range), texts

    @cached_property
    def texts(self) -> tuple[str, ...]:
        return tuple(map(str, self.states) if self._texts is None else self._texts)

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        """The number for each name, and for its text: a table from a file has the row 1, but the column "1"."""
        return {str(name): at for at, name in enumerate(self.states)} | {n: at for at, n in enumerate(self.states)}

    @cached_property
    def _takes_positions(self) -> bool:
        """Whether an integer can stand for a position, since it cannot be mistaken for a name."""
        return self.are_numbers or not any(text.lstrip("-").replace(".", "", 1).isdigit() for text in self.texts)

    def find(self, name: Any) -> int | None:
        if isinstance(name, bool | np.bool_):
            return self._numbers.get(str(name))
        if isinstance(name, Integral) and self._takes_positions:
            return int(name) if 0 <= int(name) < len(self.states) else None
        with contextlib.suppress(TypeError):  # What is not hashable is no name.
            return self._numbers.get(name, self._numbers.get(str(name)))
        return None

    def number(self, name: Any, what: str) -> int:
        if (found := self.find(name)) is None:
            raise InputError(f"{what}: there is no state {_plain(name)!r}; the states are {self.listed()}")
        return found

    def listed(self) -> str:
        if self.are_numbers:
            return f"0 to {len(self.states) - 1}"
        return ", ".join(map(repr, self.states[:_SHOWN])) + ", …" * (len(self.states) > _SHOWN)

    def shown(self, state: int) -> str:
        return repr(self.states[state])

    def of(self, states: Ints) -> np.ndarray:
        """The names of these states."""
        return states if self.are_numbers else np.fromiter((self.states[at] for at in states.tolist()), object)

    def of_copies(self, origin: Ints) -> "Names":
        """The names for copies of these states. If a state has several, each name is paired with a number from 0."""
        names, seen, numbered = self.of(origin).tolist(), Counter[Hashable](), []
        for name in names:
            numbered.append((name, seen[name]))
            seen[name] += 1
        return Names(tuple(names if len(seen) == len(names) else numbered), [self.texts[at] for at in origin.tolist()])

    def as_label(self, text: str) -> Bools | None:
        """The states whose name is this text, if there are any."""
        if self.are_numbers:
            is_state = text.isascii() and text.isdigit() and len(text) < 11 and int(text) < len(self.states)
            return np.arange(len(self.states)) == int(text) if is_state else None
        return np.array(self.texts, object) == text if text in self.texts else None

    def by_state(self, values: Any, what: str) -> Any:
        """A Series or a mapping as a sequence in the order of the states, with 0 for those that a mapping lacks."""
        if not isinstance(values, Mapping):
            return in_order(values, None if self.are_numbers else self.texts, what)
        entries = [0] * len(self.states)
        for name, value in values.items():
            entries[self.number(name, what)] = value
        return entries

    def by_pairs(self, matrix: Any, what: str) -> Any:
        """A DataFrame as an array, and a mapping with pairs of numbers as its keys. Other matrices stay."""
        if hasattr(matrix, "tocsr"):
            return matrix
        if not isinstance(matrix, Mapping):
            return self.by_state(matrix, what)
        pairs = flattened(matrix)
        if self.are_numbers:
            return pairs
        number = {name: self.number(name, what) for name in dict.fromkeys(chain.from_iterable(pairs))}
        return {(number[source], number[target]): entry for (source, target), entry in pairs.items()}

    def selected(self, selection: Any, what: str) -> Ints | None:
        """The states in a name or a collection of names. None if the selection may have an entry for each state."""
        if not (self.are_numbers or isinstance(selection, Set)) and (found := self.find(selection)) is not None:
            return np.array([found], np.int32)
        if not isinstance(selection, Set) and (self.are_numbers or isinstance(selection, Mapping)):
            return None
        members = list(selection) if isinstance(selection, Iterable) and not isinstance(selection, str) else [selection]
        are_truths = members and all(isinstance(each, bool | np.bool_) for each in members)
        if are_truths and (len(members) == len(self.states) or self.find(members[0]) is None):
            return None
        return np.array([self.number(each, what) for each in members], np.int32)


def names_in(matrix: Any, may_have_gaps: bool) -> Names | None:
    """The states of a DataFrame or a mapping, unless they are numbered from 0. With rates, some may go unmentioned."""
    if isinstance(matrix, Mapping) and not hasattr(matrix, "tocsr"):  # One of SciPy's formats is a mapping too.
        states = [_plain(each) for each in dict.fromkeys(chain.from_iterable(flattened(matrix)))]
        are_whole = all(
            isinstance(each, int | float) and not isinstance(each, bool) and each % 1 == 0 for each in states
        )
        if are_whole and min(states, default=0) == 0 and (may_have_gaps or max(states, default=-1) < len(states)):
            return None
    elif (states := states_of(matrix) or []) == list(range(len(states))):
        return None
    if any(each != each or each is None for each in states):
        raise InputError("the matrix has a state whose name is missing")
    return Names(tuple(states))


def flattened(matrix: Mapping[Any, Any]) -> Mapping[tuple[Any, Any], Any]:
    """``{(source, target): entry}``, which may also be given as ``{source: {target: entry}}``."""
    if all(isinstance(row, Mapping) for row in matrix.values()):
        return {(source, target): entry for source, row in matrix.items() for target, entry in row.items()}
    for key in matrix:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise InputError(f"the keys of a matrix must be pairs (source, target), which {key!r} is not")
    return matrix


def _plain(name: Any) -> Any:
    return name.item() if isinstance(name, np.number | np.str_ | np.bool_) else name

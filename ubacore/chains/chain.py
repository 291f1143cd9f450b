"""Markov chains: validated once, then immutable flat arrays."""

import contextlib
import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from numbers import Integral
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from ubacore.chains.matrices import numbers_of, sparse_rows
from ubacore.chains.memo import Memo
from ubacore.chains.names import Names, names_in
from ubacore.chains.rates import ExactRates, Rates, as_fractions, with_a_jump_everywhere
from ubacore.errors import InputError, LimitError
from ubacore.runtime.jit import Bools, Floats, Ints, kernel, usual

T = TypeVar("T")

ROW_SUM_TOLERANCE = 1.000001e-5
"""How far a row's sum may be from 1. It is a hair above 1e-5, so that rounding does not exclude 3 × 0.33333."""
EPSILON = 2.0**-52
SMALLEST = 5e-324


class Transitions(NamedTuple):
    """A chain's graph for kernels. The transitions of state ``s`` are ``ptr[s]`` to ``ptr[s + 1]``."""

    ptr: Ints
    successor: Ints


class Rewards(NamedTuple):
    """What the paths of a chain collect: doubles or fractions, which are finite and not negative."""

    of_states: np.ndarray
    """The reward of each state, which is collected on leaving it."""
    of_transitions: np.ndarray | None = None
    error: float = 0.0
    """How far the rewards may be from the ones that were meant, relatively."""


class Chain:
    """A finite Markov chain with labelled states: in discrete time, or with `from_rates` in continuous time.

    Parameters
    ----------
    matrix
        The transition probabilities: a SciPy sparse matrix, a dense array, nested lists, a DataFrame, or a mapping from
        ``(source, target)`` to probability. `Fraction` values are kept exactly. Rows must sum to 1 within 1e-5, and are
        normalised. Stored zeros are no transitions, and entries between the same two states add up.

        The states of a mapping or a DataFrame may have names of any hashable kind. A DataFrame's columns are matched to
        its rows by name. Arguments and results then go by name, and the text of a name is also a label.
    labels
        For each label, its states: a Boolean array or Series, a set, or with names a name or a list of them.
    initial
        A state, by default the first. Or a distribution: an array, a Series or a mapping.

    Only `from_rates`, `size`, `names`, `labels`, `label`, `with_labels` and `to_matrix` are public.

    Examples
    --------
    >>> Chain([[0.5, 0.5], [0, 1]], {"done": [False, True]})
    Chain(2 states, 3 transitions, labels: done)
    >>> Chain({("sun", "rain"): 0.2, ("sun", "sun"): 0.8, ("rain", "sun"): 1}, {"wet": ["rain"]}, "rain").names
    ('sun', 'rain')
    """

    ptr: Ints
    successor: Ints
    probability: Floats
    """The probability of each transition. Each row is sorted and has each successor once; the solvers rely on that."""
    entry_error: float
    """How far a given entry may be from the one that was meant, relatively, beyond its last bit."""
    naming: Names
    rates: Rates | None = None
    shared: Memo | None = None
    """What depends on the graph alone, if other questions or chains with the same graph are to use it again."""

    def __init__(self, matrix: Any, labels: Mapping[str, Any] | None = None, initial: Any = None) -> None:
        rows = self._rows_of(matrix, has_rates=False)
        self._adopt(*rows, rates=False, describe=self.naming.shown, entry_error=0.0)
        self._mark(labels, initial)

    @classmethod
    def from_rates(cls, matrix: Any, labels: Mapping[str, Any] | None = None, initial: Any = None) -> Self:
        """A continuous-time chain. In its formulas a bound is a time, and its states earn rewards per unit of time.

        The arguments are those of `Chain`, with rates for probabilities. A negative diagonal is ignored, so a generator
        matrix will do. A state without rates stays for ever. ``X`` and `to_matrix` speak of the next jump.
        """
        chain = cls.__new__(cls)
        ptr, _, rates = rows = with_a_jump_everywhere(*cls._rows_of(chain, matrix, True), chain.naming.shown)
        cls._adopt(chain, *rows, rates=True, describe=chain.naming.shown, entry_error=0.0)
        cls._mark(chain, labels, initial)
        exit_rates = doubles_of(np.add.reduceat(rates, ptr[:-1]))
        chain.rates = Rates(exit_rates, int(np.diff(ptr).max()) * EPSILON, partial(_exact_rates, *rows))
        return chain

    def _rows_of(self, matrix: Any, has_rates: bool) -> tuple[Any, Any, Any]:
        names = names_in(matrix, may_have_gaps=has_rates)
        rows = sparse_rows((names or Names(range(0))).by_pairs(matrix, "the matrix"))
        self.naming = names or Names(range(len(rows[0]) - 1))
        return rows

    def _mark(self, labels: Mapping[str, Any] | None, initial: Any) -> None:
        self.labels = self._checked_labels({} if labels is None else labels)
        self.initial_states, self.initial_weights = _distribution(initial, self.naming)

    @classmethod
    def from_rows(
        cls,
        ptr: Any,
        successor: Any,
        weights: Any,
        *,
        rates: bool = False,
        describe: Callable[[int], str] = str,
        entry_error: float = 0.0,
    ) -> Self:
        """A chain from CSR arrays, without SciPy. With `rates`, it is the embedded chain of that CTMC."""
        chain = cls.__new__(cls)
        chain.naming = Names(range(len(ptr) - 1))
        cls._adopt(chain, ptr, successor, weights, rates=rates, describe=describe, entry_error=entry_error)
        cls._mark(chain, None, None)
        return chain

    def _adopt(
        self, ptr: Any, successor: Any, weights: Any, *, rates: bool, describe: Callable[[int], str], entry_error: float
    ) -> None:
        if len(ptr) < 2:
            raise InputError("a chain needs at least one state")
        if len(successor) >= 2**31 - 1:
            raise LimitError("chains with 2**31 transitions or more are not supported")
        self.ptr, self.successor = _own(ptr, np.int32), _own(successor, np.int32)
        self._weights, self.entry_error = np.asarray(weights), entry_error
        approximate = doubles_of(self._weights)
        found = _inspect_rows(self.transitions, approximate, rates)
        if found.bad_row >= 0:
            fault = f"they sum to {found.its_sum:.10g}"
            fault = fault if found.its_sum >= 0 else "one is negative, not a number, or leads to no state"
            state = describe(found.bad_row)
            raise InputError(f"the transitions of state {state} are not a probability distribution: {fault}")
        if found.is_untidy:
            self._tidy_rows(approximate > 0)
            approximate = doubles_of(self._weights)
            found = _inspect_rows(self.transitions, approximate, True)
        # Either way each entry is within (1.5 * row length + 2) * EPSILON of the normalised one, which solvers rely on.
        self.probability = approximate if found.is_normalised else _normalised(self.ptr, approximate)

    def _tidy_rows(self, positive: Bools) -> None:
        """Keep the `positive` entries, sort each row, and add up entries with the same successor."""
        row_keys = np.arange(self.size + 1, dtype=np.int64) << 32
        keys = (np.repeat(row_keys[:-1], np.diff(self.ptr)) | self.successor)[positive]
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        self._weights = np.add.reduceat(self._weights[positive][order], firsts)
        if self._weights.dtype != object:
            self.entry_error += (np.diff(firsts, append=len(keys)).max() - 1) * EPSILON / 2
        keys = keys[firsts]
        self.ptr, self.successor = keys.searchsorted(row_keys).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)

    def _checked_labels(self, labels: Mapping[str, Any]) -> dict[str, Bools]:
        return {name: self._mask(values, f'label "{name}"') for name, values in labels.items()}

    def _mask(self, values: Any, what: str) -> Bools:
        values = self.naming.by_state(values, what)
        if not isinstance(values, tuple) or self.naming.find(values) is None:
            with contextlib.suppress(ValueError, TypeError):  # Names of different lengths make no array.
                array = np.asarray(values)
                has_one_for_each = array.shape == (self.size,) and array.dtype.kind not in "US"
                if has_one_for_each and (array.dtype == bool or np.isin(array, (0, 1)).all()):
                    return _own(array, np.bool_)
        if (states := self.naming.selected(values, what)) is None:
            raise InputError(f"{what} must be a Boolean array with an entry for each of {self.size} states")
        return np.bincount(states, minlength=self.size) > 0

    @property
    def names(self) -> Sequence[Hashable]:
        """The states in the order of all arrays: a tuple of their names, or a range if they have none."""
        return self.naming.states

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.ptr) - 1

    @property
    def transitions(self) -> Transitions:
        return Transitions(self.ptr, self.successor)

    def with_labels(self, labels: Mapping[str, Any]) -> Self:
        """The same chain with other labels."""
        chain = copy.copy(self)
        chain.labels = self._checked_labels(labels)
        return chain

    def label(self, name: str) -> Bools:
        """The states with that label or that name, or an error that lists the labels there are."""
        if (label := self.labels.get(name)) is None and (label := self.naming.as_label(name)) is None:
            known = ", ".join(f'"{label}"' for label in sorted(self.labels)) or "none"
            states = "" if self.naming.are_numbers else f"; the states are {self.naming.listed()}"
            raise InputError(f'unknown label "{name}"; the labels are: {known}{states}')
        return label

    def to_matrix(self) -> Any:
        """The transition probabilities as a SciPy ``csr_array``."""
        from scipy.sparse import csr_array

        return csr_array((self.probability, self.successor, self.ptr), shape=(self.size, self.size), copy=True)

    def by_transition(self, source: Any, target: Any, amounts: np.ndarray) -> np.ndarray:
        """For each transition, the sum of the `amounts` between its two states. Other pairs of states are ignored."""
        keys = np.repeat(np.arange(self.size, dtype=np.int64) << 32, np.diff(self.ptr)) | self.successor
        given = np.asarray(source, np.int64) << 32 | target
        at = keys.searchsorted(given) % len(keys)
        sums = np.zeros(len(keys), amounts.dtype)
        np.add.at(sums, at[keys[at] == given], amounts[keys[at] == given])
        return sums

    def remembered(self, key: Hashable, arrays: Sequence[Any], make: Callable[[], T]) -> T:
        """What `make` gives, which may depend only on the graph, the key and these arrays."""
        return make() if self.shared is None else self.shared.get(key, arrays, make)

    @property
    def weights(self) -> np.ndarray:
        """The entries as they were given, before each row was divided by its sum."""
        return self._weights

    @property
    def error_of_sums(self) -> float:
        """The relative error of the sum of a row's entries."""
        return self.entry_error + (int(np.diff(self.ptr).max()) + 4) * EPSILON

    @property
    def has_fractions(self) -> bool:
        return bool(self._weights.dtype == object)

    @cached_property
    def rationals(self) -> "_RationalRows":
        return _RationalRows(self.ptr, self._weights)

    def __repr__(self) -> str:
        names = ", ".join(self.labels) or "none"
        return f"Chain({self.size} states, {len(self.successor)} transitions, labels: {names})"


class Conditioned(NamedTuple):
    """A conditioned chain: the paths of `chain` are those of another one, given a formula. It has the same labels."""

    chain: Chain
    origin: np.ndarray
    """The original state of each of its states, by name."""


class _RationalRows(dict[int, Any]):
    """The exact probability of each transition, as ``flint.fmpq``, normalised row by row on demand."""

    def __init__(self, ptr: Ints, weights: np.ndarray) -> None:
        self._ptr, self._weights = ptr, weights

    def __missing__(self, transition: int) -> Any:
        from flint import fmpq

        state = self._ptr.searchsorted(np.int32(transition), "right") - 1
        first, last = self._ptr[state : state + 2].tolist()
        row = [fmpq(*weight.as_integer_ratio()) for weight in self._weights[first:last].tolist()]
        total = sum(row)
        self.update(enumerate(row if total == 1 else [weight / total for weight in row], first))
        return self[transition]


def _exact_rates(ptr: Ints, successor: Ints, rates: np.ndarray) -> ExactRates:
    rates = as_fractions(rates)
    return ExactRates(Chain.from_rows(ptr, successor, rates, rates=True).rationals, np.add.reduceat(rates, ptr[:-1]))


def _own(values: Any, dtype: type) -> Any:
    return np.require(values, dtype, ["C", "W", "A"])


def doubles_of(weights: Any) -> Floats:
    """The nearest doubles, except that nothing positive becomes 0."""
    if weights.dtype != object:
        return _own(weights, np.float64)
    doubles = weights.astype(np.float64)
    zero = np.flatnonzero(doubles == 0)
    doubles[zero] = [SMALLEST * ((weight > 0) - (weight < 0)) for weight in weights[zero]]
    return doubles


def _distribution(initial: Any, names: Names) -> tuple[Ints, list[Fraction]]:
    """The support of the initial distribution, and the weights on it."""
    size, initial = len(names.states), names.by_state(initial, "initial")
    if isinstance(initial, Integral) and names.are_numbers and not 0 <= int(initial) < size:
        raise InputError(f"the initial state {initial} is not one of the chain's {size} states")
    if initial is None or (isinstance(initial, Integral) and names.are_numbers):
        return np.array([initial or 0], np.int32), [Fraction(1)]
    if not names.are_numbers and (names.find(initial) is not None or np.ndim(initial) == 0):
        return np.array([names.number(initial, "initial")], np.int32), [Fraction(1)]
    weights = numbers_of(list(initial)) if np.ndim(initial) == 1 else np.empty(0)
    doubles = doubles_of(weights)
    if len(weights) != size or not (doubles >= 0).all() or not abs(doubles.sum() - 1) <= ROW_SUM_TOLERANCE:
        raise InputError(f"initial must be a state, or {size} probabilities that sum to 1")
    support = np.flatnonzero(doubles).astype(np.int32)
    return support, [Fraction(weight) for weight in weights[support].tolist()]


class _Inspection(NamedTuple):
    bad_row: int
    """The first row that is no distribution, or -1."""
    its_sum: float
    """The sum of that row, or -1 if one of its entries is at fault."""
    is_untidy: bool
    """Whether some row has an entry 0, or successors that do not increase."""
    is_normalised: bool
    """Whether all rows sum to 1, up to rounding."""


@usual
@kernel
def _inspect_rows(transitions: Transitions, weights: Floats, rates: bool) -> _Inspection:
    ptr, successor = transitions
    size = len(ptr) - 1
    untidy = False
    normalised = True
    for state in range(size):
        total, previous = 0.0, -1
        for transition in range(ptr[state], ptr[state + 1]):
            weight = weights[transition]
            if not (0 <= weight < np.inf and 0 <= successor[transition] < size):
                return _Inspection(state, -1.0, untidy, normalised)
            untidy |= weight == 0 or successor[transition] <= previous
            previous = successor[transition]
            total += weight
        if abs(total - 1) > (ptr[state + 1] - ptr[state]) * EPSILON:
            normalised = False
            if not (0 < total < np.inf if rates else abs(total - 1) <= ROW_SUM_TOLERANCE):
                return _Inspection(state, total, untidy, normalised)
    return _Inspection(-1, 1.0, untidy, normalised)


@kernel
def _normalised(ptr: Ints, weights: Floats) -> Floats:
    result = np.empty(len(weights), np.float64)
    for state in range(len(ptr) - 1):
        total = 0.0
        for transition in range(ptr[state], ptr[state + 1]):
            total += weights[transition]
        for transition in range(ptr[state], ptr[state + 1]):
            result[transition] = max(weights[transition] / total, SMALLEST)
    return result

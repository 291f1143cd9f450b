"""The rates of a continuous-time chain. The chain itself is that of the jumps, in which a self-loop is one."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ubacore.errors import InputError
from ubacore.runtime.jit import Floats, Ints


class ExactRates(NamedTuple):
    probability: Any
    """The probability of each transition as ``flint.fmpq``, by its number."""
    exit: np.ndarray


class Rates(NamedTuple):
    """The rate of a transition is its probability times the `exit` rate of its source."""

    exit: Floats
    error: float
    """How far an exit rate may be from the one that was meant, relatively."""
    in_fractions: Callable[[], ExactRates]
    """The rates that were meant. It raises a `LimitError` if they are not known."""


def per_visit(rates: Rates | None, in_states: np.ndarray, exact: bool) -> np.ndarray:
    """The amounts for one visit to each state, which with rates lasts for 1 over the exit rate on average."""
    if rates is None:
        return in_states
    if exact:
        return as_fractions(in_states) / rates.in_fractions().exit
    with np.errstate(all="ignore"):
        amounts = in_states.astype(np.float64, copy=False) / rates.exit
    return np.where((in_states > 0) & (amounts == 0), np.nextafter(0, 1), amounts)


def as_fractions(numbers: np.ndarray) -> np.ndarray:
    return np.array([Fraction(each) for each in numbers.tolist()], object)


def with_a_jump_everywhere(
    ptr: Ints, target: Ints, rates: np.ndarray, shown: Callable[[int], str]
) -> tuple[Any, Any, Any]:
    """The rows without a generator's negative diagonal, and with a self-loop of rate 1 in those that have no rate."""
    source = np.repeat(np.arange(len(ptr) - 1), np.diff(ptr))
    is_kept = ~((source == target) & (rates < 0).astype(bool))
    source, target, rates = source[is_kept], target[is_kept], rates[is_kept]
    if not (is_valid := ((rates >= 0) & (rates < np.inf)).astype(bool)).all():
        raise InputError(f"a rate of state {shown(source[is_valid.argmin()])} is negative or not a finite number")
    idle = np.setdiff1d(np.arange(len(ptr) - 1), source[(rates > 0).astype(bool)])
    order = np.argsort(source := np.append(source, idle), kind="stable")
    rates = np.append(rates, np.ones(len(idle), rates.dtype))
    return np.searchsorted(source[order], np.arange(len(ptr))), np.append(target, idle)[order], rates[order]

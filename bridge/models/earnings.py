"""The reward structures of a built model, as arrays."""

import math
from typing import NamedTuple

import numpy as np

from bridge.models.decimals import guessed_fractions
from bridge.models.state_space import OF_STATES, OF_STEPS, OF_TRANSITIONS, StateSpace
from ubacore import Chain
from ubacore.embedding import Ints, doubles_of, owners
from ubacore.errors import InputError


class Earnings(NamedTuple):
    """Amounts that are finite and not negative, as doubles or as fractions."""

    in_states: np.ndarray
    """What each state earns per step, or in a CTMC per unit of time."""
    on_leaving: np.ndarray | None = None
    """What leaving each state earns, on average over its transitions."""
    on_transitions: np.ndarray | None = None
    """What each transition of the `Chain` earns."""
    error: float = 0.0
    """A bound on their relative error."""
    caveat: str = ""
    """Why no result with them is certified."""


Signed = dict[float, Earnings]
"""A structure as a sum of earnings, each times its key: 1 for the gains, and if there are any, -1 or infinity."""


class Steps(NamedTuple):
    """The ways to take a step in a DTMC, sorted by their source. Several may lead to one target."""

    ptr: Ints
    target: Ints
    weight: np.ndarray
    costs: dict[int, np.ndarray]
    """For some structures by number, the fraction that each step earns, with the reward of its source."""


def listed_earnings(space: StateSpace, name: str, chain: Chain, exact: bool) -> Signed:
    """The structure of that name among those that the state space lists."""
    parts = {OF_STATES: np.zeros(space.size), **space.rewards[name]}
    if not all((each > -math.inf).all() for each in parts.values()):
        raise InputError(f'the reward structure "{name}" has an entry that is no number, or is minus infinity')
    signed = {1.0: parts}
    if not all(((each >= 0) & (each < math.inf)).all() for each in parts.values()):
        signed = {sign: {part: _share(each, sign) for part, each in parts.items()} for sign in (1, -1, math.inf)}

    def earnings(parts: dict[str, np.ndarray]) -> Earnings:
        parts = {part: in_kind(each, exact) for part, each in parts.items()}
        if (on_transitions := parts.get(OF_TRANSITIONS)) is not None:
            on_transitions = chain.by_transition(owners(space.ptr), space.target, on_transitions)
        return Earnings(parts[OF_STATES], parts.get(OF_STEPS), on_transitions)

    return {sign: earnings(its) for sign, its in signed.items() if sign == 1 or any(map(np.any, its.values()))}


def _share(amounts: np.ndarray, sign: float) -> np.ndarray:
    if sign == math.inf:
        return (amounts == math.inf) * 1.0
    return np.where(amounts == math.inf, 0, np.maximum(int(sign) * amounts, 0))


def listed_steps(space: StateSpace, names: dict[int, str], exact: bool) -> Steps:
    """The transitions that a state space lists, with the costs of the structures that have these names."""
    source, costs = owners(space.ptr), {}
    for number, name in names.items():
        parts = space.rewards[name]
        if not all(np.isfinite(doubles_of(each)).all() for each in parts.values()):
            raise InputError(f'the reward structure "{name}" must be finite to be used with a bound on rewards')
        amounts = (in_kind(each, True)[... if part == OF_TRANSITIONS else source] for part, each in parts.items())
        costs[number] = sum(amounts, np.zeros(len(source), object))
    weight = in_kind(space.weights if space.fractions is None else space.fractions, exact)
    kept = np.flatnonzero(weight)
    ptr = np.searchsorted(kept, space.ptr).astype(np.int32)
    return Steps(ptr, space.target[kept], weight[kept], {number: each[kept] for number, each in costs.items()})


def in_kind(numbers: np.ndarray, exact: bool) -> np.ndarray:
    """The same numbers as fractions, or as doubles."""
    if not exact:
        return doubles_of(numbers)
    return numbers if numbers.dtype == object else guessed_fractions(numbers)

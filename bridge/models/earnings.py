"""One reward structure of a built model, as arrays."""

from typing import NamedTuple

import numpy as np

from bridge.models.decimals import guessed_fractions
from bridge.models.state_space import OF_STATES, OF_STEPS, OF_TRANSITIONS, StateSpace
from ubacore import Chain
from ubacore.embedding import doubles_of, owners


class Earnings(NamedTuple):
    """The amounts of one reward structure, as doubles or as fractions."""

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

    def is_negative(self) -> bool:
        return any(each is not None and bool((each < 0).any()) for each in self[:3])


def listed_earnings(space: StateSpace, name: str, chain: Chain, exact: bool) -> Earnings | None:
    """The structure of that name among those that the state space lists. None if a reward is not finite."""
    parts = space.rewards[name]
    if not all(np.isfinite(each.astype(np.float64)).all() for each in parts.values()):
        return None
    parts = {part: in_kind(each, exact) for part, each in {OF_STATES: np.zeros(space.size), **parts}.items()}
    if (on_transitions := parts.get(OF_TRANSITIONS)) is not None:
        on_transitions = chain.by_transition(owners(space.ptr), space.target, on_transitions)
    return Earnings(parts[OF_STATES], parts.get(OF_STEPS), on_transitions)


def in_kind(numbers: np.ndarray, exact: bool) -> np.ndarray:
    """The same numbers as fractions, or as doubles."""
    if not exact:
        return doubles_of(numbers)
    return numbers if numbers.dtype == object else guessed_fractions(numbers)

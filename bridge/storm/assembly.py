"""stormpy models that are put together from arrays, or mended."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import stormpy

from bridge.models.earnings import in_kind
from bridge.models.state_space import OF_STATES, OF_STEPS, OF_TRANSITIONS, StateSpace, row_sums
from bridge.storm import export
from ubacore.embedding import owners

_CHUNK = 1 << 18
"""The entries that go to Storm at once, in Python lists, which are several times their size."""


def for_checker(space: StateSpace, exact: bool) -> Any:
    """The model for Storm's checker.

    Each row of a DTMC is divided by its sum, as ours and PRISM's are. Storm would compute with 3 × 0.33333 as it is.
    """
    weights = space.fractions if exact and space.fractions is not None else space.rates()
    is_exact, continuous_time = weights.dtype == object, space.exit_rates is not None
    sums = row_sums(space.ptr, weights)
    if not continuous_time and (abs(sums - 1) > (0 if is_exact else 1e-12)).any():
        weights = weights / sums[owners(space.ptr)]
    number = stormpy.Rational if is_exact else float
    labeling = stormpy.models.StateLabeling(space.size)
    for name in space.labels.keys() & {"init", "deadlock"}:  # Each question brings its own.
        labeling.add_label(name)
        labeling.set_states(name, export.to_bits(space.labels[name]))
    rewards = {name: _reward_model(space, parts, number) for name, parts in space.rewards.items()}
    parts = stormpy.models.SparseModelComponents[number](_matrix(space, weights), labeling, rewards, continuous_time)
    return (stormpy.models.SparseCtmc if continuous_time else stormpy.models.SparseDtmc)[number](parts)


def as_mdp(dtmc: Any) -> Any:
    """The same model as an MDP with one choice in each state."""
    number = stormpy.Rational if dtmc.is_exact else float
    parts = stormpy.models.SparseModelComponents[number](dtmc.transition_matrix, dtmc.labeling, dtmc.reward_models)
    return stormpy.models.SparseMdp[number](parts)


def _numbers(array: np.ndarray) -> list[Any]:
    entries = array.tolist()
    if array.dtype != object:
        return entries
    rationals = {each: stormpy.Rational(str(each)) for each in set(entries)}
    return [rationals[each] for each in entries]


def _matrix(space: StateSpace, entries: np.ndarray) -> Any:
    number = stormpy.Rational if entries.dtype == object else float
    builder, source = stormpy.datastructures.SparseMatrixBuilder[number](space.size, space.size), owners(space.ptr)
    for first in range(0, len(entries), _CHUNK):
        part = slice(first, first + _CHUNK)
        builder.add_next_values(source[part].tolist(), space.target[part].tolist(), _numbers(entries[part]), [])
    return builder.build()


def _reward_model(space: StateSpace, parts: Mapping[str, np.ndarray], number: type) -> Any:
    parts = {name: in_kind(each, exact=number is not float) for name, each in parts.items()}
    vectors = [_numbers(parts[name]) if name in parts else None for name in (OF_STATES, OF_STEPS)]
    matrix = _matrix(space, parts[OF_TRANSITIONS]) if OF_TRANSITIONS in parts else None
    return stormpy.models.SparseRewardModel[number](*vectors, matrix)


def restore_rewards_in_deadlocks(model: Any, build_without_deadlocks: Callable[[], Any]) -> None:
    """Put back the state rewards of deadlocks, which Storm drops, from a model with a self-loop everywhere."""
    names = [name for name, rewards in model.reward_models.items() if rewards.has_state_rewards]
    deadlocks = np.flatnonzero(export.to_array(model.labeling.get_states("deadlock"))).tolist() if names else []
    if not deadlocks:
        return
    complete = build_without_deadlocks()
    for name in names:
        ours, theirs = model.get_reward_model(name), complete.get_reward_model(name)
        for state in deadlocks:
            ours.set_state_reward(state, theirs.get_state_reward(state))

"""stormpy models that are put together from arrays, or mended."""

from collections.abc import Callable
from typing import Any

import numpy as np
import stormpy

from bridge.models.explicit import ExplicitModel
from bridge.storm import export
from ubacore.embedding import Ints, owners


def from_explicit(explicit: ExplicitModel, exact: bool) -> Any:
    labeling = stormpy.models.StateLabeling(explicit.size)
    for name, states in explicit.labels.items():
        labeling.add_label(name)
        labeling.set_states(name, export.to_bits(states))
    weights = np.array(explicit.fractions, object if exact else np.float64)[explicit.weights]
    return _assembled(explicit.ptr, explicit.target, weights, labeling, {}, explicit.continuous_time)


def normalised(dtmc: Any) -> Any:
    """With each row divided by its sum, as ours and PRISM's are. Storm would compute with 3 × 0.33333 as it is."""
    ptr, target, weights = export.matrix_rows(dtmc)
    weights = export.exact_entries(dtmc) if dtmc.is_exact else weights
    sums = np.add.reduceat(weights, ptr[:-1])
    if (abs(sums - 1) <= (0 if dtmc.is_exact else 1e-12)).all():
        return dtmc
    return _assembled(ptr, target, weights / sums[owners(ptr)], dtmc.labeling, dtmc.reward_models, False)


def as_mdp(dtmc: Any) -> Any:
    """The same model as an MDP with one choice in each state."""
    number = stormpy.Rational if dtmc.is_exact else float
    parts = stormpy.models.SparseModelComponents[number](dtmc.transition_matrix, dtmc.labeling, dtmc.reward_models)
    return stormpy.models.SparseMdp[number](parts)


def _assembled(ptr: Ints, target: Ints, weights: np.ndarray, labeling: Any, rewards: Any, continuous_time: bool) -> Any:
    size, entries = len(ptr) - 1, weights.tolist()
    number = stormpy.Rational if weights.dtype == object else float
    if weights.dtype == object:
        rationals = {each: number(str(each)) for each in set(entries)}
        entries = [rationals[each] for each in entries]
    builder = stormpy.datastructures.SparseMatrixBuilder[number](size, size, len(entries))
    builder.add_next_values(owners(ptr).tolist(), target.tolist(), entries, [])
    parts = stormpy.models.SparseModelComponents[number](
        builder.build(), labeling, reward_models=rewards, rate_transitions=continuous_time
    )
    return (stormpy.models.SparseCtmc if continuous_time else stormpy.models.SparseDtmc)[number](parts)


def restore_rewards_in_deadlocks(model: Any, build_without_deadlocks: Callable[[], Any]) -> None:
    """Storm drops the state rewards of deadlocks. A model with a self-loop everywhere has them, in the same states."""
    names = [name for name, rewards in model.reward_models.items() if rewards.has_state_rewards]
    deadlocks = np.flatnonzero(export.to_array(model.labeling.get_states("deadlock"))).tolist() if names else []
    if not deadlocks:
        return
    complete = build_without_deadlocks()
    for name in names:
        ours, theirs = model.get_reward_model(name), complete.get_reward_model(name)
        for state in deadlocks:
            ours.set_state_reward(state, theirs.get_state_reward(state))

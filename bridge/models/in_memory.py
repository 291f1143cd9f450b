"""A user's `ubacore.Chain` as a model, which then goes the way of explicit files."""

import uuid
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.models.source import ModelSource
from bridge.models.state_space import OF_STATES, StateSpace
from ubacore import Chain, InputError
from ubacore.embedding import doubles_of, rewards_by_state

_SEVERAL_STARTS = (
    "the chain has an initial distribution, but a property has a value in each initial state, without weights; "
    "ubacore.check gives the average"
)


def source_of(chain: Chain, rewards: Mapping[str, Any] | None) -> ModelSource:
    """The chain with these reward structures. It has no label but ``init`` yet."""
    if not isinstance(rewards, Mapping | None) or not all(isinstance(name, str) for name in rewards or ()):
        raise InputError('rewards must map the name of each structure to what the states earn, as in {"cost": …}')
    structures = {name: rewards_by_state(chain, each) for name, each in (rewards or {}).items()}
    space = StateSpace(
        ptr=chain.ptr,
        target=chain.successor,
        weights=doubles_of(chain.weights),
        exit_rates=chain.rates and chain.rates.exit,
        fractions=chain.weights if chain.has_fractions else None,
        labels={"init": np.isin(np.arange(chain.size), chain.initial_states)},
        rewards={f"r{number}": {OF_STATES: each} for number, each in enumerate(structures.values())},
        extras={"rewards": [{"name": name} for name in structures], "entry_error": chain.entry_error},
    )
    names = [each if isinstance(each, str | int | float) else str(each) for each in chain.names]
    notes = (_SEVERAL_STARTS,) if len(chain.initial_states) > 1 else ()
    return ModelSource(
        "the chain", "explicit", space=space, names=np.array(names, object), notes=notes, token=uuid.uuid4().hex
    )


def with_labels(source: ModelSource, chain: Chain, used: Collection[str]) -> ModelSource:
    """The source with the chain's labels, and with those names of states that are `used` as labels."""
    assert source.space is not None
    named = {text: label for text in used if (label := chain.naming.as_label(text)) is not None}
    labels, initial = named | chain.labels, source.space.labels["init"]
    if "init" in used and not np.array_equal(labels.get("init", initial), initial):
        raise InputError('the label "init" marks the initial states, but the chain gives that name to others')
    return replace(source, space=replace(source.space, labels=labels | {"init": initial}))

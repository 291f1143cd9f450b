"""Arrays out of stormpy's objects, in bulk: iterating over a matrix in Python takes longer than the whole check."""

import json
import mmap
import tarfile
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import stormpy

from bridge.models.state_space import OF_STATES, OF_STEPS, OF_TRANSITIONS, OnDemand, StateSpace, narrowed, row_sums
from bridge.storm.quiet import storm_call
from ubacore.embedding import Bools, offsets, owners, scratch_path

_MOST_BITS = 56
"""The most bits of a packed variable that lies within eight bytes, wherever it begins."""


def state_space(model: Any) -> StateSpace:
    """The arrays of a model. Labels, variables and rewards are converted when they are first used."""
    umb = _Umb(model)
    ptr, target = (umb.array(name, "<i8").astype(np.int32) for name in ("choice-to-branches", "branch-to-target"))
    labels = {name: partial(_label, model, name) for name in sorted(model.labeling.get_labels())}
    rewards = {name: partial(_rewards, model, name, umb.rewards(name), ptr, target) for name in model.reward_models}
    return StateSpace(
        ptr=ptr,
        target=target,
        weights=umb.array("branch-to-probability", "<f8").copy(),
        exit_rates=None if model.is_discrete_time_model else umb.array("state-to-exit-rate", "<f8").copy(),
        fractions=fractions_of(entry.value for entry in model.transition_matrix) if model.is_exact else None,
        labels=OnDemand(labels),
        variables=OnDemand(_variables(model, umb)),
        rewards=OnDemand(rewards),
    )


def rational_state_space(model: Any) -> StateSpace:
    """The arrays of a parametric model whose functions are all constant. It has no bulk export, and must be small."""
    matrix = model.transition_matrix
    ptr = offsets(np.array([len(matrix.get_row(state)) for state in range(model.nr_states)]))
    target = np.array([entry.column for entry in matrix], np.int32)
    fractions = fractions_of(entry.value for entry in matrix)
    weights = fractions.astype(np.float64)
    return StateSpace(
        ptr=ptr,
        target=target,
        weights=weights,
        exit_rates=None if model.is_discrete_time_model else row_sums(ptr, weights),
        fractions=fractions,
        labels={name: _label(model, name) for name in model.labeling.get_labels()},
        rewards={name: _exact_rewards(each, ptr, target) for name, each in model.reward_models.items()},
    )


class _Umb:
    """A model in doubles as an uncompressed UMB file, which is a tar file of plain arrays."""

    def __init__(self, model: Any) -> None:
        options = stormpy.io.UmbExportOptions()
        options.compression = stormpy.io.CompressionMode.NO_COMPRESSION
        options.value_type = stormpy.io.UmbExportValueType.DOUBLE
        options.allow_choice_labeling_as_actions = options.allow_choice_origins_as_actions = False
        with scratch_path() as path, storm_call("cannot export the matrix"):
            stormpy.io.export_to_umb(model, path, options=options)
            with open(path, "rb") as file:
                self._content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                self._members = {member.name: member for member in tarfile.TarFile(fileobj=file)}
        self.index = json.loads(self._bytes("index.json").tobytes())

    def _bytes(self, name: str) -> np.ndarray:
        return np.frombuffer(self._content, np.uint8, self._members[name].size, self._members[name].offset_data)

    def array(self, name: str, dtype: str) -> np.ndarray:
        """A view of the file."""
        return self._bytes(f"{name}.bin").view(dtype)

    def rewards(self, name: str) -> dict[str, np.ndarray]:
        listed = self.index.get("annotations", {}).get("rewards", {})
        folder, its = next((folder, each) for folder, each in listed.items() if each.get("alias", "") == name)
        return {
            part: self.array(f"annotations/rewards/{folder}/{part}/values", "<f8").copy() for part in its["applies-to"]
        }


def fractions_of(numbers: Iterable[Any]) -> np.ndarray:
    """An array of Storm's exact numbers, taken one by one, since they have no bulk export."""
    texts = [str(each) for each in numbers]
    fractions = {text: Fraction(text.replace("(", "").replace(")", "")) for text in set(texts)}
    return np.array([fractions[text] for text in texts], object)


def _rewards(model: Any, name: str, doubles: dict[str, np.ndarray], ptr: Any, target: Any) -> dict[str, np.ndarray]:
    return _exact_rewards(model.get_reward_model(name), ptr, target) if model.is_exact else doubles


def _exact_rewards(rewards: Any, ptr: Any, target: Any) -> dict[str, np.ndarray]:
    parts = {}
    if rewards.has_state_rewards:
        parts[OF_STATES] = fractions_of(rewards.state_rewards)
    if rewards.has_state_action_rewards:
        parts[OF_STEPS] = fractions_of(rewards.state_action_rewards)
    if rewards.has_transition_rewards:
        matrix = rewards.transition_rewards  # A copy, which its rows do not keep alive.
        rows = (matrix.get_row(state) for state in range(len(ptr) - 1))
        given = {(state, entry.column): str(entry.value) for state, row in enumerate(rows) for entry in row}
        pairs = zip(owners(ptr).tolist(), target.tolist(), strict=True)
        parts[OF_TRANSITIONS] = fractions_of(given.get(pair, 0) for pair in pairs)
    return parts


def _label(model: Any, name: str) -> Bools:
    return to_array(model.labeling.get_states(name))


def to_array(bits: Any) -> Bools:
    """A bit vector, from its text form: the length, then 64-bit words with the first bit on top."""
    words = np.fromstring(bits.store_as_string(), np.uint64, sep=" ")
    return np.unpackbits(words[1:].astype(">u8").view(np.uint8), count=int(words[0])).view(bool)


def to_bits(array: Bools) -> Any:
    return stormpy.developer.storage.BitVector(len(array), np.flatnonzero(array).tolist())


def _variables(model: Any, umb: _Umb) -> Mapping[str, Callable[[], np.ndarray]]:
    """A maker for each variable's column, in Storm's order. Only unusual ones are taken value by value."""
    if not model.has_state_valuations():
        return {}
    valuations = model.state_valuations
    listed = sorted(valuations.get_all_variables(), key=lambda each: each.index)
    return {each.name: partial(_column, valuations, each) for each in listed} | _packed_variables(umb, model.nr_states)


def _packed_variables(umb: _Umb, size: int) -> dict[str, Callable[[], np.ndarray]]:
    """Makers for the variables that are packed: each state has a row of bits, in which they follow each other."""
    classes = umb.index.get("valuations", {}).get("states", {}).get("classes", [])
    fields = classes[0]["variables"] if len(classes) == 1 else []
    if not fields or not all(map(_bits_of, fields)):
        return {}
    packed = np.append(umb.array("valuations/states/valuations", "u1"), np.zeros(8, np.uint8))
    found: dict[str, Callable[[], np.ndarray]] = {}
    first_bit = 0
    for each in fields:
        bits = _bits_of(each)
        if "name" in each and each["type"]["type"] in ("bool", "uint") and bits <= _MOST_BITS:
            found[each["name"]] = partial(_unpacked, packed, size, first_bit, each)
        first_bit += bits
    return found


def _bits_of(field: dict[str, Any]) -> int:
    """The bits of a field, or 0 if that is not plain to see."""
    if "padding" in field or field.get("is-optional"):
        return field.get("padding", 0)
    return field["type"].get("size") or {"bool": 1, "int": 64, "uint": 64, "double": 64}.get(field["type"]["type"], 0)


def _unpacked(packed: np.ndarray, size: int, first_bit: int, field: dict[str, Any]) -> np.ndarray:
    byte, shift = divmod(first_bit, 8)
    bits = _bits_of(field)
    word = np.min_scalar_type(2 ** (shift + bits) - 1).newbyteorder("<")
    words = np.ndarray(size, word, packed, byte, ((len(packed) - 8) // size,))
    values = (words >> shift) & (2**bits - 1)
    if field["type"]["type"] == "bool":
        return values.astype(bool)
    return narrowed(values.astype(np.int64) + field["offset"] if field.get("offset") else values)


def _column(valuations: Any, variable: Any) -> np.ndarray:
    if variable.has_boolean_type():
        return to_array(valuations.get_boolean_values(variable))
    if variable.has_integer_type():
        return np.array(valuations.get_int64_values(variable), np.int64)
    try:
        return np.array(valuations.get_double_values(variable))
    except RuntimeError:
        return np.array([float(value) for value in valuations.get_values_states(variable)])

"""A reader for PRISM's ``.srew`` and ``.trew`` files. The first of each make the first structure, and so on."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bridge.models.decimals import is_number, meant_by
from bridge.models.explicit_files import REWARD_SUFFIXES, ExplicitFile
from bridge.models.state_space import OF_STATES, OF_TRANSITIONS, StateSpace
from ubacore.errors import InputError

_NAME = re.compile(r'^#\s*Reward structure:?\s*"([^"\n]*)"', re.MULTILINE)

Parallel = dict[tuple[int, ...], list[Fraction]]
"""Where the transitions file has several lines between two states, their weights in the order of the file."""


class RewardFiles(NamedTuple):
    rewards: dict[str, dict[str, np.ndarray]]
    """The structures in fractions, under the names r0, r1, …."""
    remarks: list[dict[str, Any]]
    """For each, its `name`, and perhaps an `error` or a `caveat`. An error spoils only the properties that use it."""


def read_rewards(files: Sequence[ExplicitFile], space: StateSpace, parallel: Parallel) -> RewardFiles:
    listed = RewardFiles({}, [])
    by_kind = ([each for each in files if each.suffix == suffix] for suffix in REWARD_SUFFIXES)
    for of_states, of_transitions in itertools.zip_longest(*by_kind):
        names = [found[1] for each in (of_states, of_transitions) if each and (found := _NAME.search(each.text))]
        parts, remarks = {}, {"name": names[0] if names else None}
        try:
            if len(set(names)) > 1:
                raise InputError(
                    f'{of_states.path} has the reward "{names[0]}", but {of_transitions.path} "{names[1]}"'
                )
            if of_states:
                parts[OF_STATES] = _of_states(of_states, space.size)
            if of_transitions:
                parts[OF_TRANSITIONS], remarks["caveat"] = _of_transitions(of_transitions, space, parallel)
        except InputError as error:
            remarks["error"] = str(error)
        listed.rewards[f"r{len(listed.rewards)}"] = parts or {OF_STATES: np.full(space.size, Fraction(0), object)}
        listed.remarks.append(remarks)
    return listed


def _rows(file: ExplicitFile, size: int, states: int) -> Iterator[tuple[int, tuple[int, ...], Fraction]]:
    """The line, its `states` and its reward. A first line with the numbers of states and of rewards is optional."""
    lines = [(line, text.split()) for line, text in file.lines()]
    if not lines and file.path:
        raise InputError(f"{file.path} is empty; a file with no rewards has the line '{size} 0'")
    if lines and (lines[0][1][0] == str(size) or len(lines[0][1]) <= states):
        (line, header), *lines = lines
        if header[0] != str(size) or header[-1] != str(len(lines)):
            raise file.error(line, f"expected '{size} {len(lines)}' here, the numbers of states and of rewards")
    amounts: dict[str, Fraction] = {}
    for line, (*words, amount) in lines:
        is_amount = amount in amounts or (is_number(amount) and abs(Fraction(amount)) < 10**300)
        if len(words) != states or not is_amount:
            hint = "; write a decimal point, not a comma" if "," in amount else ""
            raise file.error(line, f"expected '{'state' if states == 1 else 'source target'} reward'{hint}")
        amounts[amount] = amounts.get(amount) or meant_by(amount)
        yield line, tuple(file.state(line, word, size) for word in words), amounts[amount]


def _of_states(file: ExplicitFile, size: int) -> np.ndarray:
    rewards, seen = np.full(size, Fraction(0), object), set()
    for line, states, amount in _rows(file, size, 1):
        if states in seen:
            raise file.error(line, f"state {states[0]} has a reward on an earlier line")
        seen.add(states)
        rewards[states] = amount
    return rewards


def _of_transitions(file: ExplicitFile, space: StateSpace, parallel: Parallel) -> tuple[np.ndarray, str]:
    """The reward of each transition, and perhaps a caveat.

    Where several actions lead from one state to another, PRISM writes either their mean, or a line for each action
    whose reward is not 0. A single line could be either.
    """
    given: dict[tuple[int, ...], list[tuple[int, Fraction]]] = defaultdict(list)
    for line, states, amount in _rows(file, space.size, 2):
        given[states].append((line, amount))
    rewards, caveat = np.full(len(space.target), Fraction(0), object), ""
    ptr, targets = space.ptr.tolist(), space.target
    for (source, target), entries in given.items():
        line, weights = entries[-1][0], parallel.get((source, target), [Fraction(1)])
        at = ptr[source] + int(targets[ptr[source] : ptr[source + 1]].searchsorted(target))
        if at == ptr[source + 1] or targets[at] != target:
            raise file.error(line, f"there is no transition from state {source} to state {target}")
        if len(entries) not in (1, len(weights)):
            raise file.error(
                line, f"states {source} and {target} have {len(entries)} rewards, but {len(weights)} transitions"
            )
        if len(entries) < len(weights) and not caveat:
            caveat = (
                f"{file.path}:{line}: this reward is taken for all {len(weights)} transitions between its states, "
                "though PRISM may have left out those that earn nothing; so the result is not certified"
            )
        shares = weights if len(entries) > 1 else [Fraction(1)]
        rewards[at] = sum(share * amount for share, (_, amount) in zip(shares, entries, strict=True)) / sum(shares)
    return rewards, caveat

"""Storm's own model checker: for the operators that are not ours, and for the answer to compare with."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers
from bridge.evaluation.summary import summarise
from bridge.expressions import Bound, Expr, Hoa, Label, Query, walk
from bridge.host import Built, Callbacks, HostAnswer, HostSettings
from bridge.models.built import BuiltModel
from bridge.models.reward_sources import ListedRewards
from bridge.properties.paths import counts_steps
from bridge.properties.rewards import uses_rewards
from bridge.storm.native import Native
from bridge.storm.programs import StormRewards
from bridge.storm.quiet import as_file
from ubacore import parse_hoa
from ubacore.embedding import Ints, Options
from ubacore.errors import InputError
from ubacore.runtime.isolation import run_limited


class StormChecker:
    """The `Checker` for any built model whose state space lists its rewards. The `environment` is a user's."""

    title = "Storm"

    def __init__(self, model: BuiltModel, environment: Any = None) -> None:
        self._model, self._environment, rewards = model, environment, model.rewards
        numbered = [f"r{index}" for index in range(len(model.space.rewards))]
        self._reward_keys = rewards.keys if isinstance(rewards, ListedRewards) else numbered

    @cached_property
    def _native(self) -> Native:
        self._model.chain()  # Storm does not check the rows.
        return Native(self._model.space, self._reward_keys, self._environment)

    def prepare(self, is_needed: bool) -> None:
        if is_needed:
            _ = self._native.model

    def delegate(self, query: Query, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        """Its values. Its sound methods are wrong on negative rewards, so it gets the gains and the losses apart."""
        self._require_boundable(query)
        space, key = self._model.space, self._reward_keys[int(query.selector) - 1] if query.kind == "R" else None
        parts = {} if key is None or self._native.is_exact else space.rewards[key]
        if key is None or not any((each < 0).any() for each in parts.values()):
            return self._native.delegated(query, states, bridge, precision)

        def of_sign(sign: int) -> np.ndarray:
            rewards = {key: {part: np.maximum(sign * each, 0) for part, each in parts.items()}}
            native = Native(replace(space, rewards=rewards), self._reward_keys, self._environment)
            return native.delegated(query, states, bridge, precision)

        gains, losses = of_sign(1), of_sign(-1)
        return gains - np.where(np.isinf(gains), 0, losses)

    def _require_boundable(self, expr: Expr) -> None:
        rewards = self._model.rewards
        for use in (each for each in walk(expr) if isinstance(each, Bound) and uses_rewards(each)):
            if isinstance(rewards, StormRewards) and rewards.mixes_actions(int(use.selector)):
                raise use.error(
                    "Storm averages the rewards of actions that are enabled together, so it cannot bound them"
                )

    def conclude(self, expr: Expr, bridge: Callbacks) -> None:
        """Give None, since Storm has no plug-in."""

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        """Storm's answer. Filters and arithmetic, which stormpy lacks, are applied to its vectors."""

        def work() -> HostAnswer:
            evaluator = _ByStorm(self._model, self, self._native, settings)
            summary = summarise(evaluator, expr)
            return HostAnswer("storm", summary.value, summary.range, summary.exact, evaluator.seconds)

        self._require_boundable(expr)
        self.prepare(is_needed=True)
        return run_limited(work, seconds or math.inf)

    def abandon(self) -> None:
        """Do nothing: a forked child had its own copy of everything."""


class _ByStorm(Evaluator):
    def __init__(self, model: BuiltModel, checker: StormChecker, native: Native, settings: HostSettings) -> None:
        super().__init__(Built(model, checker), Options(exact=native.is_exact), {})
        self._native, self._settings = native, settings
        self.seconds = 0.0

    def _query(self, query: Query, states: Ints) -> Values:
        if query.kind != "P" or not counts_steps(query.body, self.model.continuous_time):
            return super()._query(query, states)
        with _automaton_on_disk(query, self._settings) as query:
            values = self._delegate(query, states)
        return values if values.dtype == bool else Numbers.uncertified(values)

    def _is_ours(self, query: Query) -> bool:
        return False

    def _delegate(self, query: Query, states: Ints) -> np.ndarray:
        values, seconds = self._native.values(self._native.question(query, self), states, self._settings)
        self.seconds += seconds
        return values


@contextlib.contextmanager
def _automaton_on_disk(query: Query, settings: HostSettings) -> Iterator[Query]:
    """The query with its automaton as Storm wants it: in a file, and with every proposition mapped."""
    path = query.body
    if not isinstance(path, Hoa):
        yield query
        return
    file, names = path.file, path.propositions
    if isinstance(text := settings.automata[file], InputError):
        raise text
    unmapped = [name for name in parse_hoa(text, source=file).propositions if name not in names]
    labels = [Label(name, path.place) for name in unmapped]
    with as_file(text.encode()) as copy:
        yield replace(query, body=Hoa(copy, (*names, *unmapped), (*path.meanings, *labels), path.place))

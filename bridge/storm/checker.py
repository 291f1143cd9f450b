"""Storm's own model checker, for the answer to compare with."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers
from bridge.evaluation.summary import summarise
from bridge.expressions import Bound, Expr, Hoa, Label, Query, walk
from bridge.expressions.columns import UndefinedError
from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.models.built import BuiltModel
from bridge.models.reward_sources import ListedRewards
from bridge.properties.paths import counts_steps
from bridge.properties.rewards import uses_rewards
from bridge.properties.timed import as_timed_until
from bridge.storm.native import Native
from bridge.storm.programs import StormRewards
from bridge.storm.quiet import as_file
from ubacore import parse_hoa
from ubacore.embedding import Ints, Options
from ubacore.errors import InputError
from ubacore.runtime.isolation import run_limited


class StormChecker:
    """The `Checker` for any built model whose state space lists its rewards."""

    title = "Storm"

    def __init__(self, model: BuiltModel) -> None:
        self._model = model

    @cached_property
    def _native(self) -> Native:
        self._model.chain()  # Storm does not check the rows.
        space, rewards = self._model.space, self._model.rewards
        numbered = [f"r{index}" for index in range(len(space.rewards))]
        return Native(space, rewards.keys if isinstance(rewards, ListedRewards) else numbered)

    def prepare(self) -> None:
        """Do nothing, since Storm has no plug-in."""

    def conclude(self, expr: Expr, bridge: Callbacks) -> None:
        """Give None, for the same reason."""

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        """Storm's answer, from a child process. Filters and arithmetic, which stormpy lacks, apply to its vectors."""

        def work() -> HostAnswer:
            evaluator = _ByStorm(self._model, self._native, settings)
            summary = summarise(evaluator, expr)
            return HostAnswer("storm", summary.value, summary.range, summary.exact, evaluator.seconds)

        rewards = self._model.rewards
        for use in (each for each in walk(expr) if isinstance(each, Bound) and uses_rewards(each)):
            if isinstance(rewards, StormRewards) and rewards.mixes_actions(int(use.selector)):
                raise use.error(
                    "Storm averages the rewards of actions that are enabled together, so it cannot bound them"
                )
        _ = self._native.model  # Once, and not in each child.
        return run_limited(work, seconds or math.inf)

    def abandon(self) -> None:
        """Do nothing: a forked child had its own copy of everything."""


class _ByStorm(Evaluator):
    def __init__(self, model: BuiltModel, native: Native, settings: HostSettings) -> None:
        super().__init__(model, Options(exact=native.is_exact), {})
        self._native, self._settings = native, settings
        self.seconds = 0.0

    def _query(self, query: Query, states: Ints) -> Values:
        if query.kind in ("E", "A"):
            raise query.error(f"Storm has no {query.kind} operator")
        if query.kind != "P" or not counts_steps(query.body, self.model.continuous_time):
            return super()._query(query, states)
        with _automaton_on_disk(query, self._settings) as query:
            values = self._asked(self._native, query, states)
        return values if values.dtype == bool else Numbers.uncertified(values)

    def _computed(self, query: Query, states: Ints) -> Numbers:
        query = replace(query, comparison=None, threshold=None)
        if query.kind == "P":
            values = self._timed(query, states)
        else:
            values, *losses = (self._asked(each, query, states) for each in self._native.by_sign(query))
            values = values - np.where(np.isinf(values), 0, losses[0]) if losses else values
        if (undefined := values != values).any():
            raise UndefinedError(query, "Storm finds no value for this", states[undefined.argmax()])
        return Numbers.uncertified(values)

    def _timed(self, query: Query, states: Ints) -> np.ndarray:
        """A timed formula, through one bounded until. Under a connective, Storm would take its time for steps."""
        timed = as_timed_until(query.body)
        if_true, if_false = self.truth(timed.if_true, states), self.truth(timed.if_false, states)
        value = self._asked(self._native, replace(query, body=timed.until), states)
        return np.where(if_true == if_false, if_true * 1, np.where(if_true, value, 1 - value))

    def _asked(self, native: Native, query: Query, states: Ints) -> np.ndarray:
        values, seconds = native.values(native.question(query, self), states, self._settings)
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

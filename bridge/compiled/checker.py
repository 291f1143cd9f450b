"""A host's checker for a model that we have built. The host builds a copy of its own, and only when it is needed."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bridge.building.supervisor import Supervisor
from bridge.expressions import Expr, Query
from bridge.host import Callbacks, Checker, Host, HostAnswer, HostSettings, Needs
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from ubacore.embedding import Bools, Floats, Ints
from ubacore.errors import LimitError, UbaError


class HostCopy:
    """The `Checker`. The two models number their states differently, and are matched by their variables."""

    def __init__(self, ours: BuiltModel, host: Host, bound: BoundModel, needs: Needs, supervisor: Supervisor) -> None:
        self.title, self._ours, self._host, self._needs = host.title, ours, host, needs
        self._build = lambda needs: host.builder(is_symbolic=False)(bound, needs, supervisor.for_the_hosts_copy())
        self._copy: tuple[BuiltModel, Checker] | UbaError | None = None

    def _built(self, with_variables: bool) -> tuple[BuiltModel, Checker]:
        """The host's model and checker. A build that has failed is not tried again."""
        if self._copy is None:
            try:
                model, checker = self._build(replace(self._needs, variables=self._needs.variables or with_variables))
                assert checker is not None
                self._copy = model, checker
            except UbaError as error:
                self._copy = error
        if isinstance(self._copy, UbaError):
            raise self._copy
        return self._copy

    @cached_property
    def _numbers(self) -> "_Numbers":
        ours, (theirs, _) = self._ours, self._built(with_variables=True)
        own, its = (each.order_of(np.arange(each.size, dtype=np.int32)) for each in (ours, theirs))
        if not all(np.array_equal(each[own], theirs.variables[name][its]) for name, each in ours.variables.items()):
            sizes = f"{theirs.size:,} against {ours.size:,}"
            raise LimitError(
                f"{self.title} builds other states than the compiled engine, {sizes}; use --engine explicit"
            )
        numbers = _Numbers(np.empty(ours.size, np.int32), np.empty(ours.size, np.int32))
        numbers.theirs[own], numbers.ours[its] = its, own
        return numbers

    def prepare(self, is_needed: bool) -> None:
        if is_needed:
            self._built(with_variables=True)[1].prepare(is_needed)
            _ = self._numbers

    def delegate(self, query: Query, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        checker, numbers = self._built(with_variables=True)[1], self._numbers
        ask = partial(checker.delegate, query, bridge=_Translated(bridge, numbers.ours), precision=precision)
        return _in_any_order(ask, numbers.theirs[states])

    def conclude(self, expr: Expr, bridge: Callbacks) -> None:
        """Give None, since the host has no part in our answer."""

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        model, checker = self._built(with_variables=False)
        try:
            answer = checker.own_answer(expr, settings, seconds)
        except (UbaError, MemoryError) as error:
            answer = HostAnswer(self._host.name).fail(error)
        answer.copy_states = model.size
        return answer

    def abandon(self) -> None:
        if isinstance(self._copy, tuple):
            self._copy[1].abandon()


class _Numbers(NamedTuple):
    """For each state of one model, its number in the other."""

    theirs: Ints
    ours: Ints


def _in_any_order(ask: Callable[[Ints], np.ndarray], states: Ints) -> np.ndarray:
    """The answers for these states, from one who wants them sorted."""
    in_order, place = np.unique(states, return_inverse=True)
    return ask(in_order)[place]


class _Translated(NamedTuple):
    """The `Callbacks` in the host's numbers."""

    bridge: Callbacks
    ours: Ints

    def truth(self, expr: Expr, states: Ints) -> Bools:
        return _in_any_order(partial(self.bridge.truth, expr), self.ours[states])

    def path_probabilities(self, query: Query, states: Ints) -> Floats:
        return _in_any_order(partial(self.bridge.path_probabilities, query), self.ours[states])

"""A model in PRISM's explicit engine, behind the host protocol."""

import abc
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from bridge.building.builder import Builder
from bridge.expressions.columns import evaluate
from bridge.expressions.nodes import Expr, Label, Name, Query
from bridge.expressions.printing import to_text
from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.language.audit import audit, audited_reward, least_state
from bridge.language.canonical import Canonical
from bridge.language.writing import PrismWriter
from bridge.messages import unknown_label, unknown_variable
from bridge.models.earnings import Earnings
from bridge.models.explicit import explicit_chain, explicit_earnings
from bridge.models.explicit_rewards import listed_reward_number
from bridge.models.rewarding import computed_earnings
from bridge.models.source import ModelSource
from bridge.models.state_space import StateSpace, row_sums
from bridge.prism import transfer
from bridge.prism.checker import Checker
from bridge.prism.jvm import Jvm, JvmLostError
from bridge.properties.rewards import RewardUse
from ubacore import Chain
from ubacore.embedding import Bools, Ints, Options
from ubacore.errors import InputError, LimitError

T = TypeVar("T")


class PrismModel(abc.ABC):
    """It is put into a JVM when that is needed: not at all if it comes from the cache, and again if the JVM is lost."""

    host_name, full_size = "PRISM", None
    _without_variables: str

    def __init__(self, running_jvm: Callable[[], Jvm], builder: Builder, name: str, exact: bool) -> None:
        self._running_jvm, self.builder, self._name, self._exact = running_jvm, builder, name, exact
        self._jvm: Jvm | None = None
        self._chains: dict[bool, Chain] = {}
        self.caveats: list[str] = []
        self.transients: Mapping[str, Expr] = {}
        self.space = space = self._state_space()
        self.size, self.initial_states = space.size, space.initial_states
        self.continuous_time, self._is_from_cache = space.exit_rates is not None, builder.was_cached

    @abc.abstractmethod
    def _state_space(self) -> StateSpace: ...

    @abc.abstractmethod
    def _put_into(self, jvm: Jvm) -> None: ...

    @abc.abstractmethod
    def _new_chain(self, exact: bool) -> Chain: ...

    @abc.abstractmethod
    def reward_number(self, use: RewardUse) -> int: ...

    @abc.abstractmethod
    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None: ...

    @abc.abstractmethod
    def _spelled(self, expr: Expr) -> str:
        """PRISM's text for a label or an expression over variables."""

    def _is_held(self) -> bool:
        return self._jvm is not None and self._jvm.holds is self

    def _holding_jvm(self) -> Jvm:
        if not self._is_held():
            self._hold()
        assert self._jvm is not None
        return self._jvm

    def _hold(self) -> None:
        with self.builder.aside():
            self._jvm = jvm = self._running_jvm()
        if jvm.holds is not self:
            jvm.holds = None
            self._put_into(jvm)
            jvm.holds = self

    def _slowly(self, jvm: Jvm, work: Callable[[], T]) -> T:
        """Under the builder's control. A JVM that is left at work is of no further use."""
        try:
            return self.builder.run(work)
        except InputError:
            raise
        except BaseException as error:
            jvm.close()
            if isinstance(error, JvmLostError):
                raise self.builder.too_large(f"could not be built: {error}") from None
            raise

    def chain(self, exact: bool = False) -> Chain:
        if exact not in self._chains:
            self._chains[exact] = self._new_chain(exact)
        return self._chains[exact]

    def exit_rates(self, exact: bool) -> np.ndarray:
        space = self._exact_space if exact else self.space
        return row_sums(space.ptr, space.fractions if exact and space.fractions is not None else space.weights)

    @cached_property
    def _exact_space(self) -> StateSpace:
        return self.space

    def label(self, expr: Label) -> Bools:
        if expr.name not in self.space.labels:
            raise unknown_label(expr, self.label_names())
        return self.space.labels[expr.name]

    def label_names(self) -> list[str]:
        return list(self.space.labels)

    def deadlock_count(self) -> int | None:
        return int(self.space.labels["deadlock"].sum())

    def variables(self) -> dict[str, np.ndarray]:
        return dict(self.space.variables)

    def _column(self, use: Name) -> np.ndarray:
        if use.name not in self.space.variables:
            raise unknown_variable(use, list(self.space.variables), self._without_variables)
        return self.space.variables[use.name]

    def values(self, expr: Expr, states: Ints) -> np.ndarray:
        return evaluate(expr, self._column, states, self._exact)

    def prepare(self, uses_checker: bool) -> None:
        if uses_checker or not self._is_from_cache:
            self._hold()

    def abandon(self) -> None:
        if self._jvm is not None:
            self._jvm.close()

    def _checker(self) -> Checker:
        return Checker(self._holding_jvm(), self.size, self.continuous_time, self._spelled)

    def delegate(self, query: Query, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        return self._checker().delegated(query, states, bridge, precision)

    def conclude(self, expr: Expr, bridge: Callbacks) -> Any:
        return self._checker().concluded(expr, bridge) if self._is_held() else None

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        return self._checker().own_answer(expr, settings, seconds)


class ExplicitFilesModel(PrismModel):
    """We have read the files ourselves, and PRISM's copy serves its checker alone."""

    _without_variables = "add a .sta file"

    def __init__(self, running_jvm: Callable[[], Jvm], builder: Builder, source: ModelSource, options: Options) -> None:
        self._source, self._limits = source, options.limits
        super().__init__(running_jvm, builder, source.name, options.exact)
        self.chain()

    def _state_space(self) -> StateSpace:
        return self.builder.explicit_files(self._limits)

    def _put_into(self, jvm: Jvm) -> None:
        transfer.write_explicit_files(self.space, jvm)
        jvm.call(self._name, "buildExplicit", bool(self.space.variables), len(self.space.rewards), self.continuous_time)

    def _new_chain(self, exact: bool) -> Chain:
        return explicit_chain(self.space, self._source, exact)

    def reward_number(self, use: RewardUse) -> int:
        return listed_reward_number(self.space, use)

    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None:
        return explicit_earnings(self.space, number, self.chain(exact), exact)

    def _spelled(self, expr: Expr) -> str:
        return (
            "false"
            if isinstance(expr, Label) and expr.name == "init" and not len(self.initial_states)
            else to_text(expr)
        )


class ProgramModel(PrismModel):
    """Built from the canonical text of a model in the PRISM language."""

    _without_variables = "it declares none"

    def __init__(self, running_jvm: Callable[[], Jvm], builder: Builder, canonical: Canonical) -> None:
        self._canonical, self._instance, self._text = canonical, canonical.instance, canonical.text(rewards=True)
        self._is_in_arrays = False
        super().__init__(running_jvm, builder, self._instance.source, self._instance.exact)
        self.caveats, self.transients = audit(canonical, partial(least_state, self)), self._instance.transients

    def _state_space(self) -> StateSpace:
        if (space := self.builder.stored(self._text)) is None:
            self._hold()
            with self.builder.exporting():
                space = transfer.exported(self._holding_jvm, self._instance)
            self.builder.store(self._text, space)
        self._is_in_arrays = self.builder.was_cached
        return space

    def _put_into(self, jvm: Jvm) -> None:
        if self._is_in_arrays:
            transfer.write_arrays(self.space, self._instance, jvm)
            jvm.call(self._name, "restore", self._text)
            return
        try:
            size = self._slowly(jvm, lambda: jvm.call("PRISM", "build", self._text)[1])
        except InputError as error:
            reason = self._canonical.in_users_terms(str(error).removeprefix("PRISM: "))
            raise InputError(f"{self._name}: {reason}") from None
        if size == "0":
            raise InputError(f"{self._name}: there is no initial state")

    def _new_chain(self, exact: bool) -> Chain:
        """The audit has checked each command's sum. Under synchronisation, their deviations from 1 add up."""
        space = self._exact_space if exact else self.space
        weights = space.fractions if exact else space.weights
        chain = Chain.from_rows(space.ptr, space.target, weights, rates=True, entry_error=self._canonical.entry_error)
        if exact and not self._exact and not _have_the_same_graph(chain, self.chain()):
            raise LimitError("PRISM's exact model has other transitions than its floating-point one; use --exact")
        return chain

    @cached_property
    def _exact_space(self) -> StateSpace:
        canonical = Canonical(self._instance, PrismWriter, rationals=True)
        try:
            audit(canonical, partial(least_state, self))
            text = canonical.text()
            if (space := self.builder.stored(variant := f"exact {text}")) is not None:
                return space
            jvm = self._holding_jvm()
            same_states = self._slowly(jvm, lambda: jvm.call(self._name, "exportFractions", text)[1]) == "true"
        except InputError as error:
            raise LimitError(f"there is no exact model: {canonical.in_users_terms(str(error))}") from None
        if not same_states:
            raise LimitError(
                "PRISM's exact model has other states than its floating-point one; use --host storm --exact"
            )
        self.builder.store(variant, space := transfer.exact_rows(jvm))
        return space

    def label(self, expr: Label) -> Bools:
        if definition := self._instance.labels.get(expr.name):
            return self.values(definition, np.arange(self.size, dtype=np.int32))
        return super().label(expr)

    def label_names(self) -> list[str]:
        return [*self.space.labels, *self._instance.labels]

    def reward_number(self, use: RewardUse) -> int:
        return audited_reward(self._canonical, partial(least_state, self), use)

    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None:
        self._instance.require_rewards_by_transition(number, by_transition)
        return computed_earnings(
            self._canonical, number - 1, self.space.variables, self.chain(exact), exact, by_transition
        )

    def _spelled(self, expr: Expr) -> str:
        if isinstance(expr, Label) and expr.name not in self._instance.labels:
            return to_text(expr)
        plain = self._instance.labels[expr.name] if isinstance(expr, Label) else self._instance.checked(expr)
        return self._canonical.writer.text(plain)


def _have_the_same_graph(first: Chain, second: Chain) -> bool:
    return np.array_equal(first.ptr, second.ptr) and np.array_equal(first.successor, second.successor)

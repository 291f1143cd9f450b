"""What Storm has built, behind the host protocol."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bridge.expressions.columns import evaluate, is_boolean
from bridge.expressions.nodes import Apply, Expr, Label, Name, Query
from bridge.expressions.operators import CONNECTIVES, FUNCTIONS, Op
from bridge.expressions.printing import identity
from bridge.expressions.trees import names_in, node, op_of, walk
from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.messages import describe_state, unknown_label, unknown_variable
from bridge.models.decimals import guessed_fractions
from bridge.models.earnings import Earnings, in_kind, listed_earnings
from bridge.models.state_space import OnDemand, StateSpace, row_sums
from bridge.properties.rewards import RewardUse, selected_reward, uses_rewards
from bridge.storm import native
from bridge.storm.printed import read_expression
from ubacore import Chain
from ubacore.embedding import Bools, Ints
from ubacore.errors import InputError, LimitError, UbaError

_VARIABLES_ADVICE = "add a .sta file, or in stormpy build with BuilderOptions.set_build_state_valuations()"


class StormModel:
    """The `environment` is a user's, for Storm's checker. Subclasses override what their source can tell."""

    host_name = "Storm"
    full_size: int | None = None

    def __init__(self, space: StateSpace, name: str, *, exact: bool = False, environment: Any = None) -> None:
        self.space, self.name, self.exact, self._environment = space, name, exact, environment
        self.size, self.initial_states = space.size, space.initial_states
        self.continuous_time = space.exit_rates is not None
        self.caveats: list[str] = []
        self.transients: Mapping[str, Expr] = {}
        self._chains: dict[bool, Chain] = {}

    # What depends on the source.

    @property
    def is_in_rationals(self) -> bool:
        """Whether Storm has built it so, and computes so."""
        return self.space.fractions is not None

    def in_rationals(self) -> StateSpace | None:
        """The same model in rationals. If that is None, they are guessed from the doubles."""
        return None

    def with_valuations(self) -> StateSpace:
        """The same model with the values of its variables, if there are any to be had."""
        return self.space

    def variable_names(self, found: list[str]) -> dict[str, str]:
        """The user's name for each of Storm's variables, in order of declaration."""
        return {name: name for name in found}

    def label_of(self, expr: Expr) -> str | None:
        """The label that Storm has made for an expression. It names those by their text."""
        if (name := self._labels_by_text.get(identity(expr))) is None or not self.space.variables:
            return name
        # A variable may share its name with an unrelated label, and Storm's mod and pow are wrong for some numbers.
        names = [each.name for each in names_in(expr)]
        is_doubtful = isinstance(expr, Name) or any(op_of(each) in FUNCTIONS.values() for each in walk(expr))
        return None if is_doubtful and all(each in self._variables for each in names) else name

    def label_names(self) -> Iterable[str]:
        return self.space.labels

    def reward_names(self) -> list[str]:
        """Storm's names of the reward structures, in the order of `reward_number`."""
        return sorted(self.space.rewards)

    def reward_number(self, use: RewardUse) -> int:
        return selected_reward(use, self.reward_names(), are_ordered=False)

    def new_chain(self, weights: np.ndarray) -> Chain:
        space = self.space
        try:
            return Chain.from_rows(
                space.ptr, space.target, weights, rates=self.continuous_time, describe=self._describe
            )
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    # The chain and its rewards.

    def chain(self, exact: bool = False) -> Chain:
        if exact not in self._chains:
            self._chains[exact] = self.new_chain(
                self._fractions() if exact or self.is_in_rationals else self.space.weights
            )
        return self._chains[exact]

    def exit_rates(self, exact: bool) -> np.ndarray:
        space = self.space_for(exact)
        assert space.exit_rates is not None
        if exact and space.fractions is not None:
            return row_sums(space.ptr, space.fractions)
        return in_kind(space.exit_rates, exact)

    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None:
        return listed_earnings(self.space_for(exact), self.reward_names()[number - 1], self.chain(exact), exact)

    def space_for(self, exact: bool) -> StateSpace:
        return self._exact_space if exact else self.space

    def _fractions(self) -> np.ndarray:
        fractions = self._exact_space.fractions
        return guessed_fractions(self.space.weights) if fractions is None else fractions

    @cached_property
    def _exact_space(self) -> StateSpace:
        try:
            space = self.space if self.space.fractions is not None else self.in_rationals() or self.space
        except InputError as error:
            raise LimitError(f"there is no exact model: {error}") from None
        if not (np.array_equal(self.space.ptr, space.ptr) and np.array_equal(self.space.target, space.target)):
            raise LimitError("Storm's exact model has other transitions than its floating-point one; use --exact")
        return space

    def _describe(self, state: int) -> str:
        return describe_state(self.variables(), state)

    # Labels and variables.

    def label(self, expr: Label) -> Bools:
        if expr.name in self.space.labels and expr.name in self.label_names():
            return self.space.labels[expr.name]
        if expr.name in ("init", "deadlock"):
            return np.zeros(self.size, bool)
        raise unknown_label(expr, list(self.label_names()))

    def deadlock_count(self) -> int | None:
        return int(self.space.labels["deadlock"].sum()) if "deadlock" in self.space.labels else 0

    @cached_property
    def _labels_by_text(self) -> Mapping[str, str]:
        labels = {}
        for name in self.space.labels:
            with contextlib.suppress(UbaError):
                labels[identity(read_expression(name))] = name
        return labels

    def values(self, expr: Expr, states: Ints) -> np.ndarray:
        if (name := self.label_of(expr)) is not None:
            truth = self.space.labels[name]
            return truth if len(states) == self.size else truth[states]
        if (name := self.label_of(node(Op.NOT, expr))) is not None:
            return ~self.space.labels[name][states]
        if isinstance(expr, Apply) and (expr.op is Op.NOT or (expr.op in CONNECTIVES and self.has_only_labels())):
            operands = [self.values(arg, states) for arg in expr.args]
            expr.require_types([is_boolean(operand) for operand in operands])
            return expr.op.on_arrays(*operands)
        return evaluate(expr, self.column, states, self.exact)

    def has_only_labels(self) -> bool:
        return not self._variables

    def has_variable(self, name: str) -> bool:
        return name in self._variables

    def column(self, use: Name) -> np.ndarray:
        if use.name not in self._variables:
            raise unknown_variable(use, list(self._variables), _VARIABLES_ADVICE)
        return self._variables[use.name]

    @cached_property
    def _variables(self) -> Mapping[str, np.ndarray]:
        """Valuations slow the build down, so they are made only when something turns out to need them."""
        columns = self.space.variables or self.with_valuations().variables
        names = self.variable_names(list(columns))
        return OnDemand({name: partial(columns.__getitem__, storms) for name, storms in names.items()})

    def variables(self) -> dict[str, np.ndarray]:
        return dict(self._variables)

    # Storm's own checker.

    @cached_property
    def _checker(self) -> native.Checker:
        self.chain()  # Storm does not check the rows.
        return native.Checker(self.space, self.is_in_rationals, self.reward_names(), self._environment)

    def delegate(self, query: Query, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        """Storm's sound methods are wrong on negative rewards, so it gets the gains and the losses apart."""
        name = self.reward_names()[int(query.selector) - 1] if uses_rewards(query) else None
        parts = {} if name is None or self.is_in_rationals else self.space.rewards[name]
        if name is None or not any((each < 0).any() for each in parts.values()):
            return self._checker.delegated(query, states, bridge, precision)

        def of_sign(sign: int) -> np.ndarray:
            rewards = {name: {part: np.maximum(sign * each, 0) for part, each in parts.items()}}
            checker = native.Checker(
                replace(self.space, rewards=rewards), False, self.reward_names(), self._environment
            )
            return checker.delegated(query, states, bridge, precision)

        gains, losses = of_sign(1), of_sign(-1)
        return gains - np.where(np.isinf(gains), 0, losses)

    def conclude(self, expr: Expr, bridge: Callbacks) -> None:
        return None

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        return native.own_answer(self, self._checker, expr, settings, seconds)

    def prepare(self, uses_checker: bool) -> None:
        if uses_checker:
            _ = self._checker.model

    def abandon(self) -> None:
        """A forked child had its own copy of everything."""

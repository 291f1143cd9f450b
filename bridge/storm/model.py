"""A sparse stormpy model behind the host protocol."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.messages import describe_state, unknown_label, unknown_variable
from bridge.properties.arithmetic import connect, is_boolean, require_types, simplest_fraction
from bridge.properties.columns import evaluate
from bridge.properties.printing import identity
from bridge.properties.rewards import selected_reward
from bridge.properties.syntax import CONNECTIVES, Expr, walk
from bridge.storm import assembly, export, native
from bridge.storm.printed import read_expression
from ubacore import Chain
from ubacore.embedding import Bools, Ints
from ubacore.errors import InputError, LimitError

_VARIABLES_ADVICE = "add a .sta file, or in stormpy build with BuilderOptions.set_build_state_valuations()"


class StormModel:
    """One that the user has built. For a model from a file, subclasses override what its source can tell or build."""

    host_name = "Storm"

    def __init__(self, model: Any, name: str = "the model", *, exact: bool = False, environment: Any = None) -> None:
        """With `exact`, expressions are evaluated in rationals. `environment` is for Storm's own operators."""
        self.storm, self.name, self.exact, self._environment = model, name, exact, environment
        self.size = model.nr_states
        self.continuous_time = not model.is_discrete_time_model
        self.initial_states = np.array(model.initial_states, np.int32)
        if not len(self.initial_states):
            raise InputError(f"{name} has no initial state")
        self.caveats: list[str] = []
        self._chains: dict[bool, Chain] = {}

    # What depends on the source.

    def in_rationals(self) -> Any:
        """The same model in rationals. If that is None, they are guessed from the doubles."""
        return None

    def with_valuations(self) -> Any:
        """The same model with the values of its variables, if there are any to be had."""
        return self.storm

    def variable_names(self, found: list[str]) -> dict[str, str]:
        """The user's name for each of Storm's variables, in order of declaration."""
        return {name: name for name in found}

    def label_of(self, expr: Expr) -> str | None:
        """The label that Storm has made for an expression. It names those by their text."""
        if (name := self._labels_by_text.get(identity(expr))) is None or not self.storm.has_state_valuations():
            return name
        # A variable may share its name with an unrelated label, and Storm's mod and pow are wrong for some numbers.
        names = [each.value for each in walk(expr) if each.op == "name"]
        is_doubtful = expr.op == "name" or any(each.op == "call" for each in walk(expr))
        return None if is_doubtful and all(each in self._variables for each in names) else name

    def label_names(self) -> Iterable[str]:
        return self.storm.labeling.get_labels()

    def reward_names(self) -> list[str]:
        """Storm's names of the reward structures, in the order of `reward_number`."""
        return sorted(self.storm.reward_models)

    def reward_number(self, use: Expr, selector: str) -> int:
        return selected_reward(use, selector, self.reward_names(), are_ordered=False)

    def new_chain(self, ptr: Ints, target: Ints, weights: np.ndarray) -> Chain:
        return Chain.from_rows(ptr, target, weights, rates=self.continuous_time, describe=self._describe)

    # The chain.

    def chain(self, exact: bool = False) -> Chain:
        if exact not in self._chains:
            ptr, target, weights = export.matrix_rows(self.storm)
            if self.storm.is_exact:
                weights = export.exact_entries(self.storm)
            elif exact:
                weights = self._exact_entries(ptr, target, weights)
            try:
                self._chains[exact] = self.new_chain(ptr, target, weights)
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
        return self._chains[exact]

    def _exact_entries(self, ptr: Ints, target: Ints, doubles: np.ndarray) -> np.ndarray:
        try:
            model = self.in_rationals()
        except InputError as error:
            raise LimitError(f"there is no exact model: {error}") from None
        if model is None:
            distinct, index = np.unique(doubles, return_inverse=True)
            return np.array(
                [simplest_fraction(each) if math.isfinite(each) else -1 for each in distinct.tolist()], object
            )[index]
        exact_ptr, exact_target, _ = export.matrix_rows(model)
        if not (np.array_equal(ptr, exact_ptr) and np.array_equal(target, exact_target)):
            raise LimitError("Storm's exact model has other transitions than its floating-point one; use --exact")
        return export.exact_entries(model)

    def _describe(self, state: int) -> str:
        return describe_state(self.variables(), state)

    # Labels and variables.

    def label(self, expr: Expr) -> Bools:
        if self.storm.labeling.contains_label(expr.value) and expr.value in self.label_names():
            return self.states_with(expr.value)
        if expr.value == "deadlock":
            return np.zeros(self.size, bool)
        raise unknown_label(expr, list(self.label_names()))

    def states_with(self, label: str) -> Bools:
        return export.to_array(self.storm.labeling.get_states(label))

    @cached_property
    def _labels_by_text(self) -> Mapping[str, str]:
        labels = {}
        for name in self.storm.labeling.get_labels():
            with contextlib.suppress(InputError):
                labels[identity(read_expression(name))] = name
        return labels

    def values(self, expr: Expr, states: Ints) -> np.ndarray:
        if (name := self.label_of(expr)) is not None:
            truth = self.states_with(name)
            return truth if len(states) == self.size else truth[states]
        if (name := self.label_of(Expr("!", (expr,)))) is not None:
            return ~self.states_with(name)[states]
        if expr.op == "!" or (expr.op in CONNECTIVES and self._has_only_labels()):
            operands = [self.values(arg, states) for arg in expr.args]
            require_types(expr, [is_boolean(operand) for operand in operands])
            return connect(expr.op, operands)
        return evaluate(expr, self._column, states, self.exact)

    def _has_only_labels(self) -> bool:
        return not self._variables

    def has_variable(self, name: str) -> bool:
        return name in self._variables

    def _column(self, use: Expr) -> np.ndarray:
        if use.value not in self._variables:
            raise unknown_variable(use, list(self._variables), _VARIABLES_ADVICE)
        return self._variables[use.value]()

    @cached_property
    def _variables(self) -> Mapping[str, export.Column]:
        """Valuations slow the build down, so they are made only when something turns out to need them."""
        columns = export.variable_columns(self.storm if self.storm.has_state_valuations() else self.with_valuations())
        return {name: columns[storms] for name, storms in self.variable_names(list(columns)).items()}

    def variables(self) -> dict[str, np.ndarray]:
        return {name: column() for name, column in self._variables.items()}

    # Storm's own checker.

    @cached_property
    def _checker(self) -> native.Checker:
        self.chain()  # Storm does not check the rows.
        model = self.storm if self.continuous_time else assembly.normalised(self.storm)
        return native.Checker(model, self.reward_names(), self._environment)

    def delegate(self, query: Expr, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        return self._checker.delegated(query, states, bridge, precision)

    def conclude(self, expr: Expr, bridge: Callbacks) -> None:
        return None

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        return native.own_answer(self, self._checker, expr, settings, seconds)

    def prepare(self) -> None:
        """Nothing is lost between properties."""

    def abandon(self) -> None:
        """A forked child had its own copy of everything."""

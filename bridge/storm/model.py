"""A sparse stormpy model behind the host protocol."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bridge.evaluation.numbers import simplest_fraction
from bridge.host import Callbacks, HostAnswer, HostSettings, LoadedModel, Needs, describe_state, unknown_label
from bridge.models.explicit import ExplicitModel
from bridge.models.state_space import column_of, variable_in
from bridge.properties.arithmetic import connect, require_types
from bridge.properties.parser import parse_path
from bridge.properties.printing import to_text
from bridge.properties.syntax import CONNECTIVES, Expr
from bridge.storm import export, native
from ubacore.chain import Chain
from ubacore.errors import InputError, LimitError
from ubacore.jit import Bools, Ints

OUT_OF_BOUNDS = "out_of_bounds"
_VARIABLES_ADVICE = "add a .sta file, or in stormpy build with BuilderOptions.set_build_state_valuations()"


@dataclass(frozen=True)
class Origin:
    """What is known of a model beyond Storm's object; nothing, if the user has built it."""

    name: str = "the model"
    formulas: Mapping[str, str] = field(default_factory=dict)
    variable_order: tuple[str, ...] = ()
    loaded: LoadedModel | None = None
    expression_labels: Mapping[str, str] | None = None
    explicit: ExplicitModel | None = None
    rebuild: Callable[[Needs], Any] | None = None


class StormModel:
    host_name = "Storm"

    def __init__(self, model: Any, origin: Origin) -> None:
        self.storm, self.origin = model, origin
        self.size = model.nr_states
        self.continuous_time = not model.is_discrete_time_model
        self.initial_states = np.array(model.initial_states, np.int32)
        if not len(self.initial_states):
            raise InputError(f"{origin.name} has no initial state")
        self._chains: dict[bool, Chain] = {}

    def chain(self, exact: bool = False) -> Chain:
        if exact not in self._chains:
            self._chains[exact] = self.origin.explicit.chain(exact) if self.origin.explicit else self._exported(exact)
        return self._chains[exact]

    def _exported(self, exact: bool) -> Chain:
        model, rebuild = self.storm, self.origin.rebuild
        if exact and not model.is_exact and rebuild:
            try:
                model = rebuild(Needs(exact=True))
            except InputError as error:
                raise LimitError(f"there is no exact model: {error}") from None
        ptr, target, weights = export.matrix_rows(model)
        if model is not self.storm and not np.array_equal(target, export.matrix_rows(self.storm)[1]):
            raise LimitError("Storm's exact model has other transitions than its floating-point one; use --exact")
        if model.is_exact:
            weights = export.exact_entries(model)
        elif exact and np.isfinite(weights).all():
            distinct, index = np.unique(weights, return_inverse=True)
            weights = np.array([simplest_fraction(each) for each in distinct.tolist()], object)[index]
        try:
            return Chain._from_rows(ptr, target, weights, rates=self.continuous_time, describe=self._describe)
        except InputError as error:
            raise InputError(f"{self.origin.name}: {error}") from None

    def _describe(self, state: int) -> str:
        return describe_state(self.variables(), state)

    def label(self, expr: Expr) -> Bools:
        labeling = self.storm.labeling
        if not labeling.contains_label(expr.value):
            if expr.value == "deadlock":
                return np.zeros(self.size, bool)
            made = {*(self.origin.expression_labels or {}).values(), OUT_OF_BOUNDS}
            raise unknown_label(expr, [name for name in labeling.get_labels() - made if not name.startswith("uba_")])
        return export.to_array(labeling.get_states(expr.value))

    @cached_property
    def _expression_labels(self) -> Mapping[str, str]:
        """Storm names the label of an expression by its text."""
        if self.origin.expression_labels is not None:
            return self.origin.expression_labels
        labels = {}
        for name in self.storm.labeling.get_labels():
            with contextlib.suppress(InputError):
                labels[to_text(parse_path(name, "label"))] = name
        return labels

    def values(self, expr: Expr) -> np.ndarray:
        name = self._expression_labels.get(to_text(expr))
        # A bare name may be a variable that shares it with an unrelated label.
        ambiguous = expr.op == "name" and self.origin.expression_labels is None and expr.value in self._variables
        if name is not None and not ambiguous and self.storm.labeling.contains_label(name):
            return export.to_array(self.storm.labeling.get_states(name))
        if negated := self._expression_labels.get(f"(!{to_text(expr)})"):
            return ~export.to_array(self.storm.labeling.get_states(negated))
        if expr.op == "!" or (expr.op in CONNECTIVES and self.origin.loaded is None):
            operands = [self.values(arg) for arg in expr.args]
            require_types(expr, operands)
            return connect(expr.op, operands)
        return column_of(expr, self.size, self._variable, self.origin.formulas, self.origin.loaded)

    def _variable(self, use: Expr) -> np.ndarray:
        if self.origin.explicit is None and use.value in self._variables:
            return export.variable_column(*self._variables[use.value])
        return variable_in(self.variables(), use, _VARIABLES_ADVICE)

    @cached_property
    def _variables(self) -> dict[str, tuple[Any, Any]]:
        """Valuations slow the build down, so they are made only when something turns out to need them."""
        model = self.storm
        if not model.has_state_valuations() and self.origin.rebuild:
            model = self.origin.rebuild(Needs(variables=True, exact=model.is_exact))
        if not model.has_state_valuations():
            return {}
        valuations = model.state_valuations
        found = {each.name: each for each in sorted(valuations.get_all_variables(), key=lambda each: each.index)}
        return {name: (valuations, found[name]) for name in self.origin.variable_order or found if name in found}

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return {name: export.variable_column(*handle) for name, handle in self._variables.items()}

    def variables(self) -> dict[str, np.ndarray]:
        return self.origin.explicit.variables if self.origin.explicit else self._columns

    def delegate(self, query: Expr, states: Ints, bridge: Callbacks) -> np.ndarray:
        self.chain()  # Storm does not check the rows.
        return native.operator_values(self, query, states, bridge, HostSettings())[0]

    def conclude(self, expr: Expr, bridge: Callbacks) -> None:
        return None

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        return native.own_answer(self, expr, settings, seconds)

    def prepare(self) -> None:
        """Exporting is quick, so each property does its own, and its time does not depend on the ones before it."""
        self._chains.pop(False, None)

    def abandon(self) -> None:
        """A forked child had its own copy of everything."""

"""JANI models, which Storm reads itself."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import stormpy

from bridge.building.builder import Builder
from bridge.host import Needs
from bridge.messages import unsupported_type
from bridge.models.earnings import Earnings
from bridge.models.jani import JaniModel
from bridge.models.source import ModelSource
from bridge.models.state_space import StateSpace
from bridge.properties.folding import Folding
from bridge.properties.printing import identity, to_text
from bridge.properties.syntax import Constant, Expr, literal, walk
from bridge.storm import assembly, export
from bridge.storm.model import StormModel
from bridge.storm.quiet import storm_call
from ubacore.embedding import ROW_SUM_TOLERANCE
from ubacore.errors import InputError

_OUT_OF_BOUNDS = "out_of_bounds"


class StormJani:
    def __init__(self, source: ModelSource, constants: Mapping[str, Constant], exact: bool) -> None:
        self.source, folding = source, Folding(exact)
        self.jani = JaniModel(source.name, source.text, constants, folding)
        self.notes, self.most_states = list(folding.notes), math.inf
        self._program = self._parsed()

    def _parsed(self, idle: bool = False) -> Any:
        with storm_call(self.source.name):
            program = stormpy.parse_jani_model_from_string(self.jani.text(idle=idle), property_filter=[])[0]
            if program.model_type.name not in ("DTMC", "CTMC"):
                raise unsupported_type(self.source.name, program.model_type.name)
            return stormpy.instantiate_constants(program, {})[0]

    def definition(self, name: str) -> Expr | None:
        if name in self.jani.values:
            return literal(self.jani.values[name])
        if name not in self.source.constants:
            return None
        with storm_call(f"{self.source.name}: the constant {name}"):
            expression, kind = self._program.get_constant(name).expression, self.source.constants[name][0]
            if kind == "double":
                return literal(Fraction(expression.evaluate_as_double()))
            return literal(expression.evaluate_as_bool() if kind == "bool" else expression.evaluate_as_int())

    def build(self, needs: Needs, builder: Builder) -> StormModel:
        builder.require_explicit(
            "Storm's decision diagrams would hide a JANI model's assignments that are out of range"
        )
        if builder.has_cache:  # Only Storm can evaluate a transient variable.
            for_storm = [each for each in needs.expressions if self._names_a_transient(each)]
            needs = replace(needs.for_any_property(), expressions=tuple(for_storm))
        return _JaniModel(self.space(needs, builder), partial(self.space, builder=builder), self, needs)

    def _names_a_transient(self, expr: Expr) -> bool:
        return any(each.op == "name" and each.value in self.jani.transient for each in walk(expr))

    def space(self, needs: Needs, builder: Builder) -> StateSpace:
        """Among its extras are the `labels` that Storm has made for the state expressions."""

        def build() -> tuple[Any, dict[str, str]]:
            model, labels = self._built(needs, idle=False)
            complete = Needs(rewards=True, exact=needs.exact)
            assembly.restore_rewards_in_deadlocks(model, lambda: self._built(complete, idle=True)[0])
            return model, labels

        variant = repr(replace(needs, expressions=())) + " ".join(sorted(map(identity, needs.expressions)))
        return builder.state_space(
            variant, build, lambda built: replace(export.state_space(built[0]), extras={"labels": built[1]})
        )

    def _built(self, needs: Needs, idle: bool) -> tuple[Any, dict[str, str]]:
        """Only Storm's exploration checks see every faulty edge, but they allow no tolerance in a sum."""
        try:
            return self._explored(needs, idle, checks=True)
        except InputError as error:
            total = re.search(r"sum to ([-+0-9./e]*[0-9])", str(error))
            if total is None or abs(Fraction(total[1]) - 1) > ROW_SUM_TOLERANCE:
                raise
        model, labels = self._explored(needs, idle, checks=False)
        if model.labeling.contains_label(_OUT_OF_BOUNDS) and not model.labeling.get_states(_OUT_OF_BOUNDS).empty():
            raise InputError(f"{self.source.name}: an assignment gives a variable an out-of-bounds value")
        return model, labels

    def _explored(self, needs: Needs, idle: bool, checks: bool) -> tuple[Any, dict[str, str]]:
        program = self._parsed(idle)  # Building leaves variables behind in a program, so each build has its own.
        formulas, labels = [], {}
        for expr in (each for each in needs.expressions if each.is_plain and self._is_for_storm(each)):
            # What Storm does not take for a Boolean is evaluated from the variables, with better messages.
            with contextlib.suppress(InputError), storm_call(self.source.name):
                formula = stormpy.parse_property(to_text(expr), program).get_raw_formula()
                if isinstance(formula, stormpy.logic.AtomicExpressionFormula):
                    formulas.append(formula)
                    labels[identity(expr)] = str(formula)
        with storm_call(self.source.name):
            # Given one formula alone, Storm would stop exploring where it holds.
            options = stormpy.BuilderOptions(formulas * 2)
            options.set_build_all_labels()
            options.set_build_all_reward_models(needs.rewards)
            options.set_build_state_valuations(needs.variables)
            options.set_exploration_checks(checks)
            options.set_add_out_of_bounds_state(not checks)
            return stormpy.build_model[stormpy.Rational if needs.exact else float](program, options=options), labels

    def _is_for_storm(self, expr: Expr) -> bool:
        """Whether it is on integers and Booleans alone, where Storm's reading of an expression is PRISM's."""
        return all(each.op not in ("call", "/") and not isinstance(each.value, Fraction | float) for each in walk(expr))


class _JaniModel(StormModel):
    def __init__(
        self, space: StateSpace, again: Callable[[Needs], StateSpace], loaded: StormJani, needs: Needs
    ) -> None:
        super().__init__(space, loaded.source.name, exact=needs.exact)
        self._again, self._loaded, self._needs, self._labels = again, loaded, needs, space.extras["labels"]

    def in_rationals(self) -> StateSpace:
        return self._again(Needs(rewards=self._needs.rewards, exact=True))

    def with_valuations(self) -> StateSpace:
        return self.space if self._needs.variables else self._again(Needs(variables=True, exact=self.exact))

    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None:
        earnings = super().earnings(number, exact, by_transition)
        if by_transition and earnings and earnings.on_leaving is not None and earnings.on_leaving.any():
            raise InputError(
                f"{self.name}: Storm keeps only the average reward for leaving a state of a JANI model, which a "
                "condition changes; use state rewards, or the PRISM language"
            )
        return earnings

    def variable_names(self, found: list[str]) -> dict[str, str]:
        return {name: name for name in (*self._loaded.jani.variable_order, *found) if name in found}

    def label_of(self, expr: Expr) -> str | None:
        name = self._labels.get(identity(expr))
        return name if name in self.space.labels else None

    def has_only_labels(self) -> bool:
        return False

    def label_names(self) -> Iterable[str]:
        made = {name for name in self._labels.values() if name not in self._loaded.jani.transient}
        return self.space.labels.keys() - made

"""JANI models, which Storm reads itself."""

import contextlib
import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import stormpy

from bridge.host import Needs
from bridge.messages import unsupported_type
from bridge.models.jani import JaniModel
from bridge.models.source import ModelSource
from bridge.properties.folding import Folding
from bridge.properties.printing import identity, to_text
from bridge.properties.syntax import Constant, Expr, literal, walk
from bridge.storm import assembly
from bridge.storm.model import StormModel
from bridge.storm.quiet import storm_call
from ubacore.embedding import ROW_SUM_TOLERANCE
from ubacore.errors import InputError, LimitError
from ubacore.isolation import run_limited

_OUT_OF_BOUNDS = "out_of_bounds"


class StormJani:
    def __init__(self, source: ModelSource, constants: Mapping[str, Constant], exact: bool) -> None:
        self.source, folding = source, Folding(exact)
        self.jani = JaniModel(source.name, source.text, constants, folding)
        self.notes = list(folding.notes)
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

    def build(self, needs: Needs) -> StormModel:
        model, labels = self.built(needs)
        assembly.restore_rewards_in_deadlocks(
            model, lambda: self.built(Needs(rewards=True, exact=needs.exact), idle=True)[0]
        )
        return _JaniModel(model, self, labels, needs.exact)

    def built(self, needs: Needs, idle: bool = False) -> tuple[Any, dict[str, str]]:
        """The model, and the label that Storm has made for each state expression."""
        if needs.exact and self.jani.may_divide_by_zero():
            try:  # That ends the process, so a child goes first.
                run_limited(lambda: bool(self._built(needs, idle)), math.inf)
            except LimitError:
                raise InputError(f"{self.source.name}: there is a division by zero, or too little memory") from None
        return self._built(needs, idle)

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
    def __init__(self, model: Any, loaded: StormJani, labels: dict[str, str], exact: bool) -> None:
        super().__init__(model, loaded.source.name, exact=exact)
        self._loaded, self._labels = loaded, labels

    def in_rationals(self) -> Any:
        return self._loaded.built(Needs(exact=True))[0]

    def with_valuations(self) -> Any:
        return self._loaded.built(Needs(variables=True, exact=self.storm.is_exact))[0]

    def variable_names(self, found: list[str]) -> dict[str, str]:
        return {name: name for name in (*self._loaded.jani.variable_order, *found) if name in found}

    def label_of(self, expr: Expr) -> str | None:
        name = self._labels.get(identity(expr))
        return name if name and self.storm.labeling.contains_label(name) else None

    def _has_only_labels(self) -> bool:
        return False

    def label_names(self) -> Iterable[str]:
        made = {name for name in self._labels.values() if name not in self._loaded.jani.transient}
        return self.storm.labeling.get_labels() - made

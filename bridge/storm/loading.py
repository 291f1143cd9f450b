"""Parsing and building with Storm."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import stormpy

from bridge.host import Needs, unsupported_type
from bridge.models.explicit import ExplicitModel, read_explicit
from bridge.models.source import ModelSource
from bridge.properties.printing import to_text
from bridge.properties.syntax import Constant
from bridge.storm import export
from bridge.storm.model import OUT_OF_BOUNDS, Origin, StormModel
from bridge.storm.quiet import storm_call
from ubacore.errors import InputError
from ubacore.options import Limits
from ubacore.products.graph import owners


class StormLoaded:
    def __init__(self, source: ModelSource, constants: Mapping[str, Constant], limits: Limits) -> None:
        self.source = source
        self._explicit = read_explicit(source, limits) if source.format == "explicit" else None
        self._given = constants
        self._program: Any = None
        if source.format in ("prism", "jani"):
            self._program = self._parse()

    @contextlib.contextmanager
    def _file(self) -> Iterator[str]:
        """The decoded contents under a plain name, while Storm's errors name the user's file."""
        with tempfile.TemporaryDirectory(prefix="uba-") as folder:
            path = Path(folder, f"model.{self.source.format}")
            path.write_bytes(self.source.archive or self.source.text.encode())
            with storm_call(self.source.name, str(path)):
                yield str(path)

    def _parse(self) -> Any:
        with self._file() as path:
            if self.source.format == "jani":
                program = stormpy.parse_jani_model(path, property_filter=[])[0]
            else:
                program = stormpy.parse_prism_program(path, prism_compatibility=True, simplify=False)
            if program.model_type.name not in ("DTMC", "CTMC"):
                raise unsupported_type(self.source.name, program.model_type.name)
            values = {n: stormpy.Rational(str(v)) if isinstance(v, Fraction) else v for n, v in self._given.items()}
            return stormpy.instantiate_constants(program, values)[0]

    def constant(self, name: str) -> Constant | None:
        if name not in self.source.constants:
            return None
        if name in self._given:
            return self._given[name]
        with storm_call(f"{self.source.name}: the constant {name}"):
            if self.source.format == "jani":
                definition = self._program.get_constant(name).expression
            else:
                definition = self._program.get_constant(name).definition
            if definition.has_boolean_type():
                return definition.evaluate_as_bool()
            if self.source.constants[name][0] == "int":
                return definition.evaluate_as_int()
            try:
                return Fraction(str(definition.evaluate_as_rational()))
            except RuntimeError:
                return Fraction(definition.evaluate_as_double())

    def build(self, needs: Needs) -> StormModel:
        model, labels = self._build(needs)
        if model.model_type.name not in ("DTMC", "CTMC"):
            raise unsupported_type(self.source.name, model.model_type.name)
        source = self.source
        origin = Origin(source.name, source.formulas, source.variable_order, self, labels, self._explicit)
        if self._program is not None:
            origin = replace(origin, rebuild=self._rebuild)
        return StormModel(model, origin)

    def _rebuild(self, needs: Needs) -> Any:
        """Building leaves a variable behind in the program, which cannot be declared twice."""
        self._program = self._parse()
        return self._build(needs)[0]

    def _build(self, needs: Needs) -> tuple[Any, dict[str, str]]:
        """The model, and the label that Storm has made for each state expression."""
        number = stormpy.Rational if needs.exact else float
        if self._explicit is not None:
            with storm_call(self.source.name):
                return _assembled(self._explicit, number), {}
        if self._program is None:
            with self._file() as path:
                if self.source.format == "drn":
                    return stormpy.build_model_from_drn[number](path), {}
                return stormpy.build_model_from_umb(path), {}

        formulas, labels = [], {}
        for text in dict.fromkeys(map(to_text, needs.expressions)):
            # What Storm does not take for a Boolean is evaluated from the variables, with better messages.
            with contextlib.suppress(InputError), storm_call(text):
                formula = stormpy.parse_property(text, self._program).get_raw_formula()
                # Storm would give a Boolean variable and a label of the same name one set of states.
                clashes = self.source.format == "prism" and self.source.may_have_label(str(formula))
                if isinstance(formula, stormpy.logic.AtomicExpressionFormula) and not clashes:
                    formulas.append(formula)
                    labels[text] = str(formula)
        with storm_call(self.source.name):
            # Given one formula alone, Storm would stop exploring where it holds.
            options = stormpy.BuilderOptions(formulas * 2)
            options.set_build_all_labels()
            options.set_build_all_reward_models(needs.rewards)
            options.set_build_state_valuations(needs.variables)
            # Storm's exploration checks would reject rows that sum to 1 up to rounding, so they only give the message.
            options.set_add_out_of_bounds_state()
            model = stormpy.build_model[number](self._program, options=options)
            labeling = model.labeling
            if labeling.contains_label(OUT_OF_BOUNDS) and not labeling.get_states(OUT_OF_BOUNDS).empty():
                options = stormpy.BuilderOptions()
                options.set_exploration_checks()
                stormpy.build_model[stormpy.Rational](self._program, options=options)
                raise InputError(f"{self.source.name}: an update gives a variable an out-of-bounds value")
        return model, labels


def _assembled(explicit: ExplicitModel, number: type) -> Any:
    if explicit.continuous_time or number is not float:
        table = [float(each) if number is float else number(str(each)) for each in explicit.fractions]
        entries = [table[index] for index in explicit.weights.tolist()]
    else:
        entries = explicit.chain(exact=False).probability.tolist()
    builder = stormpy.datastructures.SparseMatrixBuilder[number](explicit.size, explicit.size, len(entries))
    builder.add_next_values(owners(explicit.ptr).tolist(), explicit.target.tolist(), entries, [])
    labeling = stormpy.models.StateLabeling(explicit.size)
    for name, states in explicit.labels.items():
        labeling.add_label(name)
        labeling.set_states(name, export.to_bits(states))
    parts = stormpy.models.SparseModelComponents[number](
        builder.build(), labeling, rate_transitions=explicit.continuous_time
    )
    return (stormpy.models.SparseCtmc if explicit.continuous_time else stormpy.models.SparseDtmc)[number](parts)

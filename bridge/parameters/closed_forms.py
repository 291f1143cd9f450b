"""``--param``: the result of a property as a rational function of the open constants."""

import math
import operator
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from bridge.compiled.weighing import Weigher
from bridge.evaluation.evaluator import Evaluator
from bridge.expressions import Apply, Constant, Expr, Filter, Op, Query
from bridge.expressions.columns import UndefinedError, interleaved, is_boolean, operation
from bridge.expressions.nodes import ONLY, Cumulative, Plain
from bridge.expressions.trees import number_of
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.models.opened import Opened
from bridge.parameters.asking import NoAnswerError, as_a_quotient, asked
from bridge.parameters.formulas import Formulas, repeated
from bridge.parameters.subject import Subject
from bridge.properties.document import Document, Property
from ubacore.embedding import Ints, Options
from ubacore.embedding_parameters import functions_of

NO_FUNCTION = "there is no closed form in it"
_MOST_LISTED = 8


class ClosedForm(NamedTuple):
    result: str | bool
    notes: list[str]


class ClosedForms:
    """The functions of these constants, on a model that was built where they have generic values."""

    def __init__(self, bound: BoundModel, model: BuiltModel, names: tuple[str, ...]) -> None:
        self._options = replace(bound.options, exact=False)
        opened = Opened(bound.source, bound.constants, bound.options, names)
        self._subject = subject = Subject(bound, model, opened, {name: bound.constants[name] for name in names})
        for name, obstacle in subject.obstacles.items():
            raise obstacle.error(name, NO_FUNCTION)
        self.formulas = Formulas(subject, names, bound.options.limits)
        self.formulas.require_sums_of_one()
        values = Weigher(subject.instance, exact=True).values(subject.weights, subject.values)
        self.is_generic = np.array_equal(values.may_be_nonzero, self.formulas.table(subject.weights).astype(bool))
        """Whether only those weights are 0 here that are so everywhere. Otherwise the model lacks transitions."""

    def of(self, document: Document, prop: Property, given: Mapping[str, Constant]) -> ClosedForm:
        model, obstacles = self._subject.model, dict(self._subject.obstacles)
        expr = self._subject.resolved(document, prop, given, obstacles)
        for name, obstacle in obstacles.items():
            raise obstacle.error(name, NO_FUNCTION)
        if not len(model.initial_states):
            raise expr.error("the model has no initial state")
        evaluator = _InFunctions(self.formulas, self._options, document)
        try:
            values = evaluator.values(expr, model.initial_states)
        except NoAnswerError as error:
            raise expr.error(f"there is no closed form, since {error}") from None
        notes = [*self._validity(), *evaluator.trace.notes]
        if is_boolean(values):
            return ClosedForm(bool(values.all()), notes)
        if len(set(values.tolist())) > 1:
            raise expr.error("the initial states have different functions; choose one, as in filter(first, …)")
        return ClosedForm("Infinity" if isinstance(values[0], float) else str(values[0]), notes)

    def _validity(self) -> list[str]:
        if not (weights := [str(each) for each in self.formulas.open_weights()]):
            return []
        more = f", and {len(weights) - _MOST_LISTED:,} more" if len(weights) > _MOST_LISTED else ""
        listed = ", ".join(f"{each} > 0" for each in weights[:_MOST_LISTED])
        return [f"this is valid wherever no transition vanishes: {listed}{more}"]


class _InFunctions(Evaluator):
    """The evaluator whose numbers are arrays of functions, in which infinity is the float."""

    def __init__(self, formulas: Formulas, options: Options, document: Document) -> None:
        super().__init__(formulas.subject.model, options, document.automata)
        self._formulas, self._field = formulas, formulas.field

    def values(self, expr: Expr, states: Ints) -> Any:
        return super().values(expr, states)

    def truth(self, expr: Expr, states: Ints) -> np.ndarray:
        if not is_boolean(values := self.values(expr, states)):
            raise expr.error("this is a number, where a Boolean is needed")
        return values

    def _plain(self, expr: Plain, states: Ints) -> np.ndarray:
        return self._formulas.of(expr, states, self.model.values)

    def _nothing(self, expr: Query | Filter, states: Ints) -> np.ndarray:
        return np.empty(0, bool if is_boolean(super()._nothing(expr, states)) else object)

    def _operation(self, expr: Apply, states: Ints) -> np.ndarray:
        return operation(expr, states, self._values, self._formulas.applied, interleaved)

    def _query(self, query: Query, states: Ints) -> np.ndarray:
        if query.kind in ("E", "A"):
            return self.operators.quantified(query)[states]
        if query.comparison is None or query.threshold is None:
            return self._functions(query, states)
        threshold = number_of(query.threshold)
        if query.kind == "P" and not 0 <= threshold <= 1:
            raise query.threshold.error(f"the probability bound {float(threshold):g} is not between 0 and 1")
        if query.kind in ("P", "S") and threshold in (0, 1):  # The graph decides this, so any values will do.
            return query.comparison.on_arrays(self._quantity(query, states).value, float(threshold))
        sides = [self._functions(query, states), repeated(self._field.number(threshold), len(states))]
        return self._formulas.applied(Apply(query.comparison, (query, query.threshold), query.place), sides, states)

    def _functions(self, query: Query, states: Ints) -> np.ndarray:
        if (quotient := as_a_quotient(query)) is not None:
            try:
                return self._operation(quotient, states)
            except UndefinedError as error:
                raise self.operators.impossible(query.body, error.state) from None
        formulas, zero_and_one = self._formulas, [self._field.number(0), self._field.number(1)]
        question = asked(query, states, formulas.subject, self.operators, lambda it: formulas.table(it).astype(bool))
        equations = question.equations
        values = np.array([*zero_and_one, math.inf], object)[np.minimum(equations.known, 2).astype(int)]
        if isinstance(query.body, Cumulative) and np.isinf(equations.known).any():
            self.trace.notes["a total reward is infinite here, provided that no reward is negative"] = None
        if len(equations.open):
            tables = question.tables(formulas.table, zero_and_one)
            with self.trace.timing.stage("solving"):
                values[equations.open] = functions_of(equations, question.chain, tables, self._field)
        return values

    def _filter(self, expr: Filter, states: Ints) -> np.ndarray:
        if expr.kind in ("range", "print", "printall", "argmin", "argmax"):
            raise NoAnswerError(f"it has the filter {expr.kind}")
        values = self.values(expr.operand, self.selection(expr))
        if expr.kind in ("first", "state", ONLY):
            return values[np.zeros(len(states), int)]
        if is_boolean(values) != (needs_truth := expr.kind in ("forall", "exists", "count")):
            raise expr.error(f"the filter {expr.kind} needs a {'Boolean' if needs_truth else 'numerical'} property")
        match expr.kind:
            case "forall" | "exists":
                return np.full(len(states), values.all() if expr.kind == "forall" else values.any())
            case "count":
                return repeated(self._field.number(int(values.sum())), len(states))
            case "sum" | "avg" if any(isinstance(each, float) for each in values):
                return repeated(math.inf, len(states))
            case "sum" | "avg":
                count = self._field.number(len(values) if expr.kind == "avg" else 1)
                return repeated(reduce(operator.add, values) / count, len(states))
        return repeated(self._formulas.extreme(Op.MIN if expr.kind == "min" else Op.MAX, list(values)), len(states))

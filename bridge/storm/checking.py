"""`model_checking`, for a model that the user has built with stormpy."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import stormpy

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.numbers import Numbers
from bridge.evaluation.summary import precise_values
from bridge.expressions import Expr
from bridge.expressions.constants import fraction_text
from bridge.expressions.folding import Folding
from bridge.locking import one_at_a_time
from bridge.messages import unsupported_type
from bridge.models.built import BuiltModel
from bridge.properties.document import Document
from bridge.properties.rewards import with_numbered_rewards
from bridge.storm import export
from bridge.storm.building import listed_model
from bridge.storm.printed import formula_text, with_mod
from bridge.storm.quiet import storm_call
from ubacore import PrecisionError
from ubacore.embedding import NEGLIGIBLE, Options
from ubacore.errors import InputError


def model_checking(
    model: Any, property: Any, *, only_initial_states: bool = False, environment: Any = None, **options: Any
) -> Any:
    """Like ``stormpy.model_checking``, with the same type of result, which also has certified bounds.

    Parameters
    ----------
    model
        A sparse DTMC or CTMC, of floats or of rationals. It must have been built in full: given a single reachability
        formula, Storm stops exploring at its target, and such a model is wrong for any other property.
    property
        Text in the property language, or a stormpy property or formula. State expressions need the labels that
        Storm makes for the properties that a model is built with, or state valuations.
    only_initial_states
        Compute values for the initial states alone; the result then has no others.
    environment
        A ``stormpy.Environment``. If its native solver has a finer precision than 1e-6, that is the default
        ``precision``.
    options
        The keyword arguments of `ubacore.check`. An exact model implies ``exact=True``, which gives rationals.
    """
    if not getattr(model, "is_sparse_model", False) or model.supports_parameters or model.supports_uncertainty:
        raise InputError("expected a sparse stormpy model without parameters or intervals")
    if model.model_type.name not in ("DTMC", "CTMC"):
        raise unsupported_type("the model", model.model_type.name)
    defaults: dict[str, Any] = {"exact": model.is_exact}
    if environment is not None:
        defaults["precision"] = min(max(float(environment.solver().native().precision), 1e-15), Options.precision)
    with one_at_a_time():
        settings = Options(**defaults | options)
        listed = listed_model(export.state_space(model), "the model", settings.exact)
        return _checked(listed, property, only_initial_states, settings)


def _checked(model: BuiltModel, property: Any, only_initial_states: bool, settings: Options) -> Any:
    if isinstance(property, stormpy.logic.Property):
        property = property.get_raw_formula()
    is_parsed = isinstance(property, stormpy.logic.Formula)
    text = formula_text(property) if is_parsed else str(property)
    document = Document.read(None, [text], settings.limits, model.variables.__contains__)
    if len(document.properties) > 1:
        raise InputError(f"expected one property, not {len(document.properties)}")
    (prop,) = document.properties
    if is_parsed and isinstance(prop.expr, Expr):
        prop = replace(prop, expr=with_mod(prop.expr))
    expr = document.resolved(prop, {}, lambda _: None, Folding(settings.exact))
    expr = with_numbered_rewards(expr, partial(model.rewards.number, model))

    evaluator = Evaluator(model, settings, document.automata)
    states = model.initial_states if only_initial_states else evaluator.all_states
    if not len(states):
        raise InputError("the model has no initial state")
    values = precise_values(evaluator, expr, states)
    if isinstance(values, Numbers) and values.exact is None and values.imprecise(settings.precision, NEGLIGIBLE).any():
        raise PrecisionError(f"no method reached the precision {settings.precision:g}; try exact=True")
    with storm_call("cannot make the result"):
        return _storm_result(model, values, states, settings.exact)


def _storm_result(model: BuiltModel, values: Any, states: np.ndarray, exact: bool) -> Any:
    results = stormpy.results
    selected = np.zeros(model.size, bool)
    selected[states] = True
    exact = exact and not (isinstance(values, Numbers) and np.isinf(values.bounds.lower).any())  # Not a rational.
    number = stormpy.Rational if exact and getattr(values, "exact", model.space.fractions) is not None else float

    def everywhere(entries: list[Any], zero: Any) -> list[Any]:
        if len(entries) == model.size:
            return entries
        filled = [zero] * model.size
        for state, entry in zip(states.tolist(), entries, strict=True):
            filled[state] = entry
        return filled

    if not isinstance(values, Numbers):
        truth = selected.copy()
        truth[states] = values
        result = results.ExplicitQualitativeCheckResult[number](export.to_bits(truth))
    elif values.exact is not None and exact:
        fractions = [number(fraction_text(each)) for each in values.exact]
        result = results.ExplicitQuantitativeCheckResult[number](everywhere(fractions, number(0)))
    else:
        result = results.ExplicitQuantitativeCheckResult[float](everywhere(values.value.tolist(), 0.0))
        if values.certified:
            result.set_lower_bounds(everywhere(values.bounds.lower.tolist(), 0.0))
            result.set_upper_bounds(everywhere(values.bounds.upper.tolist(), 0.0))
    if len(states) < model.size:
        result.filter(results.ExplicitQualitativeCheckResult[number](export.to_bits(selected)))
    return result

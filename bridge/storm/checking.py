"""`model_checking`, for a model that the user has built with stormpy."""

from typing import Any

import numpy as np
import stormpy

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.numbers import Numbers
from bridge.evaluation.summary import fraction_text, precise_values
from bridge.host import unsupported_type
from bridge.properties.document import Document
from bridge.storm import export
from bridge.storm.model import Origin, StormModel
from bridge.storm.quiet import storm_call
from ubacore.errors import InputError, PrecisionError
from ubacore.options import Options
from ubacore.solvers.values import NEGLIGIBLE


def model_checking(model: Any, property: Any, *, only_initial_states: bool = False, **options: Any) -> Any:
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
    options
        The keyword arguments of `ubacore.check`. An exact model implies ``exact=True``, which gives rationals.
    """
    if not getattr(model, "is_sparse_model", False) or model.supports_parameters or model.supports_uncertainty:
        raise InputError("expected a sparse stormpy model without parameters or intervals")
    if model.model_type.name not in ("DTMC", "CTMC"):
        raise unsupported_type("the model", model.model_type.name)
    settings = Options(**{"exact": model.is_exact, **options})
    if isinstance(property, stormpy.logic.Property):
        property = property.get_raw_formula()
    document = Document.read(None, [str(property)], settings.limits)
    exprs = [document.resolved(each, {}, lambda _: None) for each in document.properties]
    if len(exprs) > 1:
        raise InputError(f"expected one property, not {len(exprs)}")

    wrapped = StormModel(model, Origin())
    evaluator = Evaluator(wrapped, settings, document.automata)
    states = wrapped.initial_states if only_initial_states else evaluator.all_states
    values = precise_values(evaluator, exprs[0], states)
    if isinstance(values, Numbers) and values.exact is None and values.imprecise(settings.precision, NEGLIGIBLE).any():
        raise PrecisionError(f"no method reached the precision {settings.precision:g}; try exact=True")
    with storm_call("cannot make the result"):
        return _storm_result(model, values, states, settings.exact)


def _storm_result(model: Any, values: Any, states: np.ndarray, exact: bool) -> Any:
    results = stormpy.results
    selected = np.zeros(model.nr_states, bool)
    selected[states] = True
    number = stormpy.Rational if exact and getattr(values, "exact", model.is_exact or None) is not None else float

    def everywhere(entries: list[Any], zero: Any) -> list[Any]:
        if len(entries) == model.nr_states:
            return entries
        filled = [zero] * model.nr_states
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
            result.set_lower_bounds(everywhere(values.lower.tolist(), 0.0))
            result.set_upper_bounds(everywhere(values.upper.tolist(), 0.0))
    if len(states) < model.nr_states:
        result.filter(results.ExplicitQualitativeCheckResult[number](export.to_bits(selected)))
    return result

"""Witnesses in the model's own variables."""

import contextlib
from typing import Any

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.expressions import Query
from bridge.expressions.constants import fraction_text
from bridge.models.built import BuiltModel
from ubacore.embedding import Ints, Witness
from ubacore.errors import InputError


def witnesses(evaluator: Evaluator, query: Query, count: int) -> dict[str, list[dict[str, Any]]]:
    found, model = evaluator.witnesses(query, count), evaluator.model
    return {
        "satisfying": [_described(each, model) for each in found.satisfying],
        "violating": [_described(each, model) for each in found.violating],
    }


def shown_variables(model: BuiltModel, states: Ints) -> dict[str, np.ndarray]:
    """What users see of these states: the variables, transient ones included, or else their names or numbers."""
    columns = {name: column[states] for name, column in model.variables.items()}
    distinct, index = np.unique(states, return_inverse=True) if model.transients else (states, states)
    for name, expr in model.transients.items():
        with contextlib.suppress(InputError):  # One that is undefined somewhere is an error only where it is used.
            values = model.values(expr, distinct)[index]
            values = values if values.dtype == bool else values.astype(np.float64)
            is_whole = values.dtype != bool and (abs(values) < 2**53).all() and (values % 1 == 0).all()
            columns[name] = values.astype(np.int64) if is_whole else values
    return columns or {"state": states if model.names is None else model.names[states]}


def _described(witness: Witness, model: BuiltModel) -> dict[str, Any]:
    columns = {name: each.tolist() for name, each in shown_variables(model, np.array(witness.states, np.int32)).items()}
    return {
        "probability": witness.probability,
        "log10_probability": witness.log10_probability,
        **({} if witness.exact is None else {"exact": fraction_text(witness.exact)}),
        "states": [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)],
    }

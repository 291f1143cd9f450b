"""What a record has beside its value, in the model's own terms: witnesses, and the conditioned chain."""

import contextlib
from fractions import Fraction
from typing import Any

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.expressions.constants import fraction_text
from bridge.expressions.nodes import Conditional, Expr, Label, Query
from bridge.models.built import BuiltModel
from bridge.models.state_space import StateSpace
from bridge.properties.paths import counts_steps
from ubacore.embedding import Conditioned, Ints, Witness, offsets
from ubacore.errors import InputError


def witnesses(evaluator: Evaluator, query: Query, count: int) -> dict[str, list[dict[str, Any]]]:
    found, model = evaluator.witnesses(query, count), evaluator.model
    return {
        "satisfying": [_described(each, model) for each in found.satisfying],
        "violating": [_described(each, model) for each in found.violating],
    }


def shown_variables(model: BuiltModel, states: Ints) -> dict[str, np.ndarray]:
    """What users see of these states: the variables, transient ones included, or else the states' numbers."""
    columns = {name: column[states] for name, column in model.variables.items()}
    distinct, index = np.unique(states, return_inverse=True) if model.transients else (states, states)
    for name, expr in model.transients.items():
        with contextlib.suppress(InputError):  # One that is undefined somewhere is an error only where it is used.
            values = model.values(expr, distinct)[index]
            values = values if values.dtype == bool else values.astype(np.float64)
            is_whole = values.dtype != bool and (abs(values) < 2**53).all() and (values % 1 == 0).all()
            columns[name] = values.astype(np.int64) if is_whole else values
    return columns or {"state": states}


def _described(witness: Witness, model: BuiltModel) -> dict[str, Any]:
    columns = {name: each.tolist() for name, each in shown_variables(model, np.array(witness.states, np.int32)).items()}
    return {
        "probability": witness.probability,
        "log10_probability": witness.log10_probability,
        **({} if witness.exact is None else {"exact": fraction_text(witness.exact)}),
        "states": [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)],
    }


def conditioned_space(evaluator: Evaluator, expr: Expr) -> StateSpace:
    """The chain given the condition after ``||`` if there is one, and otherwise given the path formula."""
    match expr:
        case Query(body=Conditional(condition=path)) | Query("P", path):
            model = evaluator.model
        case _:
            raise expr.error("--export-conditioned needs one P operator, or a condition after ||")
    if not counts_steps(path, model.continuous_time):
        raise path.error("--export-conditioned cannot condition on a bound on time or reward")
    conditioned = evaluator.operators.conditioned(path)
    chain, origin = conditioned
    labels = {"init": np.isin(np.arange(chain.size), chain.initial_states)}
    for name in sorted(model.label_names - {"init"}):
        labels[name] = model.label(Label(name))[origin]
    exact = [chain.rationals[each] for each in range(len(chain.successor) if evaluator.options.exact else 0)]
    return StateSpace(
        ptr=chain.ptr,
        target=chain.successor,
        weights=chain.probability,
        exit_rates=None,
        fractions=np.array([Fraction(int(each.p), int(each.q)) for each in exact], object) if exact else None,
        labels=labels,
        variables=_variables(model, conditioned),
    )


def _variables(model: BuiltModel, conditioned: Conditioned) -> dict[str, np.ndarray]:
    """The variables, and one more that numbers the copies of a state, which PRISM would otherwise merge."""
    origin = conditioned.origin
    variables = {name: column[origin] for name, column in model.variables.items()} or {"state": origin}
    order, copy = np.argsort(origin, kind="stable"), np.empty(len(origin), np.int32)
    copy[order] = np.arange(len(origin)) - offsets(np.bincount(origin))[origin[order]]
    name = "memory"
    while name in variables:
        name += "_"
    return variables | {name: copy} if copy.any() else variables

"""The conditioned chain with the model's own labels and variables."""

from fractions import Fraction

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.expressions import Expr, Label, Query
from bridge.expressions.nodes import Conditional
from bridge.models.built import BuiltModel
from bridge.models.state_space import StateSpace
from bridge.properties.paths import counts_steps
from ubacore.embedding import Conditioned, offsets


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

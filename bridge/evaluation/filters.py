"""PRISM's filters, on values that have been computed for the filter's states."""

from functools import partial

import numpy as np

from bridge.evaluation.numbers import Numbers, total
from bridge.expressions import Filter
from bridge.expressions.nodes import ONLY
from ubacore.embedding import Bools

Values = Bools | Numbers
BOOLEAN_FILTERS = ("forall", "exists", "argmin", "argmax")


def reduced(expr: Filter, values: Values) -> Values:
    """The one value of a filter that aggregates."""
    kind = expr.kind
    if kind in ("first", "state", ONLY):
        return values
    if kind in ("forall", "exists", "count"):
        if isinstance(values, Numbers):
            raise expr.error(f"the filter {kind} needs a Boolean property")
        if kind == "count":
            return Numbers.of_fractions([int(values.sum())])
        return np.array([values.all() if kind == "forall" else values.any()])
    if not isinstance(values, Numbers):
        raise expr.error(f"the filter {kind} needs a numerical property")
    if kind in ("sum", "avg"):
        return total(values, len(values.value) if kind == "avg" else 1)
    return values.mapped(partial(np.min if kind.endswith("min") else np.max, keepdims=True))


def attaining(values: Numbers, best: Numbers, precision: float) -> Bools:
    """The states of argmin and argmax: as in PRISM, those whose value is the best one up to the precision."""
    if values.exact is not None and best.exact is not None:
        return (values.exact == best.exact).astype(bool)
    return np.isclose(values.value, best.value, rtol=precision, atol=0)

"""From what a route has found to the witnesses."""

import math
from fractions import Fraction

import numpy as np

from ubacore.products.live import Live
from ubacore.result import Witness, Witnesses
from ubacore.routes.choice import Specification, live_product
from ubacore.routes.pipeline import Answer, Task
from ubacore.witnesses.costs import Path
from ubacore.witnesses.guided import GuidedSearch
from ubacore.witnesses.shortest import ShortestPaths

_GROWTH = 4
"""The growth, as a multiple of the product's size, at which the subset construction is given up."""


def witnesses_of(
    task: Task, specification: Specification, found: Live | Answer, prior: list[Fraction], count: int
) -> Witnesses:
    """The `count` most probable paths of each kind. Each has the weight that `prior` gives its state of interest."""
    start_costs = np.array([-_log(weight) for weight in prior])
    if isinstance(found, Answer) and _is_decided(found):
        order, value = np.argsort(start_costs, kind="stable").tolist(), found.values.value
        sides = [[Path(at, np.empty(0, np.int32)) for at in order if value[at] == side][:count] for side in (1, 0)]
    else:
        live = found if isinstance(found, Live) else live_product(task, specification)
        with task.statistics.stage("witnesses"):
            product = live.deterministic(_GROWTH)
            search = GuidedSearch(live.product, task.options.limits) if product is None else ShortestPaths(product)
            sides = [search.best(side != live.complement, start_costs, count) for side in (True, False)]
    satisfying, violating = (
        sorted((_witness(task, path, prior[path.start]) for path in paths), key=_rank) for paths in sides
    )
    return Witnesses(tuple(satisfying), tuple(violating))


def _is_decided(answer: Answer) -> bool:
    values = answer.values
    return bool(((values.bounds.lower == values.bounds.upper) & np.isin(values.value, (0, 1))).all())


def _witness(task: Task, path: Path, weight: Fraction) -> Witness:
    chain = task.chain
    states = tuple(chain.naming.of(np.append(task.states[path.start], chain.successor[path.via])).tolist())
    if task.options.exact:
        product = math.prod(chain.rationals[via] for via in path.via.tolist())
        exact = weight * Fraction(int(product.numerator), int(product.denominator))
        return Witness(states, float(exact), _log(exact) / math.log(10), exact)
    factors = chain.probability[path.via]
    logarithm = _log(weight) / math.log(10) + math.fsum(np.log10(factors).tolist())
    return Witness(states, math.prod(factors.tolist(), start=float(weight)), logarithm)


def _rank(witness: Witness) -> tuple[Fraction | float, ...]:
    return -(witness.exact or witness.probability), -witness.log10_probability, len(witness.states)


def _log(number: Fraction) -> float:
    """The natural logarithm of a fraction, even of one that is too small for a double."""
    return math.log(number.numerator) - math.log(number.denominator)

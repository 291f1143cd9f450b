"""The paper's two treatments of SCCs (Section 8.1), as published. Both use a tolerance, so neither is certified."""

from typing import NamedTuple

import numpy as np

from ubacore.errors import LimitError
from ubacore.options import Options
from ubacore.products import graph
from ubacore.products.product import ACCEPT, NodeSets, Product
from ubacore.recurrence.candidates import Candidates
from ubacore.recurrence.decide import Recurrence, Recurrent, normaliser_of, timed_cut
from ubacore.result import Statistics
from ubacore.runtime.jit import Bools, Floats, Ints, clock, kernel
from ubacore.solvers.bottom_up import Aim, solve_bottom_up
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.values import Values

_THRESHOLD = 1e-10
_MAX_ITERATIONS = 10_000_000
_MAX_DENSE = 15_000


def published_values(
    product: Product, sccs: graph.Components, accepting: Bools, options: Options, statistics: Statistics
) -> tuple[Values, Recurrence]:
    candidates = Candidates.of(product, sccs, accepting)
    recurrence = Recurrence(NodeSets.singletons(np.empty(0, np.int32)))
    z = np.zeros(product.size)
    known = np.zeros(product.size, bool)
    z[ACCEPT] = known[ACCEPT] = True
    for index in range(candidates.total):
        scc, original = candidates.single(index)
        statistics.counters["scc_size"] = max(statistics.counters.get("scc_size", 0), scc.size - 1)
        start = clock()
        eigenvector = _power_iteration(scc, statistics) if options.method == "power" else None
        recurrent = _is_singular(scc) if options.method == "rank" else eigenvector is not None
        statistics.spend("positivity", clock() - start)
        if not recurrent:
            continue
        weights = normaliser_of(*timed_cut(scc, options, statistics), options)
        statistics.counters["cut_size"] = max(statistics.counters.get("cut_size", 0), len(weights))
        mu = np.zeros(scc.size)
        mu[list(weights)] = [float(weight) for weight in weights.values()]
        start = clock()
        z[original[1:]] = (
            _normalised_solution(scc, mu[1:]) if eigenvector is None else eigenvector[1:] / (mu @ eigenvector)
        )
        statistics.spend("scc_values", clock() - start)
        known[original] = True
        normaliser = {int(original[node]): weight for node, weight in weights.items()}
        recurrence.others.append(Recurrent(original[1:], normaliser, f"the {options.method} method"))

    zero = ~product.reaching(sccs, known)
    rest = graph.components(product.ptr, product.target, product.starts.nodes, graph.indices(known | zero))
    lower, upper = np.clip(z, 0, 1), np.clip(z, 0, 1)
    solve_bottom_up(
        product, rest, Bounds(lower, upper), Aim(options.precision / 40, product.starts.nodes, True), statistics
    )
    lower, upper = product.starts.sums(lower), product.starts.sums(upper)
    if (upper - lower > 1e-3).any():
        raise LimitError(f"the method {options.method!r} cannot solve this ill-conditioned system; use the default")
    return Values.uncertified(np.minimum((lower + upper) / 2, 1)), recurrence


def _power_iteration(scc: Product, statistics: Statistics) -> Floats | None:
    """The limit of the iteration, or None if the SCC is found not to be recurrent."""
    y = np.ones(scc.size)
    iterations, recurrent = _iterate(scc.ptr, scc.target, scc.chain.probability[scc.via], y, _MAX_ITERATIONS)
    if iterations == _MAX_ITERATIONS:
        raise LimitError(f"the power method did not converge in {iterations:,} iterations; use the default method")
    statistics.count("iterations", iterations)
    return y if recurrent else None


def _dense_system(scc: Product) -> Floats:
    """B − I of the SCC, as a dense matrix."""
    if scc.size > _MAX_DENSE:
        raise LimitError(f"the rank method needs a dense matrix, and an SCC of {scc.size - 1:,} states is too large")
    matrix = -np.eye(scc.size - 1, order="F")
    np.add.at(matrix, (graph.owners(scc.ptr) - 1, scc.target - 1), scc.chain.probability[scc.via])
    return matrix


def _is_singular(scc: Product) -> bool:
    from scipy.linalg import qr

    triangle, _ = qr(_dense_system(scc), overwrite_a=True, mode="r", pivoting=True)
    return bool(abs(triangle[-1, -1]) <= _THRESHOLD)


def _normalised_solution(scc: Product, mu: Floats) -> Floats:
    from scipy.linalg import lstsq

    right = np.append(np.zeros(len(mu)), 1)
    return lstsq(np.vstack((_dense_system(scc), mu)), right, lapack_driver="gelsy")[0]


class _Iteration(NamedTuple):
    steps: int
    is_recurrent: bool


@kernel
def _iterate(ptr: Ints, target: Ints, weight: Floats, y: Floats, steps: int) -> _Iteration:
    """Repeat ``y ← (y + B y) / 2`` until all entries decrease, or none changes: recurrent. Counts as the paper does."""
    following = np.ones(len(y), np.float64)
    for step in range(steps):
        decreased = converged = True
        for node in range(1, len(y)):
            total = y[node]
            for edge in range(ptr[node], ptr[node + 1]):
                total += weight[edge] * y[target[edge]]
            following[node] = total / 2
            decreased &= following[node] < y[node]
            converged &= abs(following[node] - y[node]) <= _THRESHOLD * following[node]
        for node in range(len(y)):
            y[node] = following[node]
        if converged or decreased:
            return _Iteration(step, converged)
    return _Iteration(steps, False)

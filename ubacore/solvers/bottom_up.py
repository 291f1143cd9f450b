"""Bounds on ``z = B z`` in floating point, SCC by SCC, given bounds on the nodes below."""

import numpy as np

from ubacore.jit import Floats, Ints, Longs, kernel
from ubacore.products import graph
from ubacore.products.product import Product
from ubacore.result import Statistics
from ubacore.solvers.ordering import markowitz_order, mesh_order
from ubacore.solvers.scc import FAILED, NEEDS_EFFORT, UNDERFLOW, enclose_scc, own_system, rounding_of

_MOST_WORK = 20_000_000_000


def solve_bottom_up(
    product: Product,
    sccs: graph.Components,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    statistics: Statistics,
    ceiling: float = 1.0,
) -> None:
    """Fill in `lower` and `upper` for the nodes of `sccs`, none of which may be recurrent.

    An SCC that resists gets the bounds 0 and `ceiling`. Only one that is both large and slow to converge comes back
    here, for a better order of elimination and two attempts with more effort.
    """
    chain = product.chain
    position = np.empty(product.size, np.int32)
    tally = np.zeros(3, np.int64)
    arrays = (
        chain.ptr,
        chain.probability,
        chain.entry_error,
        product.state,
        product.ptr,
        product.target,
        product.via,
        *sccs,
    )
    hard, attempt, budget, sweeps = -1, 0, 0, 0
    while (stuck := _solve(*arrays, position, lower, upper, ceiling, tolerance, hard, budget, sweeps, tally)) >= 0:
        hard, attempt = stuck, attempt + 1 if stuck == hard and sweeps else 0
        members = sccs.members(hard)
        if attempt == 2:
            lower[members], upper[members] = 0, ceiling
            tally[FAILED] += 1
            hard, budget, sweeps = hard + 1, 0, 0
            continue
        scc = product.restricted(members)
        entries = len(scc.target) + scc.size
        order = mesh_order(scc) if attempt else markowitz_order(scc, 100 * entries)
        budget, sweeps = (_MOST_WORK, _MOST_WORK // (4 * entries + 100_000)) if attempt else (400 * entries, 3000)
        if order is None:
            budget = 0
        else:
            members[:] = members[order]
    for name, count in zip(("eliminated_sccs", "iterated_sccs", "unsolved_sccs"), tally.tolist(), strict=True):
        if count:
            statistics.count(name, count)


@kernel
def _solve(
    chain_ptr: Ints,
    probability: Floats,
    entry_error: float,
    state: Ints,
    ptr: Ints,
    target: Ints,
    via: Ints,
    order: Ints,
    bounds: Ints,
    of_node: Ints,
    position: Ints,
    lower: Floats,
    upper: Floats,
    ceiling: float,
    tolerance: float,
    hard: int,
    hard_budget: int,
    hard_sweeps: int,
    tally: Longs,
) -> int:
    """Solve from SCC `hard` on, with more effort for that one if it has sweeps. Returns the next hard SCC, or -1."""
    for component in range(max(hard, 0), len(bounds) - 1):
        first, size = bounds[component], bounds[component + 1] - bounds[component]
        if size == 1:
            node = order[first]
            low = high = 0.0
            loop, leaving = -1, 1.0
            for edge in range(ptr[node], ptr[node + 1]):
                if target[edge] == node:
                    loop = via[edge]
                else:
                    low += probability[via[edge]] * lower[target[edge]]
                    high += probability[via[edge]] * upper[target[edge]]
            begin, end = chain_ptr[state[node]], chain_ptr[state[node] + 1]
            if loop >= 0:
                leaving = 0.0
                for transition in range(begin, end):
                    leaving += probability[transition] if transition != loop else 0.0
            rounding = rounding_of(end - begin, ptr[node + 1] - ptr[node], entry_error)
            lower[node], upper[node] = 0.0, ceiling
            if leaving > UNDERFLOW:
                lower[node] = max(0.0, (low - UNDERFLOW) / leaving * (1 - rounding))
                upper[node] = min(ceiling, (high + UNDERFLOW) / leaving * (1 + rounding))
            continue

        members = order[first : first + size]
        row_ptr, column, weight, rows, deterministic = own_system(
            chain_ptr, probability, entry_error, state, ptr, target, via, members, of_node, position, lower, upper
        )
        used = len(column)
        budget, sweeps = 12 * (used + size) + 60_000 if size <= 48 or used <= 12 * size else 0, 500
        if size > 10_000 and used <= 2 * size:  # So thin that a good order is sure to be cheap.
            budget, sweeps = 28 * size, 12
        if component == hard and hard_sweeps:
            budget, sweeps = hard_budget, hard_sweeps
        how = enclose_scc(row_ptr, column, weight, rows, deterministic, tolerance, budget, sweeps)
        if how == NEEDS_EFFORT:
            return component
        tally[how] += 1
        for i in range(size):
            node = order[first + i]
            lower[node] = rows[5, i] if how != FAILED and rows[5, i] > 0 else 0.0
            upper[node] = rows[6, i] if how != FAILED and rows[6, i] < ceiling else ceiling
    return -1

"""Bounds on ``z = B z`` in floating point, SCC by SCC, given bounds on the nodes below.

Every bound is rounded outwards. `rounding_of` covers both the arithmetic of a row and the difference between the stored
probabilities and the normalised ones; `UNDERFLOW` covers all that is lost below the range of doubles.
"""

import numpy as np

from ubacore.chain import EPSILON
from ubacore.jit import Floats, Ints, Longs, helper, kernel
from ubacore.products import graph
from ubacore.products.product import Product
from ubacore.result import Statistics
from ubacore.solvers.certificate import error_factors
from ubacore.solvers.elimination import SINGULAR, eliminate, substitute
from ubacore.solvers.iteration import iterate
from ubacore.solvers.ordering import markowitz_order, mesh_order

UNDERFLOW = 1e-305
_ELIMINATED, _ITERATED, _FAILED = 0, 1, 2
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
    arrays = (chain.ptr, chain.probability, product.state, product.ptr, product.target, product.via, *sccs)
    hard, attempt, budget, sweeps = -1, 0, 0, 0
    while (stuck := _solve(*arrays, position, lower, upper, ceiling, tolerance, hard, budget, sweeps, tally)) >= 0:
        hard, attempt = stuck, attempt + 1 if stuck == hard and sweeps else 0
        members = sccs.members(hard)
        if attempt == 2:
            lower[members], upper[members] = 0, ceiling
            tally[_FAILED] += 1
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


@helper
def rounding_of(transitions: int, edges: int) -> float:
    """A bound on the relative error of a row with that many chain transitions and product edges."""
    return (4.0 * transitions + edges + 8.0) * EPSILON


@kernel
def _solve(
    chain_ptr: Ints,
    probability: Floats,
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
            rounding = rounding_of(end - begin, ptr[node + 1] - ptr[node])
            lower[node], upper[node] = 0.0, ceiling
            if leaving > UNDERFLOW:
                lower[node] = max(0.0, (low - UNDERFLOW) / leaving * (1 - rounding))
                upper[node] = min(ceiling, (high + UNDERFLOW) / leaving * (1 + rounding))
            continue

        # The SCC's own system. A self-loop is removed by dividing the row by the probability of leaving it.
        room = 0
        for i in range(size):
            node = order[first + i]
            position[node] = i
            room += ptr[node + 1] - ptr[node]
        row_ptr, column, weight = np.zeros(size + 1, np.int32), np.empty(room, np.int32), np.empty(room, np.float64)
        rows = np.empty((7, size), np.float64)
        leak, roundings, underflow, b_low, b_high = rows[0], rows[1], rows[2], rows[3], rows[4]
        used = 0
        deterministic = True
        for i in range(size):
            node = order[first + i]
            edge, begin, end = ptr[node], chain_ptr[state[node]], chain_ptr[state[node] + 1]
            low = high = leaving = lost = 0.0
            for transition in range(begin, end):
                p, inside, loops = probability[transition], 0, False
                while edge < ptr[node + 1] and via[edge] == transition:
                    other = target[edge]
                    edge += 1
                    if of_node[other] != component:
                        low += p * lower[other]
                        high += p * upper[other]
                        continue
                    inside += 1
                    if other == node:
                        loops = True
                    else:
                        column[used], weight[used] = position[other], p
                        used += 1
                leaving += 0.0 if loops else p
                lost += p * (1 - inside)
                deterministic &= inside <= 1
            row_ptr[i + 1] = used
            for entry in range(row_ptr[i], used):
                weight[entry] /= leaving
            leak[i], b_low[i], b_high[i], underflow[i] = (
                lost / leaving,
                low / leaving,
                high / leaving,
                UNDERFLOW / leaving,
            )
            roundings[i] = rounding_of(end - begin, ptr[node + 1] - ptr[node])

        budget, sweeps = 12 * (used + size) + 60_000 if size <= 48 or used <= 12 * size else 0, 500
        if size > 10_000 and used <= 2 * size:  # So thin that a good order is sure to be cheap.
            budget, sweeps = 14 * size, 12
        if component == hard and hard_sweeps:
            budget, sweeps = hard_budget, hard_sweeps
        how = _enclose(row_ptr, column[:used], weight, rows, deterministic, tolerance, budget, sweeps)
        if how < 0:
            return component
        tally[how] += 1
        for i in range(size):
            node = order[first + i]
            lower[node] = rows[5, i] if how != _FAILED and rows[5, i] > 0 else 0.0
            upper[node] = rows[6, i] if how != _FAILED and rows[6, i] < ceiling else ceiling
    return -1


@helper
def _enclose(
    ptr: Ints,
    column: Ints,
    weight: Floats,
    rows: Floats,
    deterministic: bool,
    tolerance: float,
    budget: int,
    sweeps: int,
) -> int:
    """Put bounds on one SCC's solution into the last two `rows`. Returns the method, or -1 to ask for more effort."""
    leak, rounding, underflow, b_low, b_high, low, high = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6]
    size = len(leak)
    work, factors = eliminate(ptr, column, weight, leak, budget)
    if work == SINGULAR:
        return _FAILED
    y, scale = np.zeros(size, np.float64), np.empty(size, np.float64)
    if work >= 0:
        substitute(factors, b_low, low)
        substitute(factors, b_high, high)
        # Each entry of the solution is a ratio of polynomials with positive coefficients that are linear in each row.
        # So a relative change to one row changes it by at most twice as much (O'Cinneide), whatever the conditioning.
        error, largest = 2.02 * work * EPSILON, 1.0
        for i in range(size):
            error += 2.02 * rounding[i]
            largest = max(largest, high[i])
        condition = 0.0
        if error > tolerance / 100 or not deterministic:
            for i in range(size):
                scale[i] = abs(high[i]) + 1e14 * underflow[i]
            substitute(factors, scale, y)
            for i in range(size):
                condition = max(condition, y[i] / scale[i])
        # After very much work, the residual of a well-conditioned system gives the better bound.
        if deterministic and error < 1e-3 and not 0 < 1e-13 * condition < error:
            substitute(factors, underflow, y)
            for i in range(size):
                if not y[i] < 1e-3:
                    return _FAILED
                low[i] = (low[i] - 4 * largest * y[i]) * (1 - error)
                high[i] = (high[i] + 4 * largest * y[i]) * (1 + error)
            return _ELIMINATED
    else:
        for i in range(size):
            high[i] = 0.0
        sweeps = iterate(ptr, column, weight, b_high, high, high, max(tolerance / 64, 1e-15), sweeps)
        for i in range(size):
            y[i] = scale[i] = high[i] + 1e14 * underflow[i]
        sweeps = iterate(ptr, column, weight, scale, y, scale, 0.25, sweeps)
        condition = 1.0
        for i in range(size):
            condition = max(condition, y[i] / scale[i])
        goal = max(tolerance / max(condition, 64.0), 1e-15)
        if condition > 64:
            sweeps = iterate(ptr, column, weight, b_high, high, high, goal, sweeps)
        # The two right-hand sides are usually so close that scaling the one solution gives the other.
        shrink = 1.0
        for i in range(size):
            shrink = min(shrink, (b_low[i] + underflow[i]) / (b_high[i] + underflow[i]))
        for i in range(size):
            low[i] = high[i] * shrink
        if shrink < 1 - 8 * tolerance:
            sweeps = iterate(ptr, column, weight, b_low, low, high, goal, sweeps)
        if sweeps == 0 or condition * 1e-15 > max(tolerance, 1e-11):
            return -1
    below, above = error_factors(ptr, column, weight, rounding, underflow, (b_low, b_high), (low, high), y)
    if not above < np.inf:
        return _FAILED if work >= 0 else -1
    for i in range(size):
        low[i] = (low[i] - below * y[i]) * (1 - 2 * EPSILON)
        high[i] = (high[i] + above * y[i]) * (1 + 2 * EPSILON)
    return _ELIMINATED if work >= 0 else _ITERATED

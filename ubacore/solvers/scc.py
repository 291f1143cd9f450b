"""Bounds on ``x = B x + b`` for one SCC, by elimination or by iteration.

Every bound is rounded outwards. `rounding_of` covers both the arithmetic of a row and the difference between the stored
probabilities and the normalised ones; `UNDERFLOW` covers all that is lost below the range of doubles.
"""

from typing import Any

import numpy as np

from ubacore.chain import EPSILON
from ubacore.jit import Floats, Ints, helper
from ubacore.solvers.certificate import error_factors
from ubacore.solvers.elimination import SINGULAR, eliminate, substitute
from ubacore.solvers.iteration import iterate

UNDERFLOW = 1e-305
NEEDS_EFFORT, ELIMINATED, ITERATED, FAILED = -1, 0, 1, 2


@helper
def rounding_of(transitions: Any, edges: Any, entry_error: float) -> Any:
    """A bound on the relative error of a row with that many chain transitions and product edges.

    The chain's `entry_error` counts twice, because each entry is divided by a sum of entries.
    """
    return (4.0 * transitions + edges + 8.0) * EPSILON + 2.01 * entry_error


@helper
def own_system(
    chain_ptr: Ints,
    probability: Floats,
    entry_error: float,
    state: Ints,
    ptr: Ints,
    target: Ints,
    via: Ints,
    members: Ints,
    of_node: Ints,
    position: Ints,
    lower: Floats,
    upper: Floats,
) -> tuple[Ints, Ints, Floats, Floats, bool]:
    """B on the SCC in CSR form, the `rows` for `enclose_scc`, and whether the SCC is deterministic.

    A self-loop is removed by dividing its row by the probability of leaving it.
    """
    size = len(members)
    room = 0
    for i in range(size):
        node = members[i]
        position[node] = i
        room += ptr[node + 1] - ptr[node]
    row_ptr, column, weight = np.zeros(size + 1, np.int32), np.empty(room, np.int32), np.empty(room, np.float64)
    rows = np.empty((7, size), np.float64)
    leak, roundings, underflow, b_low, b_high = rows[0], rows[1], rows[2], rows[3], rows[4]
    used = 0
    deterministic = True
    for i in range(size):
        node = members[i]
        edge, begin, end = ptr[node], chain_ptr[state[node]], chain_ptr[state[node] + 1]
        low = high = leaving = lost = 0.0
        for transition in range(begin, end):
            p, inside, loops = probability[transition], 0, False
            while edge < ptr[node + 1] and via[edge] == transition:
                other = target[edge]
                edge += 1
                if of_node[other] != of_node[node]:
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
        leak[i], underflow[i] = lost / leaving, UNDERFLOW / leaving
        b_low[i], b_high[i] = low / leaving, high / leaving
        roundings[i] = rounding_of(end - begin, ptr[node + 1] - ptr[node], entry_error)
    return row_ptr, column[:used], weight, rows, deterministic


@helper
def enclose_scc(
    ptr: Ints,
    column: Ints,
    weight: Floats,
    rows: Floats,
    deterministic: bool,
    tolerance: float,
    budget: int,
    sweeps: int,
) -> int:
    """Put bounds on the solution into the last two `rows`. `budget` is for elimination, `sweeps` for iteration."""
    leak, rounding, underflow, b_low, b_high, low, high = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6]
    size = len(leak)
    work, factors = eliminate(ptr, column, weight, leak, budget)
    if work == SINGULAR:
        return FAILED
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
                    return FAILED
                low[i] = (low[i] - 4 * largest * y[i]) * (1 - error)
                high[i] = (high[i] + 4 * largest * y[i]) * (1 + error)
            return ELIMINATED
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
            return NEEDS_EFFORT
    below, above = error_factors(ptr, column, weight, rounding, underflow, (b_low, b_high), (low, high), y)
    if not above < np.inf:
        return FAILED if work >= 0 else NEEDS_EFFORT
    for i in range(size):
        low[i] = (low[i] - below * y[i]) * (1 - 2 * EPSILON)
        high[i] = (high[i] + above * y[i]) * (1 + 2 * EPSILON)
    return ELIMINATED if work >= 0 else ITERATED

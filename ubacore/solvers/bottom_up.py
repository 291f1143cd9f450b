"""Bounds on ``z = B z`` in floating point, SCC by SCC, given bounds on the nodes below."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ubacore.jit import Ints, Longs, in_place_helper, kernel
from ubacore.products.graph import Components
from ubacore.products.product import Edges, Product
from ubacore.result import Statistics
from ubacore.solvers.effort import Effort, first_effort, further_effort
from ubacore.solvers.scc import FAILED, NEEDS_EFFORT, enclose_scc
from ubacore.solvers.system import UNDERFLOW, Bounds, Probabilities, empty_system, fill_system, rounding_of

_DONE = -1
_AS_USUAL = Effort(0, 0)


class _Problem(NamedTuple):
    chain: Probabilities
    product: Edges
    sccs: Components
    tolerance: float
    ceiling: float
    """No value is above it."""


def solve_bottom_up(
    product: Product, sccs: Components, z: Bounds, tolerance: float, statistics: Statistics, ceiling: float = 1.0
) -> None:
    """Fill in `z` for the nodes of `sccs`, none of which may be recurrent. An SCC that resists gets 0 and `ceiling`.

    The kernel comes back here only for an SCC that is both large and slow to converge.
    """
    chain = Probabilities(product.chain.ptr, product.chain.probability, float(product.chain.entry_error))
    problem = _Problem(chain, product.edges, sccs, tolerance, ceiling)
    position, tally = np.full(product.size, -1, np.int32), np.zeros(3, np.int64)
    failures = Counter[int]()
    component, effort = 0, _AS_USUAL
    while (component := _solve_from(component, effort, problem, z, position, tally)) != _DONE:
        failures[component] += 1
        members = sccs.members(component)
        if plan := further_effort(product.restricted(members), failures[component]):
            order, effort = plan
            members[:] = members if order is None else members[order]
        else:
            z.lower[members], z.upper[members] = 0, ceiling
            tally[FAILED] += 1
            component, effort = component + 1, _AS_USUAL
    for name, count in zip(("eliminated_sccs", "iterated_sccs", "unsolved_sccs"), tally.tolist(), strict=True):
        if count:
            statistics.count(name, count)


@kernel
def _solve_from(first: int, its_effort: Effort, problem: _Problem, z: Bounds, position: Ints, tally: Longs) -> int:
    """Solve the SCCs from `first` on, and count in `tally` how. Returns one that needs more effort, or `_DONE`."""
    sccs = problem.sccs
    component = _solve_single_nodes(first, problem, z)
    while component < len(sccs.bounds) - 1:
        members = sccs.order[sccs.bounds[component] : sccs.bounds[component + 1]]
        system = empty_system(problem.product, members)
        deterministic = fill_system(system, problem.chain, problem.product, members, position, z)
        is_given = component == first and its_effort.sweeps > 0
        effort = its_effort if is_given else first_effort(len(members), int(np.int64(system.matrix.ptr[-1])))
        x = Bounds(np.empty(len(members), np.float64), np.empty(len(members), np.float64))
        how = enclose_scc(system, deterministic, problem.tolerance, effort, x)
        if how == NEEDS_EFFORT:
            return component
        tally[how] += 1
        for i in range(len(members)):
            z.lower[members[i]] = x.lower[i] if how != FAILED and x.lower[i] > 0 else 0.0
            z.upper[members[i]] = x.upper[i] if how != FAILED and x.upper[i] < problem.ceiling else problem.ceiling
        component = _solve_single_nodes(component + 1, problem, z)
    return _DONE


@in_place_helper
def _solve_single_nodes(component: int, problem: _Problem, z: Bounds) -> int:
    """Solve the SCCs from `component` on as long as each is one node, which most are. Returns the next other one."""
    chain, (state, ptr, target, via), (order, bounds, _) = problem.chain, problem.product, problem.sccs
    while component < len(bounds) - 1 and bounds[component + 1] - bounds[component] == 1:
        node = order[bounds[component]]
        low = high = 0.0
        loop, leaving = -1, 1.0
        for edge in range(ptr[node], ptr[node + 1]):
            if target[edge] == node:
                loop = via[edge]
            else:
                low += chain.probability[via[edge]] * z.lower[target[edge]]
                high += chain.probability[via[edge]] * z.upper[target[edge]]
        begin, end = chain.ptr[state[node]], chain.ptr[state[node] + 1]
        if loop >= 0:
            leaving = 0.0
            for transition in range(begin, end):
                leaving += chain.probability[transition] if transition != loop else 0.0
        rounding = rounding_of(end - begin, ptr[node + 1] - ptr[node], chain.entry_error)
        z.lower[node], z.upper[node] = 0.0, problem.ceiling
        if leaving > UNDERFLOW:
            z.lower[node] = max(0.0, (low - UNDERFLOW) / leaving * (1 - rounding))
            z.upper[node] = min(problem.ceiling, (high + UNDERFLOW) / leaving * (1 + rounding))
        component += 1
    return component

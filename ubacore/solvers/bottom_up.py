"""Bounds on ``z = B z + c`` in floating point, SCC by SCC, given bounds on the nodes below."""

import enum
from collections.abc import Generator, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ubacore.products import graph
from ubacore.products.graph import Components
from ubacore.products.product import Edges, Product
from ubacore.result import Statistics
from ubacore.runtime.jit import Bools, Ints, Longs, in_place_helper, in_place_kernel, kernel, likely, usual_solver
from ubacore.solvers import effort
from ubacore.solvers.bounds import NEGLIGIBLE, UNDERFLOW, Bounds
from ubacore.solvers.effort import BY_SIZE, Effort, first_effort
from ubacore.solvers.scc import FAILED, NEEDS_EFFORT, by_elimination, by_iteration
from ubacore.solvers.system import Probabilities, System, empty_system, fill_system, rounding_of

_SAMPLE = 20_000
"""The most nodes whose edges are counted to judge an SCC. Those of a larger one are estimated."""


class Aim(NamedTuple):
    tolerance: float
    """The relative error that each SCC aims at."""
    wanted: Ints
    """The nodes whose values will be used."""
    is_thorough: bool
    """Whether the tolerance holds at each node that another SCC leads to. Else a large SCC may neglect small ones."""
    ceiling: float = 1.0
    """An upper bound on all values."""
    fallback: float = 0.0
    """A coarser tolerance that will do in a large SCC, where rounding allows no better."""


class Room(enum.Flag):
    """The ways in which solving again could narrow the bounds."""

    NONE = 0
    THOROUGH = enum.auto()
    """Being thorough, since a large SCC has neglected its small values."""
    FINER = enum.auto()
    """A finer tolerance, since an iteration has stopped at the present one."""


class _Problem(NamedTuple):
    chain: Probabilities
    product: Edges
    sccs: Components
    tolerance: float
    ceiling: float
    effort: Effort
    """The effort for an SCC at its first turn."""


def solve_bottom_up(product: Product, sccs: Components, z: Bounds, aim: Aim, statistics: Statistics) -> Room:
    """Fill in `z` for the nodes of `sccs`, none of which may be recurrent. An SCC that resists gets 0 and the ceiling.

    Beforehand, `z` has the constant term c at those nodes, which is 0 for probabilities.
    One kernel runs through the SCCs and eliminates them, and comes back here only for one where that is too costly.
    """
    solver, tally = _Solver(product, sccs, z, aim, statistics), np.zeros(2, np.int64)

    def solve_from(first: int, its_effort: Effort) -> int:
        is_done = first >= sccs.total
        return first if is_done else _solve_from(first, its_effort, solver.problem, z, solver.position, tally)

    stuck = solve_from(_single_nodes_first(solver.problem, z), effort.AT_FIRST)
    while (component := stuck) < sccs.total:
        for its_effort in solver.eliminations(component):
            if (stuck := solve_from(component, its_effort)) != component:
                break
        else:
            stuck = solve_from(component + 1, effort.AT_FIRST)
    for name, count in zip(("eliminated_sccs", "unsolved_sccs"), tally.tolist(), strict=True):
        if count:
            statistics.count(name, count)
    return solver.room


class _Solver:
    """What is done for an SCC at which the kernel has stopped."""

    def __init__(self, product: Product, sccs: Components, z: Bounds, aim: Aim, statistics: Statistics) -> None:
        self._product, self._sccs, self._z, self._aim, self._statistics = product, sccs, z, aim, statistics
        # A transposed row has entries from other rows, which may be longer, and so were rounded more often.
        error = product.chain.error_of_sums if product.is_transposed else product.chain.entry_error
        chain = Probabilities(product.chain.ptr, product.chain.probability, float(error), product.is_transposed)
        self.problem = _Problem(chain, product.edges, sccs, aim.tolerance, aim.ceiling, effort.AT_FIRST)
        self.position, self.room = np.full(product.size, -1, np.int32), Room.NONE

    def eliminations(self, component: int) -> Iterator[Effort]:
        """Efforts for the kernel to try in turn. If it ends, the SCC has its bounds in another way."""
        members, ptr = self._sccs.members(component), self._product.ptr
        if self._iterate(members, _effort_for(self.problem, members).sweeps):
            return
        is_large_first = effort.is_large(len(members), int((ptr[members + 1] - ptr[members]).sum()))
        if is_large_first and (yield from self._as_large(members)):
            return
        for plan in (effort.with_cheap_order, effort.with_best_order):
            order, its_effort = plan(self._product.restricted(members))
            members[:] = members if order is None else members[order]
            if its_effort.budget:
                yield its_effort
            if self._iterate(members, its_effort.sweeps):
                return
            if not is_large_first and plan is effort.with_cheap_order and (yield from self._as_large(members)):
                return
        self._give_up(members)

    def _give_up(self, members: Ints) -> None:
        self._z.lower[members], self._z.upper[members] = 0, self._aim.ceiling
        self._statistics.count("unsolved_sccs", 1)

    def _iterate(self, members: Ints, sweeps: int) -> bool:
        if not sweeps:
            return False
        system = _system_of(self.problem, members, self.position, self._z).system
        if (x := by_iteration(system, self._aim.tolerance, sweeps)) is None:
            return False
        self._z.lower[members], self._z.upper[members] = np.fmax(x.lower, 0), np.fmin(x.upper, self._aim.ceiling)
        self._statistics.count("iterated_sccs", 1)
        self.room |= Room.FINER
        return True

    def _as_large(self, members: Ints) -> Generator[Effort, None, bool]:
        """Try the strategies of `large`, which may yield an effort. Returns whether that has settled the SCC."""
        from ubacore.solvers.large.choice import Large, Unsolved, enclose_large
        from ubacore.solvers.large.enclosing import Demand

        # Nodes are numbered breadth first. Backwards, that follows most edges and keeps neighbours close in memory.
        in_sccs, members = members, np.sort(members)[::-1].copy()
        system, is_deterministic = _system_of(self.problem, members, self.position, self._z)
        wanted, entered = self._wanted[members], self._entered[members]
        wanted, loose = (wanted | entered, np.zeros(0, bool)) if self._aim.is_thorough else (wanted, entered & ~wanted)
        demand = Demand(graph.indices(wanted), graph.indices(loose), self._aim.tolerance, self._aim.fallback)
        may_magnify = bool(self._product.chain.probability.min() > NEGLIGIBLE)
        large = Large(system, is_deterministic, may_magnify, demand)
        if (x := enclose_large(large, self._statistics, may_eliminate=True)) is Unsolved.THIN:
            in_sccs[:] = members
            yield Effort(effort.banded_budget(len(members) + int(system.matrix.ptr[-1])), 0)
            x = enclose_large(large, self._statistics, may_eliminate=False)
        if x is Unsolved.OVERFLOWS:
            self._give_up(members)
        if isinstance(x, Unsolved):
            return x is Unsolved.OVERFLOWS
        self.room |= Room.FINER
        if not Demand(demand.loose, demand.loose[:0], demand.tolerance).is_met(x):
            self._statistics.count("coarse_sccs", 1)
            self.room |= Room.THOROUGH
        self._z.lower[members], self._z.upper[members] = x.lower, np.fmin(x.upper, self._aim.ceiling)
        return True

    @cached_property
    def _wanted(self) -> Bools:
        wanted = np.zeros(self._product.size, bool)
        wanted[self._aim.wanted] = True
        return wanted

    @cached_property
    def _entered(self) -> Bools:
        """The nodes that another of these SCCs leads to."""
        entered = np.zeros(self._product.size, bool)
        _mark_entered(self.problem.product, self._sccs, entered)
        return entered


class _Filled(NamedTuple):
    system: System
    is_deterministic: bool


@likely
@kernel
def _system_of(problem: _Problem, members: Ints, position: Ints, z: Bounds) -> _Filled:
    system = empty_system(problem.product, members)
    return _Filled(system, fill_system(system, problem.chain, problem.product, members, position, z))


@in_place_kernel
def _mark_entered(product: Edges, sccs: Components, entered: Bools) -> None:
    for node in range(len(entered)):
        for edge in range(product.ptr[node], product.ptr[node + 1] if sccs.of_node[node] >= 0 else 0):
            if sccs.of_node[product.target[edge]] != sccs.of_node[node]:
                entered[product.target[edge]] = True


@likely
@kernel
def _effort_for(problem: _Problem, members: Ints) -> Effort:
    return _allowed(problem, members, problem.effort)


@usual_solver
@in_place_kernel
def _single_nodes_first(problem: _Problem, z: Bounds) -> int:
    """Solve the first SCCs of one node. Returns the next other one. A product without cycles needs no other kernel."""
    return _solve_single_nodes(0, problem, z)


@usual_solver
@kernel
def _solve_from(first: int, its_effort: Effort, problem: _Problem, z: Bounds, position: Ints, tally: Longs) -> int:
    """Solve the SCCs from `first` on, and count in `tally` how. Returns one that needs more effort, or their number."""
    sccs = problem.sccs
    component = _solve_single_nodes(first, problem, z)
    while component < len(sccs.bounds) - 1:
        members = sccs.order[sccs.bounds[component] : sccs.bounds[component + 1]]
        budget = _allowed(problem, members, its_effort if component == first else problem.effort).budget
        if not budget:
            return component
        system = empty_system(problem.product, members)
        deterministic = fill_system(system, problem.chain, problem.product, members, position, z)
        x = Bounds(np.empty(len(members), np.float64), np.empty(len(members), np.float64))
        how = by_elimination(system, deterministic, problem.tolerance, budget, x)
        if how == NEEDS_EFFORT:
            return component
        tally[how] += 1
        for i in range(len(members)):
            z.lower[members[i]] = x.lower[i] if how != FAILED and x.lower[i] > 0 else 0.0
            z.upper[members[i]] = x.upper[i] if how != FAILED and x.upper[i] < problem.ceiling else problem.ceiling
        component = _solve_single_nodes(component + 1, problem, z)
    return component


@in_place_helper
def _allowed(problem: _Problem, members: Ints, given: Effort) -> Effort:
    if given != BY_SIZE:
        return given
    (_, ptr, target, _), of_node, edges = problem.product, problem.sccs.of_node, 0
    stride = 1 + len(members) // _SAMPLE
    for position in range(0, len(members), stride):
        node = members[position]
        for edge in range(ptr[node], ptr[node + 1]):
            edges += stride if of_node[target[edge]] == of_node[node] and target[edge] != node else 0
    return first_effort(len(members), edges)


@in_place_helper
def _solve_single_nodes(component: int, problem: _Problem, z: Bounds) -> int:
    """Solve the SCCs from `component` on as long as each is one node, which most are. Returns the next other one."""
    chain, (state, ptr, target, via), (order, bounds, _) = problem.chain, problem.product, problem.sccs
    while component < len(bounds) - 1 and bounds[component + 1] - bounds[component] == 1:
        node = order[bounds[component]]
        low, high = z.lower[node], z.upper[node]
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

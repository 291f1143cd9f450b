"""The expected reward until a co-safe formula is fulfilled, perhaps on the paths that satisfy a condition.

With a condition, paths are followed in its live product, whose nodes have the values z. Let y be the expected reward
on the paths that are accepted from a node, with 0 for the others. Then y = B y + c, where c is the reward for each
step times z at its end, and the answer is y / z. No automaton of the condition has to be deterministic for that.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Rewards, Transitions
from ubacore.products import graph
from ubacore.products.construction import Table, paired
from ubacore.products.product import ACCEPT, NodeSets, Product
from ubacore.rewards.amounts import collecting_nodes, zeros_of
from ubacore.rewards.prefixes import good_prefixes
from ubacore.routes.choice import Specification
from ubacore.routes.conditioning import Condition, condition_of
from ubacore.routes.pipeline import Task
from ubacore.runtime.jit import Bools
from ubacore.solvers.arithmetic import Arithmetic, Vector
from ubacore.solvers.equations import Amounts, Equations, Inputs


class _Runs(NamedTuple):
    """A product in which `ACCEPT` is the first good prefix."""

    product: Product
    followed: np.ndarray
    """For each node, the chain's state or the condition's node."""
    fails: Bools
    """The nodes at which some step makes the formula false."""


def reward_equations(task: Task, rewards: Rewards, goal: Specification, given: Specification | None) -> Equations:
    return task.remembered(("reward", goal, given), zeros_of(rewards), partial(_equations, task, rewards, goal, given))


def _equations(task: Task, rewards: Rewards, goal: Specification, given: Specification | None) -> Equations:
    chain, options, statistics = task.chain, task.options, task.statistics
    with statistics.stage("translation"):
        table = good_prefixes(chain, goal, options.limits)
    condition = None if given is None else condition_of(task, given, growth=4, is_required=True)
    with statistics.stage("product"):
        runs, has_failed = _plain_runs(task, table) if condition is None else _runs_given(task, table, condition)
        product = runs.product
        statistics.route = "good prefixes" + ("" if condition is None else f", given {statistics.route}")
        statistics.automaton_states, statistics.product_states = len(table.universal) - 1, product.size - 1
        sccs = graph.components(product.ptr, product.target, product.starts.nodes, np.zeros(1, np.int32))
        is_endless = _may_never_end(runs, sccs)
        is_positive = product.reaching(sccs, collecting_nodes(product, rewards))
    infinite = has_failed | (product.starts.sums(is_endless) > 0)
    open_ = np.flatnonzero(~infinite & (product.starts.sums(is_positive) > 0))
    starts, sccs = product.starts.select(open_), sccs.selected((is_positive & ~is_endless)[sccs.roots])

    def expected(arithmetic: Arithmetic, inputs: Inputs) -> Vector:
        if condition is None:
            constant = inputs.rewards().per_step(inputs.chain, arithmetic)[runs.followed]
        else:
            z = condition.values(arithmetic, inputs.chain)
            constant = _per_step_given(inputs.rewards(), condition, z, arithmetic)[runs.followed]
        constant[graph.indices(~is_positive)] = arithmetic.given(np.zeros(1))
        y = arithmetic.solution(product.over(inputs.chain), sccs, constant, starts.nodes)
        total = arithmetic.sums(starts.ptr, y[starts.nodes])
        if condition is None:
            return total
        at_first = condition.graph.starts.select(open_)
        return total / arithmetic.sums(at_first.ptr, z[at_first.nodes])

    return Equations(np.where(infinite, np.inf, 0), open_, expected, product)


def _plain_runs(task: Task, table: Table) -> tuple[_Runs, Bools]:
    """The runs without a condition, and the states of interest in which the formula is false at once."""
    chain = task.chain
    edges, starts, *_ = paired(chain.transitions, table, task.states, task.options.limits)
    fails = np.diff(edges.ptr) < np.diff(chain.ptr)[edges.state]
    return _Runs(Product(chain, *edges, starts, {}), edges.state, fails), np.diff(starts.ptr) == 0


def _runs_given(task: Task, table: Table, condition: Condition) -> tuple[_Runs, Bools]:
    state, ptr, target, via, starts, _ = condition.graph
    table = table._replace(letter=table.letter[state])
    edges, first, *_ = paired(Transitions(ptr, target), table, starts.nodes, task.options.limits)
    grouped = NodeSets(first.ptr[starts.ptr], first.nodes)
    over = np.append(np.int32(-1), state[edges.state[1:]])
    product = Product(task.chain, over, edges.ptr, edges.target, via[edges.via], grouped, {})
    fails = np.diff(edges.ptr) < np.diff(ptr)[edges.state]
    return _Runs(product, edges.state, fails), np.diff(grouped.ptr) == 0


def _may_never_end(runs: _Runs, sccs: graph.Components) -> Bools:
    """The nodes from which `ACCEPT` is missed with positive probability."""
    product, lost = runs.product, runs.fails.copy()
    lost[ACCEPT] = False
    lost[sccs.roots[graph.bottom(product.ptr, product.target, sccs)]] = True
    return product.reaching(sccs, lost) if lost.any() else lost


def _per_step_given(amounts: Amounts, condition: Condition, z: Vector, arithmetic: Arithmetic) -> Vector:
    state, ptr, target, via, _, _ = condition.graph
    constant = amounts.of_states[state] * z
    return constant if amounts.weighted is None else constant + arithmetic.sums(ptr, amounts.weighted[via] * z[target])

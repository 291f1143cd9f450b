"""The reward per unit of time in the long run.

In a bottom SCC, a path starts afresh whenever it returns to one chosen state, the *pivot*. So its average there is the
expected reward of one round trip divided by the expected time of one (the renewal-reward theorem). Both are rewards
until the pivot is reached, which need no subtraction. Above the bottom SCCs, their averages are weighted by the
probabilities of reaching them.
"""

from functools import partial

import numpy as np

from ubacore.chains.chain import Chain, Rewards
from ubacore.chains.memo import Memo
from ubacore.products import graph
from ubacore.products.product import NodeSets, Product
from ubacore.rewards.amounts import collecting_nodes, expectations, zeros_of
from ubacore.routes.pipeline import Task
from ubacore.runtime.jit import Bools, Ints
from ubacore.solvers.arithmetic import Arithmetic, Vector
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.equations import Amounts, Equations, Inputs
from ubacore.solvers.floating import busiest
from ubacore.solvers.system import Matrix
from ubacore.solvers.values import Values

_LARGE = 10_000


def long_run_values(task: Task, rewards: Rewards, durations: Rewards, within: Bools | None = None) -> Values:
    """The long-run reward per unit of time from each state of interest. `durations` are the mean times in the states.

    If `rewards` are those of the states `within`, the result is a probability, which is 1 only if it is exactly that.
    """
    equations = long_run_equations(task, rewards, within)
    values = expectations(task, equations, rewards, durations)
    if within is None or task.options.exact:
        return values
    is_known = np.isin(np.arange(len(equations.known)), equations.open, invert=True)
    bounds = Bounds(values.bounds.lower, np.minimum(values.bounds.upper, 1))
    return Values.within(bounds, is_known & (equations.known == 0), is_known & (equations.known == 1))


def long_run_equations(task: Task, rewards: Rewards, within: Bools | None) -> Equations:
    return task.remembered("long run", [within, *zeros_of(rewards)], partial(_equations, task, rewards, within))


def _equations(task: Task, rewards: Rewards, within: Bools | None) -> Equations:
    chain, statistics = task.chain, task.statistics
    with statistics.stage("product"):
        product = _as_product(chain, task.states)
        sccs = graph.components(product.ptr, product.target, product.starts.nodes)
        is_bottom = graph.bottom(product.ptr, product.target, sccs)
        statistics.route, statistics.product_states = "long run", len(sccs.order)

        def ends_up_in(nodes: Bools) -> Bools:
            return product.reaching(sccs, nodes & is_bottom[np.maximum(sccs.of_node, 0)] & (sccs.of_node >= 0))

        is_positive = ends_up_in(collecting_nodes(product, rewards))
        is_one = np.zeros(product.size, bool) if within is None else ~ends_up_in(np.append(False, ~within))
        open_ = np.flatnonzero((is_positive & ~is_one)[product.starts.nodes])
        starts, matters = product.starts.nodes[open_], is_positive[sccs.roots]
        bottom, above = sccs.selected(matters & is_bottom), sccs.selected(matters & ~is_bottom)

    def averages(arithmetic: Arithmetic, inputs: Inputs) -> Vector:
        current, durations = product.over(inputs.chain), inputs.durations()
        pivots, is_moved = pivots_for(current)
        time = _per_round_trip(current, bottom, pivots, durations, arithmetic)
        if isinstance(time, Bounds) and len(endless := np.flatnonzero(np.isinf(time.upper) & ~is_moved)):
            pivots[endless] = [_deepest(current, bottom.members(each), False) for each in endless.tolist()]
            is_moved[endless] = True
            time = _per_round_trip(current, bottom, pivots, durations, arithmetic)
        reward = _per_round_trip(current, bottom, pivots, inputs.rewards(), arithmetic)
        known = arithmetic.given(np.zeros(product.size))
        known[bottom.order] = (reward / time)[graph.owners(bottom.bounds)]
        return arithmetic.solution(current, above, known, starts)[starts]

    def pivots_for(current: Product) -> tuple[Ints, Bools]:
        """The pivots, which suit one chain's numbers, and whether each has been moved."""
        numbers = [current.chain.probability]
        return latest.get("pivots", numbers, lambda: (_pivots(current, bottom), np.zeros(bottom.total, bool)))

    latest = Memo(most=1)
    return Equations(is_one[product.starts.nodes] * 1.0, open_, averages, product)


def _as_product(chain: Chain, states: Ints) -> Product:
    """The chain as a product, in which state s is the node s + 1."""
    state, via = np.arange(-1, chain.size, dtype=np.int32), np.arange(len(chain.successor), dtype=np.int32)
    ptr = np.append(np.int32(0), chain.ptr)
    return Product(chain, state, ptr, chain.successor + 1, via, NodeSets.singletons(states + 1), {})


def _pivots(product: Product, bottom: graph.Components) -> Ints:
    """The pivot of each bottom SCC. A few sweeps can pick a well that runs hardly ever see, so large SCCs get more."""
    is_large = np.diff(bottom.bounds) >= _LARGE
    pivots, small = np.empty(bottom.total, np.int32), bottom.selected(~is_large)
    pivots[is_large] = [_deepest(product, bottom.members(each), True) for each in np.flatnonzero(is_large).tolist()]
    if small.total:
        pivots[~is_large] = busiest(product, NodeSets(small.bounds, small.order))
    return pivots


def _deepest(product: Product, members: Ints, at_a_glance: bool) -> int:
    from ubacore.solvers.large.hierarchy import most_visited

    scc = product.restricted(members := np.sort(members))
    source, weight = graph.owners(scc.ptr) - 1, product.chain.probability[scc.via]
    moves = source != scc.target - 1
    weight = weight[moves] / np.bincount(source[moves], weight[moves])[source[moves]]
    ptr = graph.offsets(np.bincount(source[moves], minlength=len(members)))
    with np.errstate(all="ignore"):
        return int(members[most_visited(Matrix(ptr, scc.target[moves] - np.int32(1), weight), at_a_glance)])


def _per_round_trip(
    product: Product, bottom: graph.Components, pivots: Ints, amounts: Amounts, arithmetic: Arithmetic
) -> Vector:
    rest = graph.components(product.ptr, product.target, bottom.order, pivots)
    constant = amounts.per_step(product.chain, arithmetic)[product.state]
    at_pivots = constant[pivots]
    constant[pivots] = arithmetic.given(np.zeros(1))
    ptr, edges = graph.entries(product.ptr, pivots)
    after = product.target[edges]
    until_pivot = arithmetic.solution(product, rest, constant, after)[after]
    return at_pivots + arithmetic.sums(ptr, arithmetic.probabilities(product.chain, product.via[edges]) * until_pivot)

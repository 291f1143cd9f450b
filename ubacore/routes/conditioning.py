"""The chain given that a formula holds (Baier, Klein, Klüppelholz and Märcker, TACAS 2014).

Multiply each edge of the live product by the value of its target, and divide it by that of its source. Since z = B z,
the rows then sum to 1, and the states under the paths of that chain are the original paths given the formula. The
product is made deterministic if it can be, so that a state depends only on the path before it.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Chain, Conditioned
from ubacore.errors import ImpossibleConditionError
from ubacore.products import graph
from ubacore.products.live import Live, Unfolded, unfolded
from ubacore.products.product import NodeSets, Product
from ubacore.result import PrecisionError
from ubacore.routes.choice import Specification, live_product
from ubacore.routes.pipeline import Task
from ubacore.runtime.jit import Ints
from ubacore.solvers.arithmetic import Arithmetic, Vector
from ubacore.solvers.escalation import computed

_GROWTH = 16
"""The growth, as a multiple of the product's size, at which the subset construction is given up."""


class Condition(NamedTuple):
    live: Product
    graph: Unfolded

    def values(self, arithmetic: Arithmetic, chain: Chain) -> Vector:
        """The values of the nodes of `graph`."""
        return arithmetic.values(self.live.over(chain))[self.graph.original]


def condition_of(task: Task, specification: Specification | Live, growth: int, is_required: bool) -> Condition:
    """The specification as a condition. It must be possible in some state of interest, or if `is_required` in all."""
    live = specification if isinstance(specification, Live) else live_product(task, specification)
    impossible = np.diff(live.product.starts.ptr) == 0
    if impossible.any() if is_required else impossible.all():
        raise ImpossibleConditionError(task.chain.names[task.states[impossible.argmax()]])
    with task.statistics.stage("product"):
        product = live.deterministic(growth) or live.product
        return Condition(product, unfolded(product, task.states))


def conditioned_chain(task: Task, specification: Specification | Live, prior: list[Fraction]) -> Conditioned:
    """The chain given that the specification holds. `prior` has a weight for each state of interest."""
    condition = condition_of(task, specification, _GROWTH, is_required=False)
    state, ptr, target, via, starts, original = condition.graph
    possible = np.flatnonzero(np.diff(starts.ptr))
    members, initial, number = _new_states(condition.graph, starts.select(possible))
    member_ptr, edges = graph.entries(ptr, members.nodes)
    rows = member_ptr[members.ptr]

    def probabilities(arithmetic: Arithmetic) -> Vector:
        """The probabilities of the new chain's transitions, and then of its initial states."""
        everywhere = NodeSets.singletons(np.unique(original[members.nodes]))
        z = arithmetic.values(condition.live.from_sets(everywhere))[original]
        value = arithmetic.sums(members.ptr, z[members.nodes])
        at_first = arithmetic.given(np.array(prior, object)[possible]) * value[initial]
        result = arithmetic.given(np.zeros(len(edges) + len(initial)))
        weighted = arithmetic.probabilities(task.chain, via[edges]) * z[target[edges]]
        result[: len(edges)] = weighted / value[graph.owners(rows)]
        result[len(edges) :] = at_first / arithmetic.sums(np.array([0, len(initial)], np.int32), at_first)
        return result

    with task.statistics.stage("solving"):
        weights = _precise(task, probabilities, condition.live)
    origin = state[members.nodes[members.ptr[:-1]]]
    chain = Chain.from_rows(rows, number[target[edges]], weights[: len(edges)], rates=True)
    chain.labels = {name: label[origin] for name, label in task.chain.labels.items()}
    chain.initial_states, chain.initial_weights = initial, [Fraction(each) for each in weights[len(edges) :].tolist()]
    if not (naming := task.chain.naming).are_numbers:
        chain.naming = naming.of_copies(origin)
    return Conditioned(chain, naming.of(origin))


def _new_states(unfolded: Unfolded, starts: NodeSets) -> tuple[NodeSets, Ints, Ints]:
    """The nodes in each new state, the initial ones, and the state of each node.

    There is one for each start set, in their order, and one for each other node that they reach.
    """
    sizes, (_, edges) = np.diff(starts.ptr), graph.entries(unfolded.ptr, starts.nodes)
    alone = starts.nodes[starts.ptr[:-1][sizes == 1]]
    others = np.setdiff1d(graph.components(unfolded.ptr, unfolded.target, unfolded.target[edges]).order, alone)
    number = np.full(len(unfolded.state), -1, np.int32)
    number[alone], number[others] = np.flatnonzero(sizes == 1), starts.total + np.arange(len(others))
    members = NodeSets(graph.offsets(np.append(sizes, np.ones(len(others), int))), np.append(starts.nodes, others))
    return members, np.arange(starts.total, dtype=np.int32), number


def _precise(task: Task, compute: Callable[[Arithmetic], Vector], product: Product) -> np.ndarray:
    """The numbers that `compute` finds, as doubles within the precision or as fractions; else a `PrecisionError`."""
    precision = task.options.precision
    values = computed(compute, product, task.options, task.statistics)
    if values.exact is not None:
        return np.array(values.exact, object)
    if values.bounds.imprecise(precision).any():
        raise PrecisionError(f"no method reached the precision {precision:g} for the conditioned chain; try --exact")
    return values.value

"""The augmented linear system of Section 4.4, enclosed in floating point."""

from typing import Any

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.products import graph
from ubacore.products.product import ACCEPT, NodeSets, Product
from ubacore.result import Statistics
from ubacore.runtime.jit import Floats, Ints
from ubacore.solvers.bottom_up import Aim, Room, solve_bottom_up
from ubacore.solvers.bounds import UNDERFLOW, Bounds


def enclose_nodes(product: Product, tolerance: float, is_thorough: bool, statistics: Statistics) -> tuple[Bounds, Room]:
    """Bounds on each node of a live product that its start sets reach, and 0 elsewhere. `Aim` has the arguments."""
    room = Room.NONE
    lower, upper = np.zeros(product.size), np.zeros(product.size)
    lower[ACCEPT] = upper[ACCEPT] = 1
    recurrent, sccs = parts_of(product)
    if recurrent.total:
        room = _enclose_recurrent(product, recurrent, lower, upper, tolerance, statistics)
    z, aim = Bounds(lower, upper), Aim(tolerance, product.starts.nodes, is_thorough)
    return z, room | solve_bottom_up(product, sccs, z, aim, statistics)


def parts_of(live: Product) -> tuple[NodeSets, graph.Components]:
    """The recurrent SCCs that the start sets reach, and the other ones."""

    def found() -> tuple[NodeSets, graph.Components]:
        known = np.zeros(1, np.int32)
        sccs = graph.components(live.ptr, live.target, live.starts.nodes, known)
        if live.normaliser == {} or not (is_recurrent := graph.bottom(live.ptr, live.target, sccs)).any():
            return NodeSets.singletons(known[:0]), sccs
        ptr, positions = graph.entries(sccs.bounds, np.flatnonzero(is_recurrent))
        recurrent = NodeSets(ptr, sccs.order[positions])
        return recurrent, graph.components(live.ptr, live.target, live.starts.nodes, np.append(known, recurrent.nodes))

    return live.remembered("parts", found)


def summed(sets: NodeSets, lower: Floats, upper: Floats) -> Bounds:
    """Bounds on the sums over `sets`, which are probabilities."""
    rounding = np.maximum(np.diff(sets.ptr) - 1, 0) * 2 * EPSILON
    return Bounds(sets.sums(lower) * (1 - rounding), np.minimum(sets.sums(upper) * (1 + rounding), 1))


def normaliser_in(product: Product, members: list[int]) -> dict[int, Any]:
    """The normaliser of one bottom SCC of a live product."""
    if product.normaliser is None:
        return {node: 1 for node in members if product.state[node] == product.state[members[0]]}
    return {node: product.normaliser[node] for node in members if node in product.normaliser}


def _enclose_recurrent(
    product: Product, sccs: NodeSets, lower: Floats, upper: Floats, tolerance: float, statistics: Statistics
) -> Room:
    """Enclose each recurrent SCC's eigenvector: fix one node at 1, which leaves a nonsingular system, and normalise."""
    nodes, owner = sccs.nodes, graph.owners(sccs.ptr)
    pivots = busiest(product, sccs)
    lower[pivots] = upper[pivots] = 1
    rest = graph.components(product.ptr, product.target, nodes, pivots)
    room = solve_bottom_up(product, rest, Bounds(lower, upper), Aim(tolerance / 4, nodes, True, np.inf), statistics)

    weights = np.zeros(product.size)
    if product.normaliser is None:
        weights[nodes] = product.state[nodes] == product.state[pivots][owner]
    else:
        weights[list(product.normaliser)] = [float(weight) for weight in product.normaliser.values()]
    weighted = weights[nodes] > 0
    group, counted = owner[weighted], nodes[weighted]
    rounding = (np.bincount(group) + 4) * EPSILON
    least = np.bincount(group, weights[counted] * lower[counted]) * (1 - rounding) - UNDERFLOW
    most = np.bincount(group, weights[counted] * upper[counted]) * (1 + rounding) + UNDERFLOW
    with np.errstate(all="ignore"):
        lower[nodes] = np.fmax(lower[nodes] / most[owner] - UNDERFLOW, 0)
        upper[nodes] = np.fmin(upper[nodes] / np.maximum(least, 0)[owner] + UNDERFLOW, 1)
    return room


def busiest(product: Product, sccs: NodeSets) -> Ints:
    """In each SCC a node that runs return to soon, so that the system without it is well conditioned."""
    scc = product.restricted(sccs.nodes)
    source, weight = graph.owners(scc.ptr), product.chain.probability[scc.via]
    visits = np.ones(scc.size)
    for _ in range(12):
        visits += np.bincount(scc.target, visits[source] * weight, scc.size)
    return sccs.nodes[np.lexsort((-visits[1:], graph.owners(sccs.ptr)))[sccs.ptr[:-1]]]

"""The N cheapest paths out of a deterministic product.

One backward search gives each node its best edge. Any other path takes *detours* from those edges, and each
detour adds a known cost. So the next best path is one that has been found, with one more detour after its last (as in
Eppstein's algorithm).
"""

import heapq
import itertools

import numpy as np

from ubacore.products import graph
from ubacore.products.product import ACCEPT, Product
from ubacore.runtime.jit import Floats, Ints
from ubacore.witnesses.costs import Path, Tree, backwards, towards


class ShortestPaths:
    """The search for the cheapest paths. The product gets its missing edges, which lead to one more node: `reject`."""

    def __init__(self, product: Product) -> None:
        chain, self._reject = product.chain, product.size
        ptr, self._via = graph.entries(chain.ptr, product.state[1:])
        self._ptr = np.concatenate((ptr[:1], ptr, ptr[-1:]))
        self._target = np.full(len(self._via), self._reject, np.int32)
        shift = self._ptr[:-2] - chain.ptr[product.state]
        self._target[shift[graph.owners(product.ptr)] + product.via] = product.target
        self._cost = -np.log(chain.probability[self._via])
        self._starts = np.full(product.starts.total, self._reject, np.int32)
        self._starts[graph.owners(product.starts.ptr)] = product.starts.nodes
        self._backwards = backwards(self._ptr, self._target, self._cost)

    def best(self, accepted: bool, start_costs: Floats, count: int) -> list[Path]:
        tree = towards(np.array([ACCEPT if accepted else self._reject], np.int32), self._backwards)
        serial, found = itertools.count(), list[Path]()
        costs = start_costs + tree.cost[self._starts]
        no_edges = np.empty(0, np.int32)
        # Among equal costs, fewer detours go first: a loop whose probability is 1 in doubles must not come for free.
        queue = [(costs[start], 0, next(serial), int(start), no_edges, no_edges) for start in _least(costs, count)]
        while queue and len(found) < count:
            cost, detours, _, start, before, detour = heapq.heappop(queue)
            node = int(self._target[detour[0]] if len(detour) else self._starts[start])
            rest = _follow(node, self._target, tree)
            edges = np.concatenate((before, detour, rest))
            found.append(Path(start, self._via[edges]))

            nodes = np.append(np.int32(node), self._target[rest])[:-1]
            ptr, others = graph.entries(self._ptr, nodes)
            step = graph.owners(ptr)
            extra = np.maximum(self._cost[others] + tree.cost[self._target[others]] - tree.cost[nodes][step], 0)
            extra[others == rest[step]] = np.inf
            for at in _least(extra, count - len(found)):
                before, detour = edges[: len(edges) - len(rest) + step[at]], others[at : at + 1]
                heapq.heappush(queue, (cost + extra[at], detours + 1, next(serial), start, before, detour))
        return found


def _least(costs: Floats, count: int) -> np.ndarray:
    """The positions of the `count` least finite costs, in order."""
    order = np.argsort(costs, kind="stable")[:count]
    return order[np.isfinite(costs[order])]


def _follow(node: int, target: Ints, tree: Tree) -> Ints:
    """The edges of the node's best path."""
    edges = []
    while (edge := tree.edge.item(node)) >= 0:
        edges.append(edge)
        node = target.item(edge)
    return np.array(edges, np.int32)

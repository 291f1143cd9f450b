"""The cheapest way from each node of a graph to its goals (Dijkstra's algorithm, backwards)."""

import heapq
from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import Transitions
from ubacore.runtime.jit import Floats, Ints, kernel
from ubacore.tableau.graph import reversed_chain


class Path(NamedTuple):
    start: int
    """The position of its first state among the states of interest."""
    via: Ints


class Backwards(NamedTuple):
    """The edges into each node, with their numbers and costs."""

    ptr: Ints
    source: Ints
    edge: Ints
    cost: Floats


class Tree(NamedTuple):
    """For each node, the cost of its best path and its first edge; infinity and -1 if there is none."""

    cost: Floats
    edge: Ints


def backwards(ptr: Ints, target: Ints, cost: Floats) -> Backwards:
    into, source, rank = reversed_chain(Transitions(ptr, target))
    edge = np.empty_like(source)
    edge[into[target] + rank] = np.arange(len(source), dtype=np.int32)
    return Backwards(into, source, edge, cost[edge])


def towards(goals: Ints, edges: Backwards) -> Tree:
    size = len(edges.ptr) - 1
    tree = Tree(np.full(size, np.inf), np.full(size, -1, np.int32))
    tree.cost[goals] = 0
    _grow(goals, edges, tree)
    return tree


@kernel
def _grow(goals: Ints, edges: Backwards, tree: Tree) -> None:
    ptr, source, edge, cost = edges
    queue: list[tuple[float, Any]] = [(0.0, goal) for goal in goals]
    while queue:
        so_far, node = heapq.heappop(queue)
        for entry in range(ptr[node], ptr[node + 1] if so_far == tree.cost[node] else 0):
            if so_far + cost[entry] < tree.cost[source[entry]]:
                tree.cost[source[entry]], tree.edge[source[entry]] = so_far + cost[entry], edge[entry]
                heapq.heappush(queue, (so_far + cost[entry], source[entry]))

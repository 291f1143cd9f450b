"""The cheapest way from each node of a graph to its goals (Dijkstra's algorithm, backwards)."""

from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import Transitions
from ubacore.runtime.containers import ints
from ubacore.runtime.jit import Floats, Ints, in_place_helper, in_place_kernel, inlined_helper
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
    return Backwards(into, source, edge, cost[edge].clip(0))  # Rounding can take a probability past 1.


def towards(goals: Ints, edges: Backwards) -> Tree:
    size = len(edges.ptr) - 1
    tree = Tree(np.full(size, np.inf), np.full(size, -1, np.int32))
    tree.cost[goals] = 0
    _grow(np.unique(goals), edges, tree, _Queue(ints(size), np.full(size, -1, np.int32), tree.cost))
    return tree


class _Queue(NamedTuple):
    """A heap of nodes by their cost, and then by their number. One that is in it can move up."""

    heap: Ints
    place: Ints
    """Where each node is in the heap, or -1 if it has never been."""
    cost: Floats


@in_place_kernel
def _grow(goals: Ints, edges: Backwards, tree: Tree, queue: _Queue) -> None:
    (ptr, source, edge, cost), size = edges, 0
    for goal in goals:
        _move_up(queue, goal, size)
        size += 1
    while size:
        node, size = queue.heap[0], size - 1
        _move_down(queue, queue.heap[size], size)
        for entry in range(ptr[node], ptr[node + 1]):
            if tree.cost[node] + cost[entry] < tree.cost[source[entry]]:
                tree.cost[source[entry]], tree.edge[source[entry]] = tree.cost[node] + cost[entry], edge[entry]
                is_new = queue.place[source[entry]] < 0
                _move_up(queue, source[entry], size if is_new else queue.place[source[entry]])
                size += 1 if is_new else 0


@inlined_helper
def _is_before(queue: _Queue, first: Any, second: Any) -> bool:
    return queue.cost[first] < queue.cost[second] or (queue.cost[first] == queue.cost[second] and first < second)


@inlined_helper
def _put(queue: _Queue, node: Any, place: Any) -> None:
    queue.heap[place], queue.place[node] = node, place


@in_place_helper
def _move_up(queue: _Queue, node: Any, hole: Any) -> None:
    while hole and _is_before(queue, node, queue.heap[(hole - 1) >> 1]):
        _put(queue, queue.heap[(hole - 1) >> 1], hole)
        hole = (hole - 1) >> 1
    _put(queue, node, hole)


@in_place_helper
def _move_down(queue: _Queue, node: Any, size: int) -> None:
    """Put a node into the hole at the top of a heap of that size."""
    hole, child = 0, 1
    while child < size:
        child += 1 if child + 1 < size and _is_before(queue, queue.heap[child + 1], queue.heap[child]) else 0
        if not _is_before(queue, queue.heap[child], node):
            break
        _put(queue, queue.heap[child], hole)
        hole, child = child, 2 * child + 1
    _put(queue, node, hole)

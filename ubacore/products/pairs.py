"""The graph of two runs on one word, as in the proof of the paper's cut algorithm. Ambiguity is decided on it too."""

from typing import NamedTuple

import numpy as np

from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.product import Edges, NodeSets, Product
from ubacore.runtime import containers
from ubacore.runtime.containers import FULL, counter, first_slot, ints, next_slot, scrambled, zeros
from ubacore.runtime.jit import Bools, Ints, Longs, helper, in_place_kernel


class Pairs(NamedTuple):
    """Pairs of nodes, in breadth-first order. Of two mirror images only one is explored."""

    left: Ints
    right: Ints
    parted: Bools
    """Whether the two runs have differed so far."""
    parent: Ints
    """The pair from which this one was first reached, or -1; `parent_via` is the chain's transition."""
    parent_via: Ints
    ptr: Ints
    target: Ints
    left_edge: Ints
    right_edge: Ints

    def first(self, count: int) -> "Pairs":
        """The first `count` pairs with their edges, without the room that the search did not use."""
        pairs, edges = slice(count), slice(self.ptr[count])
        by_pair = self.left[pairs], self.right[pairs], self.parted[pairs], self.parent[pairs], self.parent_via[pairs]
        return Pairs(*by_pair, self.ptr[: count + 1], self.target[edges], self.left_edge[edges], self.right_edge[edges])

    def path_to(self, pair: int) -> list[int]:
        """The pairs on a shortest path from a start."""
        path = [pair]
        while self.parent[path[-1]] >= 0:
            path.append(int(self.parent[path[-1]]))
        return path[::-1]


def pair_graph(product: Product, limits: Limits, *, with_edges: bool) -> Pairs:
    """The pairs that two runs from one start set can reach."""
    sizes = np.diff(product.starts.ptr).astype(np.int64)

    def attempt(room: int) -> Pairs | None:
        node_room, edge_room = min(room, limits.product_states), room * with_edges
        by_pair = ints(node_room), ints(node_room), np.empty(node_room, bool), ints(node_room), ints(node_room)
        pairs = Pairs(*by_pair, zeros(node_room + 1), ints(edge_room), ints(edge_room), ints(edge_room))
        search = _Search(zeros(containers.table_size(node_room)), product.size, counter(), counter())
        return pairs.first(search.pairs[0]) if _explore(product.edges, product.starts, pairs, search) else None

    guess = 4 * len(product.target) + int((sizes * sizes).sum()) + 1
    pairs = containers.with_room(attempt, guess, limits.product_edges if with_edges else limits.product_states)
    if pairs is None:
        raise limits.exceeded("product_states", "the number of pairs of runs")
    return pairs


def shortest_path(ptr: Ints, target: Ints, allowed: Bools, start: int, goal: Bools) -> list[int]:
    """The edges of a shortest path of `allowed` edges from `start` that ends with an edge in `goal`."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    source = graph.owners(ptr)
    matrix = csr_array((np.ones(allowed.sum()), (source[allowed], target[allowed])), shape=(len(ptr) - 1,) * 2)
    order, predecessor = breadth_first_order(matrix, start)
    rank = np.full(len(ptr) - 1, len(ptr))
    rank[order] = np.arange(len(order))
    candidates = np.flatnonzero(goal & allowed)
    path = [int(candidates[rank[source[candidates]].argmin()])]
    while (node := source[path[-1]]) != start:
        row = range(ptr[predecessor[node]], ptr[predecessor[node] + 1])
        path.append(next(edge for edge in row if allowed[edge] and target[edge] == node))
    return path[::-1]


class _Search(NamedTuple):
    table: Ints
    """A hash table of pair numbers + 1."""
    nodes: int
    pairs: Longs
    edges: Longs


@in_place_kernel
def _explore(product: Edges, starts: NodeSets, pairs: Pairs, search: _Search) -> bool:
    """Find the pairs by breadth-first search. Returns whether there was room."""
    for each in range(len(starts.ptr) - 2, -1, -1):
        for one in range(starts.ptr[each], starts.ptr[each + 1]):
            for other in range(one, starts.ptr[each + 1]):
                if _pair_for(starts.nodes[one], starts.nodes[other], one != other, pairs, search) == FULL:
                    return False
    for pair in range(search.pairs[0]):
        pairs.parent[pair] = pairs.parent_via[pair] = -1
    pair = 0
    while pair < search.pairs[0]:
        if not _expand(pair, product, pairs, search):
            return False
        pair += 1
        pairs.ptr[pair] = search.edges[0]
    return True


@helper
def _expand(pair: int, product: Edges, pairs: Pairs, search: _Search) -> bool:
    """Follow each two edges along the same transition. Until the runs have parted, one order of the two is enough."""
    ptr, via, parted = product.ptr, product.via, pairs.parted[pair]
    first_match, end = np.int64(ptr[pairs.right[pair]]), ptr[pairs.right[pair] + 1]
    for one in range(ptr[pairs.left[pair]], ptr[pairs.left[pair] + 1]):
        while first_match < end and via[first_match] < via[one]:
            first_match += 1
        for other in range(first_match if parted else np.int64(one), end):
            if via[other] != via[one]:
                break
            known, edge = search.pairs[0], search.edges[0]
            reached = _pair_for(product.target[one], product.target[other], parted or one != other, pairs, search)
            if reached == FULL or 0 < edge == len(pairs.target):
                return False
            if reached == known:
                pairs.parent[reached], pairs.parent_via[reached] = pair, via[one]
            if len(pairs.target):
                pairs.target[edge], pairs.left_edge[edge], pairs.right_edge[edge] = reached, one, other
                search.edges[0] = edge + 1
    return True


@helper
def _pair_for(left: int, right: int, parted: bool, pairs: Pairs, search: _Search) -> int:
    """The number of a pair, which is added if it is new; or `FULL`."""
    table = search.table
    slot = first_slot(table, scrambled(np.int64(left) * search.nodes + right))
    while table[slot]:
        seen = table[slot] - 1
        if pairs.left[seen] == left and pairs.right[seen] == right and pairs.parted[seen] == parted:
            return seen
        slot = next_slot(table, slot)
    pair = search.pairs[0]
    if pair == len(pairs.left):
        return FULL
    pairs.left[pair], pairs.right[pair], pairs.parted[pair] = left, right, parted
    table[slot] = search.pairs[0] = pair + 1
    return pair

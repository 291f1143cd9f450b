"""The graph of two runs on one word, as in the proof of the paper's cut algorithm. Ambiguity is decided on it too."""

from typing import NamedTuple

import numpy as np

from ubacore.jit import Bools, Ints, kernel
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.product import Product, scrambled, table_size, with_room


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

    def path_to(self, pair: int) -> list[int]:
        """The pairs on a shortest path from a start."""
        path = [pair]
        while self.parent[path[-1]] >= 0:
            path.append(int(self.parent[path[-1]]))
        return path[::-1]


def pair_graph(product: Product, limits: Limits, *, with_edges: bool) -> Pairs:
    """The pairs that two runs from one start set can reach."""
    ptr, nodes = product.starts
    sizes = np.diff(ptr).astype(np.int64)

    def attempt(room: int) -> Pairs | None:
        node_room = min(room, limits.product_states)
        fits, *arrays = _explore(
            product.ptr, product.target, product.via, ptr, nodes, with_edges, table_size(node_room), node_room, room
        )
        return Pairs(*arrays) if fits else None  # type: ignore[arg-type]

    guess = 4 * len(product.target) + int((sizes * sizes).sum()) + 1
    pairs = with_room(attempt, guess, limits.product_edges if with_edges else limits.product_states)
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


@kernel
def _explore(
    ptr: Ints,
    target: Ints,
    via: Ints,
    start_ptr: Ints,
    start: Ints,
    with_edges: bool,
    slots: int,
    node_room: int,
    room: int,
) -> tuple[bool, Ints, Ints, Bools, Ints, Ints, Ints, Ints, Ints, Ints]:
    """Breadth-first search. A negative ``current`` stands for a start set; ``table`` holds pair numbers + 1."""
    table = np.zeros(slots, np.int32)
    left = np.empty(node_room, np.int32)
    right = np.empty(node_room, np.int32)
    parted = np.empty(node_room, np.bool_)
    parent = np.empty(node_room, np.int32)
    parent_via = np.empty(node_room, np.int32)
    pair_ptr = np.zeros(node_room + 1, np.int32)
    pair_target = np.empty(room if with_edges else 0, np.int32)
    left_edge = np.empty(len(pair_target), np.int32)
    right_edge = np.empty(len(pair_target), np.int32)
    pairs = edges = 0
    current = 1 - len(start_ptr)
    while current < pairs:
        if current < 0:
            reached, apart = start, False
            first, last = start_ptr[-current - 1], start_ptr[-current]
            other_first, other_last = first, last
        else:
            reached, apart = target, parted[current]
            first, last = ptr[left[current]], ptr[left[current] + 1]
            other_first, other_last = ptr[right[current]], ptr[right[current] + 1]
        for one in range(first, last):
            while current >= 0 and other_first < other_last and via[other_first] < via[one]:
                other_first += 1
            for other in range(np.int64(other_first) if apart else np.int64(one), other_last):
                if current >= 0 and via[other] != via[one]:
                    break
                a, b, differs = reached[one], reached[other], apart or one != other
                slot = scrambled(np.int64(a) * len(ptr) + b) & (slots - 1)
                while table[slot]:
                    seen = table[slot] - 1
                    if left[seen] == a and right[seen] == b and parted[seen] == differs:
                        break
                    slot = (slot + 1) & (slots - 1)
                if (table[slot] == 0 and pairs == node_room) or edges == room:
                    return False, left, right, parted, parent, parent_via, pair_ptr, pair_target, left_edge, right_edge
                if table[slot] == 0:
                    left[pairs], right[pairs], parted[pairs], parent[pairs] = a, b, differs, max(current, -1)
                    parent_via[pairs] = via[one] if current >= 0 else -1
                    pairs += 1
                    table[slot] = pairs
                if with_edges and current >= 0:
                    pair_target[edges], left_edge[edges], right_edge[edges] = table[slot] - 1, one, other
                    edges += 1
        current += 1
        if current > 0:
            pair_ptr[current] = edges
    return (
        True,
        left[:pairs],
        right[:pairs],
        parted[:pairs],
        parent[:pairs],
        parent_via[:pairs],
        pair_ptr[: pairs + 1],
        pair_target[:edges],
        left_edge[:edges],
        right_edge[:edges],
    )

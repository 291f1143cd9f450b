"""Orders of elimination that keep an SCC sparse. Each lists the positions of the SCC's nodes."""

from typing import Any, NamedTuple

import numpy as np

from ubacore.products.product import Product
from ubacore.runtime.containers import counter, ints, zeros
from ubacore.runtime.jit import Ints, Longs, helper, in_place_kernel

_CHEAP = 16
"""The *cost*, a node's predecessors times its successors, up to which eliminating it adds hardly any edges."""
_MAX_ENTRIES = 600_000_000


def markowitz_order(scc: Product, budget: int) -> Ints | None:
    """An order with the cheapest node first; None past `budget` operations. It is quick on protocols' thin graphs."""
    order = ints(scc.size - 1)
    return None if _nodes_left(scc, budget, order) else order - np.int32(1)


def dense_core(scc: Product, budget: int) -> int:
    """The number of nodes that are left when `markowitz_order` gives up."""
    return _nodes_left(scc, budget, ints(scc.size - 1))


def _nodes_left(scc: Product, budget: int, order: Ints) -> int:
    size, room = scc.size, min(4 * len(scc.target) + budget, _MAX_ENTRIES)
    rows = _Rows(ints(room), zeros(size), zeros(size), zeros(size), counter())
    users = _Users(zeros(size), ints(room + 1), ints(room + 1), zeros(size), counter())
    graph = _Graph(rows, users, np.zeros(size, np.int64), counter(), zeros(size), counter(budget))
    _load(scc.ptr, scc.target, graph)
    return size - 1 - _eliminate_all(graph, np.arange(1, size, dtype=np.int32), order)


def mesh_order(ptr: Ints, column: Ints, budget: int) -> Ints | None:
    """SuperLU's minimum degree order, far better on grids; None if elimination would then exceed `budget` operations.

    SciPy has the order only with a factorisation, so all of that is dropped.
    """
    from scipy.sparse import csr_array, eye_array, tril
    from scipy.sparse.linalg import spilu

    size = len(ptr) - 1
    pattern = csr_array((np.full(ptr[-1], 1e-12), column[: ptr[-1]], ptr), shape=(size, size), copy=True)
    matrix = (eye_array(size) + pattern).tocsc()
    position = spilu(matrix, drop_tol=0.5, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c
    order = np.argsort(position).astype(np.int32)
    earlier = tril((pattern + pattern.T)[order][:, order], -1, "csr")
    tree = _Tree(np.full(size, -1, np.int32), zeros(size), ints(size))
    return order if _fits(earlier.indptr.astype(np.int32), earlier.indices.astype(np.int32), tree, budget) else None


class _Tree(NamedTuple):
    """The elimination tree. Row i of the factor has the nodes on the paths from i's earlier neighbours up to i."""

    parent: Ints
    column_length: Ints
    last_row: Ints


@in_place_kernel
def _fits(ptr: Ints, earlier: Ints, tree: _Tree, budget: int) -> bool:
    """Whether elimination's work, the sum of squared column lengths, fits the budget if each edge goes both ways."""
    for row in range(len(ptr) - 1):
        tree.last_row[row] = row
        for node in earlier[ptr[row] : ptr[row + 1]]:
            while tree.last_row[node] != row:
                budget -= 2 * int(tree.column_length[node]) + 1
                tree.column_length[node], tree.last_row[node] = tree.column_length[node] + 1, row
                tree.parent[node] = row if tree.parent[node] < 0 else tree.parent[node]
                node = tree.parent[node]
        if budget < 0:
            return False
    return True


class _Rows(NamedTuple):
    """The successors of each n, ``pool[start[n]:][:length[n]]``. A row that outgrows its capacity moves to the end."""

    pool: Ints
    start: Ints
    length: Ints
    """The number of successors of each node, or -1 once it is eliminated."""
    capacity: Ints
    used: Longs


class _Users(NamedTuple):
    """The predecessors of n, as a list from ``head[n]`` through `link`. Eliminated ones stay, but not in `degree`."""

    head: Ints
    node: Ints
    link: Ints
    degree: Ints
    used: Longs


class _Graph(NamedTuple):
    """The graph of the nodes that remain."""

    rows: _Rows
    users: _Users
    stamps: Longs
    """A stamp for each node. Those in the row that is being written bear the present `stamp`."""
    stamp: Longs
    touched: Ints
    """The last round in which a neighbour of the node was eliminated."""
    budget: Longs


@in_place_kernel
def _load(ptr: Ints, target: Ints, graph: _Graph) -> None:
    rows = graph.rows
    for node in range(1, len(ptr) - 1):
        graph.stamp[0] += 1
        graph.stamps[node], rows.start[node] = graph.stamp[0], rows.used[0]
        _add_successors(node, target[ptr[node] : ptr[node + 1]], graph)
        rows.capacity[node] = rows.length[node]
        rows.used[0] += rows.length[node]


@helper
def _add_successors(node: Any, successors: Ints, graph: _Graph) -> None:
    """Add to the node's row those `successors` that do not bear the stamp yet."""
    rows, users, stamp = graph.rows, graph.users, graph.stamp[0]
    free, entry = rows.start[node] + rows.length[node], users.used[0]
    for other in successors:
        if graph.stamps[other] != stamp:
            graph.stamps[other], rows.pool[free] = stamp, other
            free, entry = free + 1, entry + 1
            users.node[entry], users.link[entry], users.head[other] = node, users.head[other], entry
            users.degree[other] += 1
    rows.length[node], users.used[0] = free - rows.start[node], entry


@in_place_kernel
def _eliminate_all(graph: _Graph, remaining: Ints, order: Ints) -> int:
    """Eliminate in rounds, each the nodes that cost at most a threshold, which follows the cheapest when few do.

    Very cheap nodes wait a round if a neighbour has just gone: eating a path from one end would pile up a long row.
    Returns how many nodes were eliminated within the budget.
    """
    left, done, threshold, round_ = len(remaining), 0, 2, 0
    while left:
        round_, kept, cheapest = round_ + 1, 0, 2**62
        for position in range(left):
            node = remaining[position]
            cost = int(np.int64(graph.users.degree[node]) * graph.rows.length[node])
            if cost > threshold or (graph.touched[node] == round_ and cost <= _CHEAP):
                remaining[kept], kept, cheapest = node, kept + 1, min(cheapest, cost)
            elif _eliminate(node, round_, graph):
                order[done], done = node, done + 1
            else:
                return done
        if kept and cheapest > 3 * graph.budget[0] // kept:  # Even the densest ending would not fit.
            return done
        if 16 * (left - kept) < left:
            threshold = threshold + 1 if threshold < _CHEAP else max(cheapest + cheapest // 8, _CHEAP)
        left = kept
    return done


@helper
def _eliminate(node: int, round_: int, graph: _Graph) -> bool:
    """Give the node's successors to each of its predecessors. Returns false if the budget or the room is used up."""
    rows, users = graph.rows, graph.users
    successors = rows.pool[rows.start[node] : rows.start[node] + rows.length[node]]
    rows.length[node] = -1
    for other in successors:
        users.degree[other] -= 1
        graph.touched[other] = round_
    entry = users.head[node]
    while entry:
        user, entry = np.int64(users.node[entry]), users.link[entry]
        if rows.length[user] >= 0:
            needed = np.int64(rows.length[user]) + len(successors) - 1
            graph.budget[0] -= needed
            if graph.budget[0] < 0 or max(rows.used[0] + 2 * needed, users.used[0] + needed) > len(rows.pool):
                return False
            graph.touched[user] = round_
            _remove_successor(user, node, needed, graph)
            _add_successors(user, successors, graph)
    return True


@helper
def _remove_successor(node: Any, gone: int, needed: Any, graph: _Graph) -> None:
    """Write the row anew without `gone`, with a new stamp and a capacity of at least `needed`."""
    rows, old = graph.rows, graph.rows.start[node]
    if needed > rows.capacity[node]:
        rows.start[node], rows.capacity[node] = rows.used[0], 2 * needed
        rows.used[0] += 2 * needed
    free, stamp = rows.start[node], graph.stamp[0] + 1
    graph.stamps[node] = graph.stamp[0] = stamp
    for entry in range(old, old + rows.length[node]):
        if rows.pool[entry] != gone:
            graph.stamps[rows.pool[entry]], rows.pool[free] = stamp, rows.pool[entry]
            free += 1
    rows.length[node] = free - rows.start[node]

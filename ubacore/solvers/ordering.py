"""Orders of elimination that keep an SCC sparse. Each lists the positions of the SCC's nodes from 1 on."""

import numpy as np

from ubacore.jit import Ints, kernel
from ubacore.products.product import Product

_CHEAP = 16
_MAX_ENTRIES = 600_000_000


def markowitz_order(scc: Product, budget: int) -> Ints | None:
    """Cheapest node first; None if that takes over `budget` operations. It is quick on the thin graphs of protocols."""
    order = _order(scc.ptr, scc.target, budget, min(4 * len(scc.target) + budget, _MAX_ENTRIES))
    return order - np.int32(1) if len(order) == scc.size - 1 else None


def mesh_order(scc: Product) -> Ints:
    """SuperLU's minimum degree, far better on grids. SciPy has it only with a factorisation, so drop all of that."""
    from scipy.sparse import csr_array, eye_array
    from scipy.sparse.linalg import spilu

    pattern = csr_array((np.full(len(scc.target), 1e-12), scc.target, scc.ptr), shape=(scc.size, scc.size))[1:, 1:]
    matrix = (eye_array(scc.size - 1) + pattern).tocsc()
    return np.argsort(
        spilu(matrix, drop_tol=0.5, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c
    ).astype(np.int32)


@kernel
def _order(ptr: Ints, target: Ints, budget: int, room: int) -> Ints:
    """Each round eliminates the nodes that cost at most ``threshold``, which follows the cheapest when few do.

    Very cheap nodes wait a round if a neighbour has just gone: eating a path from one end would pile up a long row.

    The successors of ``n`` are ``pool[start[n]:][:length[n]]``; a row that outgrows its ``capacity`` moves to the end.
    Predecessors are linked lists from ``head`` that keep eliminated nodes, while ``degree`` counts the others.
    """
    size = len(ptr) - 1
    pool, user, link = np.empty(room, np.int32), np.empty(room + 1, np.int32), np.empty(room + 1, np.int32)
    start, length, capacity = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.int32)
    head, degree, touched = np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.int32)
    stamps, alive, order = np.zeros(size, np.int64), np.empty(size - 1, np.int32), np.empty(size - 1, np.int32)
    used = links = stamp = 0
    for node in range(1, size):
        stamp += 1
        stamps[node], start[node], alive[node - 1] = stamp, used, node
        for edge in range(ptr[node], ptr[node + 1]):
            other = target[edge]
            if stamps[other] != stamp:
                links += 1
                stamps[other], pool[used], user[links], link[links], head[other] = (
                    stamp,
                    other,
                    node,
                    head[other],
                    links,
                )
                degree[other] += 1
                used += 1
        length[node] = capacity[node] = used - start[node]

    left, done, threshold, turn = size - 1, 0, 2, 0
    while left:
        turn += 1
        kept, cheapest = 0, 2**62
        for position in range(left):
            node = alive[position]
            cost = int(np.int64(degree[node]) * length[node])
            if cost > threshold or (touched[node] == turn and cost <= _CHEAP):
                alive[kept], cheapest = node, min(cheapest, cost)
                kept += 1
                continue
            first, last = start[node], start[node] + length[node]
            order[done], length[node] = node, -1
            done += 1
            for entry in range(first, last):
                degree[pool[entry]] -= 1
                touched[pool[entry]] = turn
            each = head[node]
            while each:
                row, each = user[each], link[each]
                if length[row] < 0:
                    continue
                needed = np.int64(length[row]) + (last - first) - 1
                budget -= int(needed)
                if budget < 0 or used + 2 * needed > room or links + needed > room:
                    return order[:0]
                old, free = start[row], start[row]
                if needed > capacity[row]:
                    start[row], free, capacity[row] = used, used, 2 * needed
                    used += 2 * needed
                stamp += 1
                stamps[row], touched[row] = stamp, turn
                for entry in range(old, old + length[row]):
                    if pool[entry] != node:
                        stamps[pool[entry]], pool[free] = stamp, pool[entry]
                        free += 1
                for entry in range(first, last):
                    other = pool[entry]
                    if stamps[other] != stamp:
                        links += 1
                        pool[free], user[links], link[links], head[other] = other, row, head[other], links
                        degree[other] += 1
                        free += 1
                length[row] = free - start[row]
        if kept and cheapest > 3 * budget // kept:  # Even the densest ending would not fit.
            return order[:0]
        if 16 * (left - kept) < left:
            threshold = threshold + 1 if threshold < _CHEAP else max(cheapest + cheapest // 8, _CHEAP)
        left = kept
    return order

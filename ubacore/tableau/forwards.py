"""From a tableau, whose edges are stored backwards, to a live product.

The nodes of a fibre exclude each other and cover all cases, so their values sum to 1. Hence a full fibre is `ACCEPT`,
and the values 0 and 1 are known without any arithmetic.
"""

import numpy as np

from ubacore.chain import Chain
from ubacore.jit import Bools, Ints, kernel
from ubacore.products import graph
from ubacore.products.product import ACCEPT, NodeSets, Product
from ubacore.tableau.graph import Tableau


def full_product(chain: Chain, tableau: Tableau, rank: Ints, truth: Bools, states: Ints) -> Product:
    """All of the tableau; its node ``n`` is the product's ``n + 1``. The start sets are the nodes with `truth`."""
    fibre = tableau.fibres(chain)
    ptr, nodes = graph.entries(fibre, states)
    starts = NodeSets(ptr, nodes).renumbered(np.where(truth, np.arange(1, len(truth) + 1, dtype=np.int32), -1))
    everywhere = np.arange(chain.size, dtype=np.int32)
    arrays = _transposed(chain.ptr, chain.successor, rank, fibre, tableau.ptr, tableau.source, everywhere, False)
    return Product(chain, *arrays[1:], starts)


def reduced_product(chain: Chain, tableau: Tableau, rank: Ints, truth: Bools, states: Ints) -> Product:
    """Just the part that the values of `states` depend on. It is deterministic where that is hardly larger."""
    fibre = tableau.fibres(chain)
    arrays = (chain.ptr, chain.successor, rank, fibre, tableau.ptr, tableau.source)
    subsets = _subsets(*arrays, truth, states, 2 * len(tableau.source) + 2 * len(truth))
    if subsets[0]:
        starts = NodeSets.singletons(np.arange(len(states), dtype=np.int32)).renumbered(subsets[1])
        return Product(chain, *subsets[2:], starts, {})

    ptr, nodes = graph.entries(fibre, states)
    true_count = np.diff(graph.offsets(truth[nodes])[ptr])
    sure = true_count == np.diff(ptr)
    transposed = _transposed(*arrays, states[(true_count > 0) & ~sure], True)
    first = transposed[0]
    owner = graph.owners(ptr)
    offset = nodes - fibre[states][owner]
    number = np.where(
        sure[owner], np.where(offset == 0, ACCEPT, -1), np.where(truth[nodes], first[states][owner] + offset, -1)
    )
    starts = NodeSets(ptr, np.arange(len(nodes), dtype=np.int32)).renumbered(number.astype(np.int32))
    return Product(chain, *transposed[1:], starts)


@kernel
def _subsets(
    chain_ptr: Ints,
    successor: Ints,
    rank: Ints,
    fibre: Ints,
    ptr: Ints,
    source: Ints,
    truth: Bools,
    states: Ints,
    room: int,
) -> tuple[bool, Ints, Ints, Ints, Ints, Ints]:
    """The subset construction, with subsets of a fibre as bit masks. It gives up once a fibre has too many subsets.

    The subsets over a chain state form a list from ``head`` through ``link``. `states` are the successors of `ACCEPT`.
    """
    head = np.zeros(len(chain_ptr) - 1, np.int32)
    link, mask, state = np.empty(room + 1, np.int32), np.empty(room + 1, np.int64), np.empty(room + 1, np.int32)
    new_ptr, target, via = np.empty(room + 2, np.int32), np.empty(room, np.int32), np.empty(room, np.int32)
    start = np.full(len(states), -1, np.int32)
    state[ACCEPT], mask[ACCEPT], new_ptr[0] = -1, 0, 0
    nodes, edges, node = 1, 0, 0
    while node < nodes:
        first, last, base, members = 0, len(states), 0, mask[node]
        if node != ACCEPT:
            first, last, base = chain_ptr[state[node]], chain_ptr[state[node] + 1], fibre[state[node]]
        for transition in range(first, last):
            there = successor[transition] if node != ACCEPT else states[transition]
            width = np.int64(fibre[there + 1] - fibre[there])
            reached = count = np.int64(0)
            for position in range(width):
                if node == ACCEPT:
                    bit = np.int64(truth[fibre[there] + position])
                else:
                    bit = (members >> (source[ptr[fibre[there] + position] + rank[transition]] - base)) & 1
                reached |= bit << (position & 63)
                count += bit
            if count == 0:
                continue
            found = ACCEPT
            if count < width:
                found, seen = head[there], 0
                while found and mask[found] != reached:
                    found = link[found]
                    seen += 1
                if width > 62 or seen > width + 4 or nodes == room:
                    return False, start, state, new_ptr, target, via
                if not found:
                    found = nodes
                    link[found], mask[found], state[found], head[there] = head[there], reached, there, found
                    nodes += 1
            if node == ACCEPT:
                start[transition] = found
            elif edges == room:
                return False, start, state, new_ptr, target, via
            else:
                target[edges], via[edges] = found, transition
                edges += 1
        node += 1
        new_ptr[node] = edges
    return True, start, state[:nodes], new_ptr[: nodes + 1], target[:edges], via[:edges]


@kernel
def _transposed(
    chain_ptr: Ints, successor: Ints, rank: Ints, fibre: Ints, ptr: Ints, source: Ints, roots: Ints, stop: bool
) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """The fibres that `roots` reach, with forward edges. With `stop`, a fibre of one node becomes `ACCEPT`.

    ``first`` is the new number of the first node over each chain state.
    """
    first = np.zeros(len(chain_ptr) - 1, np.int32)
    queue = np.empty(len(chain_ptr) - 1, np.int32)
    count, nodes, done = 0, 1, -1
    while done < count:
        begin, end = (0, len(roots)) if done < 0 else (chain_ptr[queue[done]], chain_ptr[queue[done] + 1])
        for position in range(begin, end):
            there = roots[position] if done < 0 else successor[position]
            if not first[there] and not (stop and fibre[there + 1] - fibre[there] == 1):
                first[there], queue[count] = nodes, there
                nodes += fibre[there + 1] - fibre[there]
                count += 1
        done += 1

    state, new_ptr = np.full(nodes, -1, np.int32), np.zeros(nodes + 2, np.int32)
    target, via = np.empty(len(source), np.int32), np.empty(len(source), np.int32)
    for here in queue[:count]:
        # While a fibre's rows are filled, ``new_ptr[n + 1]`` is the next free place in row n.
        shift, end = first[here] - fibre[here], first[here] + (fibre[here + 1] - fibre[here])
        for transition in range(chain_ptr[here], chain_ptr[here + 1]):
            for node in range(fibre[successor[transition]], fibre[successor[transition] + 1]):
                new_ptr[source[ptr[node] + rank[transition]] + shift + 1] += 1
        free = new_ptr[first[here]]
        for row in range(first[here], end):
            state[row], new_ptr[row + 1], free = here, free, free + new_ptr[row + 1]
        for transition in range(chain_ptr[here], chain_ptr[here + 1]):
            there = successor[transition]
            for node in range(fibre[there], fibre[there + 1]):
                row = source[ptr[node] + rank[transition]] + shift
                target[new_ptr[row + 1]], via[new_ptr[row + 1]] = first[there] + (node - fibre[there]), transition
                new_ptr[row + 1] += 1
    return first, state, new_ptr[: nodes + 1], target[: new_ptr[nodes]], via[: new_ptr[nodes]]

"""The subset construction on a product: the fibres α ▷ w, as the states of an ordinary Markov chain.

It is exponential at worst, so every use has a budget and another way out. Where it fits it answers a lot: on a live
product a word is almost surely accepted iff its set of nodes never becomes empty.
"""

from typing import NamedTuple

import numpy as np

from ubacore.products.growing import Growing, add_edge, add_node, end_row, only_accept
from ubacore.products.product import ACCEPT, Edges, NodeSets, Product
from ubacore.runtime import containers
from ubacore.runtime.containers import FULL, counter, first_slot, ints, next_slot, scrambled, zeros
from ubacore.runtime.jit import Ints, Longs, helper, in_place_kernel

_EMPTY = -2


class Subsets(NamedTuple):
    product: Product
    """The deterministic product of the subsets. The empty set is no node, and a set with `ACCEPT` is `ACCEPT`."""
    members: NodeSets
    merges: bool
    """Whether two runs on one word ever meet in a node."""


def determinised(product: Product, factor: int) -> Subsets | None:
    """The subsets that the start sets reach, or None if that takes over `factor` times the product's size."""
    chain = product.chain

    def attempt(room: int) -> Subsets | None:
        new, start = only_accept(room, room), ints(product.starts.total)
        stamps = np.zeros(product.size, np.int64)
        sets = _Sets(
            zeros(room + 3), ints(room), zeros(containers.table_size(room)), stamps, counter(), counter(), counter()
        )
        if not _explore(chain.ptr, product.edges, product.starts, start, new, sets, ints(product.size)):
            return None
        starts = NodeSets.singletons(np.arange(len(start), dtype=np.int32)).renumbered(start)
        ptr = sets.ptr[: new.nodes[0] + 1]
        members = NodeSets(ptr, sets.members[: ptr[-1]])
        return Subsets(Product(chain, *new.finished(), starts, {}), members, bool(sets.merges[0]))

    size = product.size + len(product.target) + len(product.starts.nodes)
    limit = min(factor * (size + 1000), max(2 * size, 200_000_000), 2**31 - 2)
    return containers.with_room(attempt, 2 * (size + 1000), limit)


class _Sets(NamedTuple):
    """The members of each subset. The next one is collected after them, up to `end`, and stays there if it is new.

    Its nodes bear the present `stamp`, and its hash is a sum, so sets need no sorting.
    """

    ptr: Ints
    members: Ints
    table: Ints
    stamps: Longs
    stamp: Longs
    end: Longs
    merges: Longs


@in_place_kernel
def _explore(
    chain_ptr: Ints, product: Edges, starts: NodeSets, start: Ints, new: Growing, sets: _Sets, next_edge: Ints
) -> bool:
    """Find the subsets breadth first. `start` gets the subset of each start set. Returns whether there was room."""
    for each in range(len(start)):
        if not _collect(starts.nodes, starts.ptr[each], starts.ptr[each + 1], sets):
            return False
        start[each] = _collected_subset(product, new, sets)
    subset = 1
    while subset < new.nodes[0]:
        first, last = sets.ptr[subset], sets.ptr[subset + 1]
        for position in range(first, last):
            next_edge[sets.members[position]] = product.ptr[sets.members[position]]
        for transition in range(chain_ptr[new.state[subset]], chain_ptr[new.state[subset] + 1]):
            for position in range(first, last):
                node = sets.members[position]
                begin = next_edge[node]
                while next_edge[node] < product.ptr[node + 1] and product.via[next_edge[node]] == transition:
                    next_edge[node] += 1
                if not _collect(product.target, begin, next_edge[node], sets):
                    return False
            reached = _collected_subset(product, new, sets)
            if reached != _EMPTY and add_edge(new, reached, transition) == FULL:
                return False
        end_row(new, subset)
        subset += 1
    return True


@helper
def _collect(nodes: Ints, first: int, last: int, sets: _Sets) -> bool:
    """Add ``nodes[first:last]`` to the set that is being collected, if there is room."""
    end, stamp = sets.end[0], sets.stamp[0] + 1
    if end + (last - first) > len(sets.members):
        return False
    for position in range(first, last):
        if sets.stamps[nodes[position]] == stamp:
            sets.merges[0] = 1
        else:
            sets.stamps[nodes[position]], sets.members[end] = stamp, nodes[position]
            end += 1
    sets.end[0] = end
    return True


@helper
def _collected_subset(product: Edges, new: Growing, sets: _Sets) -> int:
    """The node for the set that has been collected, or `_EMPTY`. The next set begins.

    Each subset has a member, so there is room for its node.
    """
    begin, end = sets.ptr[new.nodes[0]], sets.end[0]
    sets.stamp[0], sets.end[0] = sets.stamp[0] + 1, begin
    if begin == end:
        return _EMPTY
    if sets.stamps[ACCEPT] == sets.stamp[0]:
        return ACCEPT
    hash_ = np.int64(0)
    for position in range(begin, end):
        hash_ += scrambled(np.int64(sets.members[position]))
    slot = first_slot(sets.table, hash_)
    while sets.table[slot] and not _is_collected(sets.table[slot], end - begin, sets):
        slot = next_slot(sets.table, slot)
    if sets.table[slot] == 0:
        sets.table[slot] = add_node(new, product.state[sets.members[begin]])
        sets.ptr[new.nodes[0]] = sets.end[0] = end
    return sets.table[slot]


@helper
def _is_collected(subset: int, size: int, sets: _Sets) -> bool:
    position, end = sets.ptr[subset], sets.ptr[subset + 1]
    if end - position != size:
        return False
    while position < end and sets.stamps[sets.members[position]] == sets.stamp[0]:
        position += 1
    return position == end

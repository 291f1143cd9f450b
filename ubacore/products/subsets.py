"""The subset construction on a product: the fibres α ▷ w, as the states of an ordinary Markov chain.

It is exponential at worst, so every use has a budget and another way out. Where it fits it answers a lot: on a live
product a word is almost surely accepted iff its set of nodes never becomes empty.
"""

from typing import NamedTuple

import numpy as np

from ubacore.jit import Ints, kernel
from ubacore.products.product import ACCEPT, NodeSets, Product, scrambled, table_size, with_room


class Subsets(NamedTuple):
    product: Product
    """Deterministic. The empty set is no node, and a set with `ACCEPT` is `ACCEPT`."""
    members: NodeSets
    merges: bool
    """Whether two runs on one word ever meet in a node."""


def determinised(product: Product, factor: int) -> Subsets | None:
    """The subsets that the start sets reach, or None if that takes over `factor` times the product's size."""
    chain = product.chain

    def attempt(room: int) -> Subsets | None:
        fits, merges, start, state, ptr, target, via, set_ptr, members = _explore(
            chain.ptr, product.state, product.ptr, product.target, product.via, *product.starts, table_size(room), room
        )
        if not fits:
            return None
        starts = NodeSets.singletons(np.arange(len(start), dtype=np.int32)).renumbered(start)
        return Subsets(Product(chain, state, ptr, target, via, starts, {}), NodeSets(set_ptr, members), merges)

    size = product.size + len(product.target) + len(product.starts.nodes)
    return with_room(attempt, 2 * size, min(factor * (size + 1000), max(2 * size, 200_000_000), 2**31 - 2))


@kernel
def _explore(
    chain_ptr: Ints,
    state: Ints,
    ptr: Ints,
    target: Ints,
    via: Ints,
    start_ptr: Ints,
    start: Ints,
    slots: int,
    room: int,
) -> tuple[bool, bool, Ints, Ints, Ints, Ints, Ints, Ints, Ints]:
    """Breadth-first search, with the start sets as the successors of `ACCEPT`.

    A successor set is collected at the end of ``members`` and stays there if it is new. Its nodes bear the current
    ``stamp``, and its hash is a sum, so sets need no sorting.
    """
    table = np.zeros(slots, np.int32)
    set_ptr = np.zeros(room + 2, np.int32)
    members = np.empty(room, np.int32)
    new_state = np.empty(room + 1, np.int32)
    new_ptr = np.zeros(room + 2, np.int32)
    new_target = np.empty(room, np.int32)
    new_via = np.empty(room, np.int32)
    new_start = np.full(len(start_ptr) - 1, -1, np.int32)
    stamps = np.zeros(len(state), np.int64)
    cursor = np.empty(len(state), np.int32)
    new_state[ACCEPT] = -1
    sets, edges, current, stamp = 1, 0, 0, 0
    merges = False
    while current < sets:
        first, last = 0, len(start_ptr) - 1
        if current != ACCEPT:
            first, last = chain_ptr[new_state[current]], chain_ptr[new_state[current] + 1]
        for position in range(set_ptr[current], set_ptr[current + 1]):
            cursor[members[position]] = ptr[members[position]]
        for transition in range(first, last):
            stamp += 1
            begin = end = np.int64(set_ptr[sets])
            key = np.int64(0)
            for position in range(set_ptr[current], set_ptr[current + 1] + (current == ACCEPT)):
                if current == ACCEPT:
                    reached, low, high = start, start_ptr[transition], start_ptr[transition + 1]
                else:
                    node = members[position]
                    reached, low, high = target, cursor[node], cursor[node]
                    while high < ptr[node + 1] and via[high] == transition:
                        high += 1
                    cursor[node] = high
                if end + high - low > room or edges == room:
                    return False, merges, new_start, new_state, new_ptr, new_target, new_via, set_ptr, members
                for edge in range(low, high):
                    if stamps[reached[edge]] == stamp:
                        merges = True
                    else:
                        stamps[reached[edge]], members[end] = stamp, reached[edge]
                        key += scrambled(np.int64(reached[edge]))
                        end += 1
            if end == begin:
                continue
            found = ACCEPT
            if stamps[ACCEPT] != stamp:
                slot = key & (slots - 1)
                while table[slot]:
                    position, stop = set_ptr[table[slot]], set_ptr[table[slot] + 1]
                    if stop - position == end - begin:
                        while position < stop and stamps[members[position]] == stamp:
                            position += 1
                        if position == stop:
                            break
                    slot = (slot + 1) & (slots - 1)
                if table[slot] == 0:
                    table[slot], new_state[sets], set_ptr[sets + 1] = sets, state[members[begin]], end
                    sets += 1
                found = table[slot]
            if current == ACCEPT:
                new_start[transition] = found
            else:
                new_target[edges], new_via[edges] = found, transition
                edges += 1
        current += 1
        new_ptr[current] = edges
    return (
        True,
        merges,
        new_start,
        new_state[:sets],
        new_ptr[: sets + 1],
        new_target[:edges],
        new_via[:edges],
        set_ptr[: sets + 1],
        members[: set_ptr[sets]],
    )

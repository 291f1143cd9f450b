"""Can a set of nodes die? Decided in polynomial time by linear algebra modulo a prime.

For each chain state, keep an echelon basis of the vectors (χ(α ▷ w), 1), pushing each new basis vector along the
chain's transitions. If α can die, (0, …, 0, 1) is reached. If α has the value 1, then χ·z = 1 on the whole span, which
excludes that vector. So "cannot die" is a proof for any prime, and "can die" is wrong only if the prime divides a
particular determinant; it is believed when three primes agree.
"""

import numpy as np

from ubacore.jit import Bools, Ints, helper, kernel
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.product import ACCEPT, NodeSets, Product, with_room
from ubacore.products.subsets import determinised

_PRIMES = (2_147_483_647, 2_147_483_629, 2_147_483_587)
_NEVER_DIES, _DIES, _NO_ROOM = 0, 1, 2


def immortal(product: Product, limits: Limits) -> Bools:
    """For each start set of a live product, whether its value is exactly 1."""
    result = np.zeros(product.starts.total, bool)
    if (subsets := determinised(product, factor=8)) is not None:
        starts = subsets.product.starts
        result[graph.owners(starts.ptr)] = ~subsets.product.mortal_nodes()[starts.nodes]
        return result
    groups = [np.flatnonzero(np.diff(product.starts.ptr))]
    while groups:
        group = groups.pop()
        if not can_die(product, product.starts.select(group), limits):
            result[group] = True
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return result


def can_die(product: Product, sets: NodeSets, limits: Limits) -> bool:
    """Whether some path of the chain kills one of the non-empty `sets`. Each must be mortal or have the value 1."""
    chain = product.chain
    by_state = np.argsort(product.state[1:], kind="stable").astype(np.int32) + 1
    fibre_ptr = graph.offsets(np.bincount(product.state[1:], minlength=chain.size))

    def dies_modulo(prime: int) -> bool:
        def attempt(room: int) -> int | None:
            graph_arrays = (product.state, product.ptr, product.target, product.via)
            verdict = _span(chain.ptr, chain.successor, *graph_arrays, fibre_ptr, by_state, *sets, prime, room)
            return None if verdict == _NO_ROOM else verdict

        if (verdict := with_room(attempt, 64 * product.size, limits.product_edges)) is None:
            raise limits.exceeded("product_states", "the basis of the recurrence test")
        return verdict == _DIES

    return all(dies_modulo(prime) for prime in _PRIMES)


@helper
def _inverse(value: int, prime: int) -> int:
    result, exponent = 1, prime - 2
    while exponent:
        if exponent & 1:
            result = result * value % prime
        value = value * value % prime
        exponent >>= 1
    return result


@kernel
def _span(
    chain_ptr: Ints,
    successor: Ints,
    state: Ints,
    ptr: Ints,
    target: Ints,
    via: Ints,
    fibre_ptr: Ints,
    by_state: Ints,
    start_ptr: Ints,
    start: Ints,
    prime: int,
    room: int,
) -> int:
    """Basis vectors lie in ``pool``; each is 1 at its pivot and 0 at the pivots of the earlier ones of its state.

    No pivot is in the last coordinate, so the spans exclude (0, …, 0, 1) as long as the search goes on.
    """
    index = np.zeros(len(state), np.int32)
    for position in range(len(by_state)):
        index[by_state[position]] = position - fibre_ptr[state[by_state[position]]]
    pool = np.empty(room, np.int32)
    offset = np.zeros(len(state) + 1, np.int64)
    vector_state = np.empty(len(state), np.int32)
    pivot = np.empty(len(state), np.int32)
    basis = np.empty(len(state), np.int32)
    rank = np.zeros(len(chain_ptr) - 1, np.int32)
    work = np.zeros(len(state) + 1, np.int64)
    vectors, current = 0, -1
    while current < vectors:
        here = vector_state[current] if current >= 0 else 0
        first, last = 0, len(start_ptr) - 1
        if current >= 0:
            first, last = chain_ptr[here], chain_ptr[here + 1]
        for transition in range(first, last):
            there = successor[transition] if current >= 0 else state[start[start_ptr[transition]]]
            if there < 0:
                continue
            width = fibre_ptr[there + 1] - fibre_ptr[there]
            for column in range(width):
                work[column] = 0
            if current < 0:
                work[width] = 1
                for position in range(start_ptr[transition], start_ptr[transition + 1]):
                    work[index[start[position]]] = 1
            else:
                work[width] = pool[offset[current + 1] - 1]
                for column in range(fibre_ptr[here + 1] - fibre_ptr[here]):
                    node, entry = by_state[fibre_ptr[here] + column], np.int64(pool[offset[current] + column])
                    for edge in range(ptr[node], ptr[node + 1] if entry else ptr[node]):
                        if via[edge] == transition and target[edge] == ACCEPT:
                            work[width] = (work[width] + prime - entry) % prime
                        elif via[edge] == transition:
                            work[index[target[edge]]] = (work[index[target[edge]]] + entry) % prime
            for position in range(fibre_ptr[there], fibre_ptr[there] + rank[there]):
                other = basis[position]
                if work[pivot[other]]:
                    factor = prime - work[pivot[other]]
                    for column in range(pivot[other], width + 1):
                        if pool[offset[other] + column]:
                            work[column] = (work[column] + factor * pool[offset[other] + column]) % prime
            lead = 0
            while lead <= width and work[lead] == 0:
                lead += 1
            if lead == width:
                return _DIES
            if lead > width:
                continue
            if offset[vectors] + width + 1 > room:
                return _NO_ROOM
            factor = _inverse(work[lead], prime)
            for column in range(width + 1):
                pool[offset[vectors] + column] = work[column] * factor % prime
            vector_state[vectors], pivot[vectors], offset[vectors + 1] = there, lead, offset[vectors] + width + 1
            basis[fibre_ptr[there] + rank[there]] = vectors
            rank[there] += 1
            vectors += 1
        current += 1
    return _NEVER_DIES

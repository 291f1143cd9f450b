"""Can a set of nodes die? Decided in polynomial time by linear algebra modulo a prime.

For each chain state, keep an echelon basis of the vectors (χ(α ▷ w), 1), pushing each new basis vector along the
chain's transitions. If α can die, (0, …, 0, 1) is reached. If α has the value 1, then χ·z = 1 on the whole span, which
excludes that vector. So "cannot die" is a proof for any prime, and "can die" is wrong only if the prime divides a
particular determinant; it is believed when three primes agree.
"""

from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import Transitions
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.product import ACCEPT, Edges, NodeSets, Product
from ubacore.products.subsets import determinised
from ubacore.runtime.containers import counter, ints, with_room, zeros
from ubacore.runtime.jit import Bools, Ints, Longs, helper, in_place_kernel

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
    fibres, size = _fibres_of(product), product.size

    def dies_modulo(prime: int) -> bool:
        def attempt(room: int) -> int | None:
            vectors = _Vectors(ints(room), np.zeros(size + 1, np.int64), ints(size), ints(size), counter())
            bases = _Bases(vectors, ints(size), zeros(chain.size), prime)
            verdict = _span(chain.transitions, product.edges, fibres, sets, bases, np.zeros(size + 1, np.int64))
            return None if verdict == _NO_ROOM else verdict

        if (verdict := with_room(attempt, 64 * product.size, limits.product_edges)) is None:
            raise limits.exceeded("product_states", "the basis of the recurrence test")
        return verdict == _DIES

    return all(dies_modulo(prime) for prime in _PRIMES)


class _Fibres(NamedTuple):
    """The nodes over each chain state, and the `position` of each node among them."""

    ptr: Ints
    nodes: Ints
    position: Ints


def _fibres_of(product: Product) -> _Fibres:
    nodes = np.argsort(product.state[1:], kind="stable").astype(np.int32) + 1
    ptr, position = graph.offsets(np.bincount(product.state[1:], minlength=product.chain.size)), zeros(product.size)
    position[nodes] = np.arange(len(nodes)) - ptr[product.state[nodes]]
    return _Fibres(ptr, nodes, position)


class _Vectors(NamedTuple):
    """Basis vectors: ``v`` is ``pool[offset[v]:offset[v + 1]]``, 1 at its pivot and 0 at its state's earlier pivots.

    No pivot is in the last coordinate, so the spans exclude (0, …, 0, 1) as long as the search goes on.
    """

    pool: Ints
    offset: Longs
    state: Ints
    pivot: Ints
    total: Longs


class _Bases(NamedTuple):
    """The basis of each state, which is the first `dimension` of the `members` in the place of its fibre."""

    vectors: _Vectors
    members: Ints
    dimension: Ints
    prime: int


@helper
def _inverse(value: int, prime: int) -> int:
    result, exponent = 1, prime - 2
    while exponent:
        if exponent & 1:
            result = result * value % prime
        value = value * value % prime
        exponent >>= 1
    return result


@in_place_kernel
def _span(chain: Transitions, product: Edges, fibres: _Fibres, starts: NodeSets, bases: _Bases, work: Longs) -> int:
    """Grow the bases; return the verdict. `work` is the vector at hand: an entry per node of a fibre, and one more."""
    for each in range(len(starts.ptr) - 1):
        state = product.state[starts.nodes[starts.ptr[each]]]
        if state < 0:
            continue
        _clear(work, fibres.ptr[state + 1] - fibres.ptr[state], np.int64(1))
        for position in range(starts.ptr[each], starts.ptr[each + 1]):
            work[fibres.position[starts.nodes[position]]] = 1
        verdict = _include(work, state, fibres, bases)
        if verdict != _NEVER_DIES:
            return verdict
    vector = 0
    while vector < bases.vectors.total[0]:
        here = bases.vectors.state[vector]
        for transition in range(chain.ptr[here], chain.ptr[here + 1]):
            _push(vector, transition, chain.successor[transition], product, fibres, bases, work)
            verdict = _include(work, chain.successor[transition], fibres, bases)
            if verdict != _NEVER_DIES:
                return verdict
        vector += 1
    return _NEVER_DIES


@helper
def _clear(work: Longs, width: int, last: Any) -> None:
    for column in range(width):
        work[column] = 0
    work[width] = last


@helper
def _push(
    vector: int, transition: int, there: int, product: Edges, fibres: _Fibres, bases: _Bases, work: Longs
) -> None:
    """Make `work` the image of a basis vector along a transition. Runs to `ACCEPT` leave the last coordinate."""
    pool, offset, here, prime = bases.vectors.pool, bases.vectors.offset, bases.vectors.state[vector], bases.prime
    width = fibres.ptr[there + 1] - fibres.ptr[there]
    _clear(work, width, np.int64(pool[offset[vector + 1] - 1]))
    for column in range(fibres.ptr[here + 1] - fibres.ptr[here]):
        node, entry = fibres.nodes[fibres.ptr[here] + column], np.int64(pool[offset[vector] + column])
        for edge in range(product.ptr[node], product.ptr[node + 1] if entry else product.ptr[node]):
            if product.via[edge] == transition and product.target[edge] == ACCEPT:
                work[width] = (work[width] + prime - entry) % prime
            elif product.via[edge] == transition:
                coordinate = fibres.position[product.target[edge]]
                work[coordinate] = (work[coordinate] + entry) % prime


@helper
def _include(work: Longs, state: int, fibres: _Fibres, bases: _Bases) -> int:
    """Reduce `work` by the basis of `state`, and add what is left to that basis. Returns the verdict so far."""
    (pool, offset, vector_state, pivot, total), prime = bases.vectors, bases.prime
    first, width = fibres.ptr[state], fibres.ptr[state + 1] - fibres.ptr[state]
    for position in range(first, first + bases.dimension[state]):
        other = bases.members[position]
        if work[pivot[other]]:
            factor = prime - work[pivot[other]]
            for column in range(pivot[other], width + 1):
                if pool[offset[other] + column]:
                    work[column] = (work[column] + factor * pool[offset[other] + column]) % prime
    lead = 0
    while lead <= width and work[lead] == 0:
        lead += 1
    if lead >= width:
        return _DIES if lead == width else _NEVER_DIES
    vector = total[0]
    if offset[vector] + width + 1 > len(pool):
        return _NO_ROOM
    factor = _inverse(work[lead], prime)
    for column in range(width + 1):
        pool[offset[vector] + column] = work[column] * factor % prime
    vector_state[vector], pivot[vector], offset[vector + 1] = state, lead, offset[vector] + width + 1
    bases.members[first + bases.dimension[state]] = vector
    bases.dimension[state], total[0] = bases.dimension[state] + 1, vector + 1
    return _NEVER_DIES

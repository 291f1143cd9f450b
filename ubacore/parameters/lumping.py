"""Merging the nodes of ``x = B x + c`` that have the same value whatever the parameters are (bisimulation).

From the bottom up, each node gets a *colour*, which is a hash of its constant and of the weights and colours of its
edges. Equal hashes only suggest the classes, which are then checked.
"""

from typing import Any, NamedTuple

import numpy as np

from ubacore.products import graph
from ubacore.products.graph import Components
from ubacore.runtime.containers import first_slot, next_slot, scrambled, table_size
from ubacore.runtime.jit import Ints, Longs, in_place_helper, in_place_kernel

ZERO, ONE = 0, 1
"""The numbers of these two functions."""
_MOST_ROUNDS = 200
"""The rounds after which an SCC whose colours still split is left as it is."""


class Numbered(NamedTuple):
    """A system in which each function is given by its number."""

    ptr: Ints
    target: Ints
    weight: Ints
    constant: Ints


class _Colours(NamedTuple):
    colour: Longs
    stand_in: Ints
    """For a node that only passes on the value of another one, that other; else itself."""
    fresh: Longs
    table: Longs


def lumped(system: Numbered, sccs: Components) -> tuple[Numbered, Ints]:
    """The quotient, and the class of each node. Nodes outside the `sccs` have their constants, and lose their edges."""
    size, largest = len(system.constant), int(np.diff(sccs.bounds).max(initial=0))
    with np.errstate(over="ignore"):
        colour = scrambled(system.constant.astype(np.int64) + 1)
    colours = _Colours(colour, np.arange(size, dtype=np.int32), *np.zeros((2, table_size(largest)), np.int64))
    _colour(system, sccs, colours)
    degree = np.zeros(size, np.int32)
    degree[sccs.order] = np.diff(system.ptr)[sccs.order]
    own = graph.indices(colours.stand_in == np.arange(size))
    _, firsts, classes = np.unique(colour[own], return_index=True, return_inverse=True)
    for leaders, of_own in ((own[firsts], classes), (own, np.arange(len(own)))):
        of_node = np.empty(size, np.int32)
        of_node[own] = of_own
        of_node = of_node[colours.stand_in]
        if len(leaders) == len(own) or _are_alike(system, degree, of_node, own, leaders[of_own]):
            break
    ptr, edges = _edges_of(system, degree, leaders)
    return Numbered(ptr, of_node[system.target[edges]], system.weight[edges], system.constant[leaders]), of_node


def _edges_of(system: Numbered, degree: Ints, nodes: Ints) -> tuple[Ints, Ints]:
    ptr = graph.offsets(degree[nodes])
    return ptr, np.repeat(system.ptr[nodes] - ptr[:-1], degree[nodes]) + np.arange(ptr[-1], dtype=np.int32)


def _are_alike(system: Numbered, degree: Ints, of_node: Ints, nodes: Ints, others: Ints) -> bool:
    """Whether each of the `nodes` has the same equation as the other, if classes stand for targets."""
    weights, classes = int(system.weight.max(initial=0)) + 1, int(of_node.max()) + 1

    def in_order(rows: Ints) -> Longs:
        ptr, edges = _edges_of(system, degree, rows)
        keys = (graph.owners(ptr).astype(np.int64) * classes + of_node[system.target[edges]]) * weights
        return np.sort(keys + system.weight[edges])

    fits, same_constants = len(nodes) * classes * weights < 2**63, system.constant[nodes] == system.constant[others]
    return fits and bool(same_constants.all()) and np.array_equal(in_order(nodes), in_order(others))


@in_place_kernel
def _colour(system: Numbered, sccs: Components, colours: _Colours) -> None:
    colour, stand_in, fresh, table = colours
    for component in range(len(sccs.bounds) - 1):
        members = sccs.order[sccs.bounds[component] : sccs.bounds[component + 1]]
        node, edge = members[0], system.ptr[members[0]]
        only_passes_on = system.ptr[node + 1] == edge + 1 and system.weight[edge] == ONE
        if len(members) == 1 and only_passes_on and system.constant[node] == ZERO:
            stand_in[node], colour[node] = stand_in[system.target[edge]], colour[system.target[edge]]
            continue
        before, count, whole = -1, 0, np.int64(0)
        for _ in range(_MOST_ROUNDS):
            for i in range(len(members)):
                fresh[i] = _signature(system, colour, members[i])
            for i in range(len(members)):
                colour[members[i]] = fresh[i]
            before, (count, whole) = count, _distinct(fresh[: len(members)], table)
            if count == before or len(members) == 1:
                break
        # Colours that look the same in two SCCs need not stay so, unless the two have all the same colours.
        for node in members:
            colour[node] = scrambled(colour[node] + (whole if count == before or len(members) == 1 else node))


@in_place_helper
def _signature(system: Numbered, colour: Longs, node: int) -> Any:
    total = scrambled(np.int64(system.constant[node]) + 2)
    for edge in range(system.ptr[node], system.ptr[node + 1]):
        is_a_loop = system.target[edge] == node
        total += scrambled((0 if is_a_loop else colour[system.target[edge]]) + scrambled(system.weight[edge] + 3))
    return scrambled(total)


@in_place_helper
def _distinct(colours: Longs, table: Longs) -> tuple[int, Any]:
    """The number of different colours, and a hash of their set."""
    count, whole, room = 0, np.int64(0), 4
    while room < min(2 * len(colours), len(table)):
        room *= 2
    slots = table[: min(room, len(table))]
    slots[:] = 0
    for colour in colours:
        slot = first_slot(slots, colour)
        while slots[slot] != 0 and slots[slot] != colour:
            slot = next_slot(slots, slot)
        if slots[slot] == 0:
            slots[slot], count, whole = colour, count + 1, whole + scrambled(colour)
    return count, whole

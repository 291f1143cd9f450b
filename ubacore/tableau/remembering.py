"""One step of the tableau for a past operator: unfold the ground, so that each state remembers what it has to.

The operator's *age* at a node says how long ago its right side held, in a way that still counts. It follows from the
age at the node's predecessor. Operands may speak of the future, so the nodes of a fibre can differ in age, and the
*memory* of a ground state has an age for each. That memory follows from the path so far. So the new ground is again a
Markov chain, with the same paths, and the tableau over it is still deterministic backwards.
"""

from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Transitions
from ubacore.runtime.containers import FULL, first_slot, ints, next_slot, scrambled, table_size, with_room, zeros
from ubacore.runtime.jit import Bools, Ints, Longs, helper, in_place_kernel
from ubacore.tableau.graph import Ground, Tableau, reversed_chain
from ubacore.tableau.splitting import Size

PREVIOUS, LATEST, EARLIEST = 0, 1, 2
_NEVER = -1


class Rule(NamedTuple):
    """How an age comes about, from the truth of the operands at the nodes.

    `PREVIOUS` is for ``Y``: the age is 0 if `right` held a step ago. The others are for ``S``. `LATEST` counts from the
    last `right`, and forgets it after so many `steps`. `EARLIEST` counts from the first, and stops at so many.
    """

    kind: int
    left: Bools
    right: Bools
    steps: int


class Unfolding(NamedTuple):
    ground: Ground
    tableau: Tableau
    parent: Ints
    """The old node of each new one."""
    truth: Bools
    edge_parent: Ints


class _Old(NamedTuple):
    transitions: Transitions
    rank: Ints
    fibre: Ints
    """The first node over each state."""
    tableau: Tableau


class _New(NamedTuple):
    """The new ground while it grows. The fibre of its state ``s`` has the ages from ``fibre[s]`` on."""

    origin: Ints
    fibre: Ints
    age: Ints
    ptr: Ints
    successor: Ints
    via: Ints
    table: Ints
    """A hash table of the states, each plus 1."""
    states: Longs


def remember(ground: Ground, tableau: Tableau, rule: Rule, largest: Size) -> Unfolding | None:
    """Unfold the part of the ground that its starts reach. None if the result would be too large."""
    old, starts = _Old(ground.transitions, ground.rank, tableau.fibres(ground), tableau), ints(len(ground.starts))
    widest = int(np.diff(old.fibre).max())

    def attempt(room: int) -> _New | None:
        nodes, count = min(room, largest.nodes), np.zeros(1, np.int64)
        edges = zeros(nodes + 1), ints(room), ints(room)
        new = _New(ints(nodes), zeros(nodes + 1), ints(nodes + widest), *edges, zeros(table_size(nodes)), count)
        return new if _explore(old, rule, ground.starts, starts, new) else None

    if (new := with_room(attempt, 4 * len(tableau.source) + len(starts), largest.edges)) is None:
        return None
    size = int(new.states[0])
    origin, fibre, ptr = new.origin[:size], new.fibre[: size + 1], new.ptr[: size + 1]
    transitions, via, width = Transitions(ptr, new.successor[: ptr[-1]]), new.via[: ptr[-1]], np.diff(fibre)
    backwards = reversed_chain(transitions)
    if (edges := int(width.astype(np.int64) @ np.diff(backwards.ptr))) > largest.edges:
        return None
    state = np.repeat(np.arange(size, dtype=np.int32), width)
    copy, edge_parent = Tableau(state, zeros(len(state) + 1), ints(edges)), ints(edges)
    np.cumsum(np.diff(backwards.ptr)[state], out=copy.ptr[1:])
    _copy_edges(old, new, backwards.rank, copy, edge_parent)
    parent, age = (old.fibre[origin] - fibre[:-1])[state] + np.arange(len(state), dtype=np.int32), new.age[: len(state)]
    if ground.origin is not None and ground.via is not None:
        origin, via = ground.origin[origin], ground.via[via]
    truth = age == rule.steps if rule.kind == EARLIEST else age != _NEVER
    return Unfolding(Ground(transitions, backwards.rank, starts, origin, via), copy, parent, truth, edge_parent)


@in_place_kernel
def _explore(old: _Old, rule: Rule, old_starts: Ints, starts: Ints, new: _New) -> bool:
    """Find the new states by breadth-first search. Returns whether there was room."""
    fibre, chain = old.fibre, old.transitions
    for index in range(len(starts)):
        there, free = old_starts[index], new.fibre[new.states[0]]
        for node in range(fibre[there], fibre[there + 1]):
            new.age[free + (node - fibre[there])] = 0 if rule.kind != PREVIOUS and rule.right[node] else _NEVER
        starts[index] = _state_for(there, fibre[there + 1] - fibre[there], new)
        if starts[index] == FULL:
            return False
    state = edges = 0
    while state < new.states[0]:
        here = new.origin[state]
        for transition in range(chain.ptr[here], chain.ptr[here + 1]):
            there, free = chain.successor[transition], new.fibre[new.states[0]]
            for node in range(fibre[there], fibre[there + 1]):
                before = old.tableau.source[old.tableau.ptr[node] + old.rank[transition]]
                age = new.age[new.fibre[state] + (before - fibre[here])]
                new.age[free + (node - fibre[there])] = _aged(rule, age, before, node)
            reached = _state_for(there, fibre[there + 1] - fibre[there], new)
            if reached == FULL or edges == len(new.via):
                return False
            new.successor[edges], new.via[edges] = reached, transition
            edges += 1
        state += 1
        new.ptr[state] = edges
    return True


@helper
def _aged(rule: Rule, age: int, before: int, node: int) -> int:
    """The age at a node, given the `age` at the node `before` it."""
    if rule.kind == PREVIOUS:
        return 0 if rule.right[before] else _NEVER
    still_counts = age != _NEVER and rule.left[node]
    if rule.kind == EARLIEST and still_counts:
        return min(age + 1, rule.steps)
    if rule.right[node]:
        return 0
    return age + 1 if still_counts and age < rule.steps else _NEVER


@helper
def _state_for(origin: int, width: int, new: _New) -> int:
    """The state whose memory is the `width` ages after those of the last state. It is added if it is new; or `FULL`."""
    count = new.states[0]
    free, key = new.fibre[count], scrambled(origin)
    for place in range(width):
        key = scrambled(key + new.age[free + place])
    slot = first_slot(new.table, key)
    while new.table[slot]:
        state, same = new.table[slot] - 1, 0
        while same < width and new.origin[state] == origin and new.age[new.fibre[state] + same] == new.age[free + same]:
            same += 1
        if same == width:
            return int(state)
        slot = next_slot(new.table, slot)
    if free + width > len(new.origin):
        return FULL
    new.table[slot], new.origin[count], new.fibre[count + 1], new.states[0] = count + 1, origin, free + width, count + 1
    return int(count)


@in_place_kernel
def _copy_edges(old: _Old, new: _New, rank: Ints, copy: Tableau, edge_parent: Ints) -> None:
    for state in range(new.states[0]):
        shift = new.fibre[state] - old.fibre[new.origin[state]]
        for transition in range(new.ptr[state], new.ptr[state + 1]):
            there = new.successor[transition]
            for node in range(new.fibre[there], new.fibre[there + 1]):
                parent = old.fibre[new.origin[there]] + (node - new.fibre[there])
                edge = copy.ptr[node] + rank[transition]
                edge_parent[edge] = old.tableau.ptr[parent] + old.rank[new.via[transition]]
                copy.source[edge] = old.tableau.source[edge_parent[edge]] + shift

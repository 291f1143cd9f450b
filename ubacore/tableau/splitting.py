"""One step of the tableau: split the nodes by the truth value of an until.

The until is given by a *verdict* for each node, or for each edge: it fails there, holds there, or has the value that it
has at the next node. Which values have positive probability at a node is then a matter of reachability alone.
"""

from typing import NamedTuple

import numpy as np

from ubacore.jit import Bools, Bytes, Ints, helper, kernel
from ubacore.products.product import with_room
from ubacore.tableau.graph import Tableau

FAILS, HOLDS, WAITS = 0, 1, 2
_CAN_FAIL, _CAN_HOLD, _BOTH = 1, 2, 3


class Split(NamedTuple):
    tableau: Tableau
    parent: Ints | None
    """The old node of each new one; None if no node had to be split."""
    truth: Bools


def verdicts(left: Bools, right: Bools) -> Bytes:
    return right.view(np.uint8) + (left > right).view(np.uint8) * np.uint8(WAITS)


def split(tableau: Tableau, verdict: Bytes, on_edges: bool, max_nodes: int, max_edges: int) -> Split | None:
    """Split by an until without bounds. None if the result would be too large."""
    outcomes, nodes, edges = _outcomes(tableau.ptr, tableau.source, verdict, on_edges)
    if nodes == len(tableau.state):
        return Split(tableau, None, outcomes == _CAN_HOLD)
    if nodes > max_nodes or edges > max_edges:
        return None
    *arrays, parent, truth = _split(*tableau, verdict, on_edges, outcomes, nodes, edges)
    return Split(Tableau(*arrays), parent, truth)


def split_by_delay(
    tableau: Tableau, verdict: Bytes, on_edges: bool, low: int, high: int, max_nodes: int, max_edges: int
) -> Split | None:
    """Split by the number of steps until the verdict is `HOLDS`: 0 to `high`, or more. True from `low` to `high`."""
    outcomes = _outcomes(tableau.ptr, tableau.source, verdict, on_edges)[0]

    def attempt(room: int) -> tuple[Ints, Ints] | None:
        fits, parent, delay = _delays(tableau.ptr, tableau.source, verdict, on_edges, outcomes, high, room)
        return (parent, delay) if fits else None

    if (found := with_room(attempt, min(high + 2, 64) * len(tableau.state), max_nodes)) is None:
        return None
    if np.bincount(found[0]) @ np.diff(tableau.ptr) > max_edges:
        return None
    *arrays, parent, delay = _split_by_delay(*tableau, verdict, on_edges, *found, high)
    return Split(Tableau(*arrays), parent, (low <= delay) & (delay <= high))


@helper
def _spread(ptr: Ints, source: Ints, verdict: Bytes, on_edges: bool, outcomes: Bytes, flag: int, stack: Ints) -> None:
    """Pass `flag` backwards along waiting edges. The scan follows memory; only nodes behind it need the stack."""
    for scanned in range(len(outcomes) - 1, -1, -1):
        if not outcomes[scanned] & flag:
            continue
        stack[0], height = scanned, 1
        while height:
            height -= 1
            node = stack[height]
            for edge in range(ptr[node], ptr[node + 1]):
                before = source[edge]
                if not outcomes[before] & flag and verdict[edge if on_edges else before] == WAITS:
                    outcomes[before] |= flag
                    if before > scanned:
                        stack[height] = before
                        height += 1


@kernel
def _outcomes(ptr: Ints, source: Ints, verdict: Bytes, on_edges: bool) -> tuple[Bytes, int, int]:
    """Which truth values each node can have, and the number of nodes and edges after the split."""
    size = len(ptr) - 1
    outcomes = np.zeros(size, np.uint8)
    waits = False
    for position in range(len(verdict)):
        waits |= verdict[position] == WAITS
        outcomes[source[position] if on_edges else position] |= (1 << verdict[position]) & _BOTH
    if waits:
        stack = np.empty(size, np.int32)
        _spread(ptr, source, verdict, on_edges, outcomes, _CAN_HOLD, stack)
        for node in range(size):
            outcomes[node] |= _CAN_FAIL * (outcomes[node] == 0)
        _spread(ptr, source, verdict, on_edges, outcomes, _CAN_FAIL, stack)
    nodes, edges = size, np.int64(len(source))
    for node in range(size):
        doubled = 1 if outcomes[node] == _BOTH else 0
        nodes += doubled
        edges += doubled * (ptr[node + 1] - ptr[node])
    return outcomes, nodes, int(edges)


@kernel
def _split(
    state: Ints, ptr: Ints, source: Ints, verdict: Bytes, on_edges: bool, outcomes: Bytes, nodes: int, edges: int
) -> tuple[Ints, Ints, Ints, Ints, Bools]:
    """``copy[2 * n + v]`` is the copy of the old node ``n`` for the truth value ``v``."""
    copy = np.empty(2 * len(state), np.int32)
    parent, truth = np.empty(nodes, np.int32), np.empty(nodes, np.bool_)
    count = 0
    for node in range(len(state)):
        copy[2 * node], parent[count], truth[count] = count, node, False
        count += 1 if outcomes[node] == _BOTH else 0
        copy[2 * node + 1], parent[count], truth[count] = count, node, outcomes[node] != _CAN_FAIL
        count += 1
    new_state, new_ptr = np.empty(nodes, np.int32), np.empty(nodes + 1, np.int32)
    new_source = np.empty(edges, np.int32)
    count = new_ptr[0] = 0
    for node in range(nodes):
        old = parent[node]
        # Bit v of this is the truth value that the verdict v gives to the edge's source.
        table = (1 << HOLDS) | ((1 << WAITS) if truth[node] else 0)
        for edge in range(ptr[old], ptr[old + 1]):
            before = source[edge]
            new_source[count] = copy[2 * before + ((table >> verdict[edge if on_edges else before]) & 1)]
            count += 1
        new_state[node], new_ptr[node + 1] = state[old], count
    return new_state, new_ptr, new_source, parent, truth


@kernel
def _delays(
    ptr: Ints, source: Ints, verdict: Bytes, on_edges: bool, outcomes: Bytes, high: int, room: int
) -> tuple[bool, Ints, Ints]:
    """The possible pairs (node, delay), by increasing delay. ``high + 1`` stands for any more, or never."""
    size = len(ptr) - 1
    nodes, delays = np.empty(room + size, np.int32), np.empty(room + size, np.int32)
    latest = np.full(size, -1, np.int32)
    count = 0
    for position in range(len(verdict)):
        node = source[position] if on_edges else position
        if verdict[position] == HOLDS and latest[node] < 0:
            nodes[count], delays[count], latest[node] = node, 0, 0
            count += 1
    done = 0
    for last_round in (False, True):
        for node in range(size if last_round else 0):
            if outcomes[node] & _CAN_FAIL and latest[node] <= high:
                nodes[count], delays[count], latest[node] = node, high + 1, high + 1
                count += 1
        while done < count <= room:
            node, delay = nodes[done], min(delays[done] + 1, high + 1)
            done += 1
            for edge in range(ptr[node], ptr[node + 1]):
                before = source[edge]
                if latest[before] < delay and verdict[edge if on_edges else before] == WAITS:
                    nodes[count], delays[count], latest[before] = before, delay, delay
                    count += 1
        if count > room:
            return False, nodes, delays
    return True, nodes[:count], delays[:count]


@kernel
def _split_by_delay(
    state: Ints, ptr: Ints, source: Ints, verdict: Bytes, on_edges: bool, nodes: Ints, delays: Ints, high: int
) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """The copies of a node are sorted by delay, so the copies of an edge are found by merging two sorted lists."""
    first = np.zeros(len(state) + 1, np.int32)
    for node in nodes:
        first[node + 1] += 1
    cursor = np.empty(len(state), np.int32)
    for node in range(len(state)):
        first[node + 1] += first[node]
        cursor[node] = first[node]
    parent, delay = np.empty(len(nodes), np.int32), np.empty(len(nodes), np.int32)
    for pair in range(len(nodes)):
        parent[cursor[nodes[pair]]], delay[cursor[nodes[pair]]] = nodes[pair], delays[pair]
        cursor[nodes[pair]] += 1
    new_state, new_ptr = np.empty(len(nodes), np.int32), np.zeros(len(nodes) + 1, np.int32)
    for node in range(len(nodes)):
        new_state[node] = state[parent[node]]
        new_ptr[node + 1] = new_ptr[node] + (ptr[parent[node] + 1] - ptr[parent[node]])
    new_source = np.empty(new_ptr[-1], np.int32)
    for old in range(len(state)):
        for edge in range(ptr[old], ptr[old + 1]):
            before = source[edge]
            kind = verdict[edge if on_edges else before]
            copy = first[before + 1] - 1 if kind == FAILS else first[before]
            for node in range(first[old], first[old + 1]):
                while kind == WAITS and delay[copy] < min(delay[node] + 1, high + 1):
                    copy += 1
                new_source[new_ptr[node] + (edge - ptr[old])] = copy
    return new_state, new_ptr, new_source, parent, delay

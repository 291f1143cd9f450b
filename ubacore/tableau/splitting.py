"""One step of the tableau: split the nodes by the truth value of an until.

The until is given by a *verdict* for each node, or for each edge: it fails there, holds there, or has the value that it
has at the next node. Which values have positive probability at a node is then a matter of reachability alone.
"""

from typing import NamedTuple

import numpy as np

from ubacore.runtime.containers import FULL, ints, with_room, zeros
from ubacore.runtime.jit import Bools, Bytes, Ints, helper, in_place_kernel, usual
from ubacore.runtime.primitives import prefetch, unchecked
from ubacore.runtime.threads import Block, blocks_of
from ubacore.tableau.graph import Tableau

FAILS, HOLDS, WAITS = 0, 1, 2
_CAN_FAIL, _CAN_HOLD, _BOTH = 1, 2, 3
_AHEAD = 24


class Split(NamedTuple):
    tableau: Tableau
    parent: Ints | None
    """The old node of each new one; None if no node had to be split."""
    truth: Bools


class Verdicts(NamedTuple):
    values: Bytes
    on_edges: bool
    """Whether each edge has a verdict. Otherwise there is one for each node, which counts for the edges from it."""
    may_wait_for_ever: bool = False
    """Whether paths of probability 0 count. Then a node is kept even if no path has its truth values."""


class Size(NamedTuple):
    nodes: int
    edges: int


def verdicts(left: Bools, right: Bools) -> Bytes:
    return right.view(np.uint8) + (left > right).view(np.uint8) * np.uint8(WAITS)


def split(tableau: Tableau, verdicts: Verdicts, largest: Size) -> Split | None:
    """Split by an until without bounds. None if the result would be too large."""
    outcomes, blocks = _outcomes_of(tableau, verdicts), blocks_of(len(tableau.state), len(tableau.source))
    sizes = np.array([(0, 0), *_size_after_split.on_each(blocks, tableau.ptr, outcomes)]).cumsum(axis=0).tolist()
    nodes, edges = sizes[-1]
    if nodes == len(tableau.state):
        return Split(tableau, None, outcomes == _CAN_HOLD)
    if nodes > largest.nodes or edges > largest.edges:
        return None
    new = Tableau(ints(nodes), ints(nodes + 1), ints(edges))
    copies, new.ptr[0] = _Copies(ints(nodes), np.empty(nodes, bool), ints(len(tableau.state))), 0
    parts = [_Part(block, Size(*size)) for block, size in zip(blocks, sizes, strict=False)]
    _copy_nodes.on_each(parts, tableau, outcomes, copies, new)
    _copy_edges.on_each(blocks_of(nodes, edges), tableau, verdicts, copies, new)
    return Split(new, copies.parent, copies.truth)


def split_by_delay(tableau: Tableau, verdicts: Verdicts, low: int, high: int, largest: Size) -> Split | None:
    """Split by the number of steps until the verdict is `HOLDS`: 0 to `high`, or more. True from `low` to `high`."""
    outcomes, size = _outcomes_of(tableau, verdicts), len(tableau.state)

    def attempt(room: int) -> _Delays | None:
        found = _Delays(ints(room + size), ints(room + size))
        count = _find_delays(tableau, verdicts, outcomes, high, found, np.full(size, -1, np.int32))
        return None if count == FULL else _Delays(found.node[:count], found.delay[:count])

    if (found := with_room(attempt, min(high + 2, 64) * size, largest.nodes)) is None:
        return None
    copies = np.bincount(found.node)
    if (edges := int(copies @ np.diff(tableau.ptr))) > largest.edges:
        return None
    nodes, first = len(found.node), zeros(size + 1)
    np.cumsum(copies, out=first[1:])
    new, in_order = Tableau(ints(nodes), ints(nodes + 1), ints(edges)), _Delays(ints(nodes), ints(nodes))
    _sort_by_node(found, first[:-1].copy(), in_order)
    _copy_by_delay(tableau, verdicts, high, first, in_order, new)
    return Split(new, in_order.node, (low <= in_order.delay) & (in_order.delay <= high))


@helper
def _verdict(verdicts: Verdicts, edge: int, source: int) -> int:
    return verdicts.values[edge if verdicts.on_edges else source]


def _outcomes_of(tableau: Tableau, verdicts: Verdicts) -> Bytes:
    """Which truth values each node can have."""
    outcomes = np.zeros(len(tableau.state), np.uint8)
    if verdicts.may_wait_for_ever:
        waits = verdicts.values == WAITS
        outcomes[tableau.source[waits] if verdicts.on_edges else waits] = _CAN_FAIL
    _find_outcomes(tableau, verdicts, outcomes, ints(len(outcomes)))
    return outcomes


@usual
@in_place_kernel
def _find_outcomes(tableau: Tableau, verdicts: Verdicts, outcomes: Bytes, stack: Ints) -> None:
    waits = False
    for position in range(len(verdicts.values)):
        verdict = verdicts.values[position]
        waits |= verdict == WAITS
        outcomes[tableau.source[position] if verdicts.on_edges else position] |= (1 << verdict) & _BOTH
    for flag in range(_CAN_HOLD if waits else 0, 0, -1):  # Where it cannot hold, it can fail.
        _spread(tableau, verdicts, outcomes, flag, stack)
        for node in range(len(outcomes) if flag == _CAN_HOLD else 0):
            outcomes[node] |= _CAN_FAIL * (outcomes[node] == 0)


@usual
@in_place_kernel
def _size_after_split(block: Block, ptr: Ints, outcomes: Bytes) -> Size:
    nodes, edges = np.int64(0), np.int64(0)
    for node in range(max(block.first, 0), block.end):
        copies = 2 if outcomes[node] == _BOTH else 1
        nodes, edges = nodes + copies, edges + copies * np.int64(ptr[node + 1] - ptr[node])
    return Size(int(nodes), int(edges))


@helper
def _spread(tableau: Tableau, verdicts: Verdicts, outcomes: Bytes, flag: int, stack: Ints) -> None:
    """Pass `flag` backwards along waiting edges. The scan follows memory; only nodes behind it need the stack."""
    for scanned in range(len(outcomes) - 1, -1, -1):
        if not outcomes[scanned] & flag:
            continue
        stack[0], height = scanned, 1
        while height:
            height -= 1
            node = stack[height]
            for edge in range(tableau.ptr[node], tableau.ptr[node + 1]):
                before = tableau.source[edge]
                if not outcomes[before] & flag and _verdict(verdicts, edge, before) == WAITS:
                    outcomes[before] |= flag
                    if before > scanned:
                        stack[height] = before
                        height += 1


class _Part(NamedTuple):
    """A block of old nodes, and the size of the copies of all that come before it."""

    block: Block
    before: Size


class _Copies(NamedTuple):
    parent: Ints
    truth: Bools
    place: Ints
    """The copy of each old node. If it has two, this is ``~n`` for the false one ``n``, and the true one follows."""


@usual
@in_place_kernel
def _copy_nodes(part: _Part, old: Tableau, outcomes: Bytes, copies: _Copies, new: Tableau) -> None:
    block, before = part
    count, edges = max(before.nodes, 0), before.edges
    for node in range(max(block.first, 0), block.end):
        doubled, degree = 1 if outcomes[node] == _BOTH else 0, old.ptr[node + 1] - old.ptr[node]
        copies.place[node] = count ^ -doubled
        copies.parent[count], copies.truth[count] = node, False
        new.state[count], new.ptr[count + 1] = old.state[node], edges + degree
        count, edges = count + doubled, edges + (degree << doubled)
        copies.parent[count], copies.truth[count] = node, outcomes[node] != _CAN_FAIL
        new.state[count], new.ptr[count + 1] = old.state[node], edges
        count += 1


@usual
@in_place_kernel
def _copy_edges(block: Block, old: Tableau, verdicts: Verdicts, copies: _Copies, new: Tableau) -> None:
    """Fill in the edges into a block of `new` nodes."""
    ptr, source, values = unchecked(old.ptr), unchecked(old.source), unchecked(verdicts.values)
    parent, places, new_source = unchecked(copies.parent), unchecked(copies.place), unchecked(new.source)
    count, last = np.int64(new.ptr[block.first]), len(old.source) - 1
    for node in range(block.first, block.end):
        # Bit v of this is the truth value that the verdict v gives to the edge's source.
        table = (1 << HOLDS) | ((1 << WAITS) if copies.truth[node] else 0)
        for edge in range(ptr[parent[node]], ptr[parent[node] + 1]):
            before = source[edge]
            prefetch(copies.place, source[min(edge + _AHEAD, last)])
            place, truth = places[before], (table >> values[edge if verdicts.on_edges else before]) & 1
            new_source[count] = place if place >= 0 else ~place + truth
            count += 1


class _Delays(NamedTuple):
    """Pairs of an old node and a delay that is possible there. ``high + 1`` stands for any more, or never."""

    node: Ints
    delay: Ints


@in_place_kernel
def _find_delays(tableau: Tableau, verdicts: Verdicts, outcomes: Bytes, high: int, found: _Delays, latest: Ints) -> int:
    """Find the delays backwards, least first. `latest` has the last at each node. Returns their number, or `FULL`."""
    room = len(found.node) - len(latest)
    count = done = 0
    for position in range(len(verdicts.values)):
        node = tableau.source[position] if verdicts.on_edges else position
        if verdicts.values[position] == HOLDS and latest[node] < 0:
            found.node[count], found.delay[count], latest[node] = node, 0, 0
            count += 1
    for last_round in (False, True):
        for node in range(len(latest) if last_round else 0):
            if outcomes[node] & _CAN_FAIL and latest[node] <= high:
                found.node[count], found.delay[count], latest[node] = node, high + 1, high + 1
                count += 1
        while done < count <= room:
            node, delay = found.node[done], min(found.delay[done] + 1, high + 1)
            done += 1
            for edge in range(tableau.ptr[node], tableau.ptr[node + 1]):
                before = tableau.source[edge]
                if latest[before] < delay and _verdict(verdicts, edge, before) == WAITS:
                    found.node[count], found.delay[count], latest[before] = before, delay, delay
                    count += 1
        if count > room:
            return FULL
    return count


@in_place_kernel
def _sort_by_node(found: _Delays, free: Ints, in_order: _Delays) -> None:
    """Copy the pairs into `in_order`, sorted by node. `free` is the next place for each node."""
    for pair in range(len(found.node)):
        node = found.node[pair]
        in_order.node[free[node]], in_order.delay[free[node]] = node, found.delay[pair]
        free[node] += 1


@in_place_kernel
def _copy_by_delay(old: Tableau, verdicts: Verdicts, high: int, first: Ints, copies: _Delays, new: Tableau) -> None:
    """Fill in `new`. A node's copies, from `first` on, are sorted by delay, so each edge merges two sorted lists."""
    parent, delay = copies
    new.ptr[0] = 0
    for node in range(len(parent)):
        new.state[node] = old.state[parent[node]]
        new.ptr[node + 1] = new.ptr[node] + (old.ptr[parent[node] + 1] - old.ptr[parent[node]])
    for here in range(len(old.state)):
        for edge in range(old.ptr[here], old.ptr[here + 1]):
            before = old.source[edge]
            verdict = _verdict(verdicts, edge, before)
            copy = first[before + 1] - 1 if verdict == FAILS else first[before]
            for node in range(first[here], first[here + 1]):
                while verdict == WAITS and delay[copy] < min(delay[node] + 1, high + 1):
                    copy += 1
                new.source[new.ptr[node] + (edge - old.ptr[here])] = copy

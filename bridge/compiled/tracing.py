"""The kernel that tells what each transition's weight is made of.

It calls an ``expand`` whose weights are codes: 1 for the constant 1, and ``2 + n`` for the expression number n.
A *term* is such an expression with the values of the variables that it reads, or the sum or the product of two earlier
terms. Each term is made only once.
"""

from typing import Any, NamedTuple

import numpy as np

from bridge.compiled.search import CLOSE, Moves, hashed
from ubacore.runtime.jit import Floats, Ints, Longs, in_place_kernel, inlined_helper
from ubacore.runtime.primitives import call_at

ZERO, ONE = 0, 1
"""The first two terms."""
SUM, PRODUCT, _PART = -1, -2, -3
"""The operations of terms that are no expressions. A part only keeps a word of a wide state."""
DONE, NEEDS_ROOM, FAILED = range(3)


class Terms(NamedTuple):
    """``table`` is a hash table of them, and ``total[0]`` their number. Each has the first state that has it."""

    operation: Ints
    left: Ints
    right: Longs
    depth: Ints
    state: Ints
    table: Ints
    total: Longs


class Rows(NamedTuple):
    """The packed states and their transitions. Without `target`, each state has one entry for all of its moves."""

    states: Longs
    ptr: Ints
    target: Ints
    kind: Ints
    """The term of each entry."""


class Ways(NamedTuple):
    """Room for the successors of one action with their terms, and a hash table of one row's transitions.

    There is room for as many successors as for terms.
    """

    successors: Longs
    term: Ints
    edges: Ints


@in_place_kernel
def trace(expand: int, width: int, masks: Longs, rows: Rows, moves: Moves, ways: Ways, terms: Terms) -> int:
    """Fill in the kinds. `masks` has the bits that each expression reads."""
    stride = width + 1
    for state in range(len(rows.ptr) - 1):
        length, at = call_at(expand, rows.states, state * width, moves.changes), np.int64(0)
        if length < 0:
            return FAILED
        _enter_row(rows, state, width, ways.edges)
        while at < length:
            for word in range(width):
                ways.successors[word] = rows.states[state * width + word]
            ways.term[0], count, is_action, goes_on = ONE, np.int64(1), moves.weights[at + width] < 0, True
            while goes_on:  # Once for each module of an action, or once for a single move.
                begin = at + stride if is_action else at
                at = begin + stride
                while is_action and moves.weights[at + width] >= 0:
                    at += stride
                choices = (at - begin) // stride
                if terms.total[0] + 2 * (count + stride) * choices > len(terms.depth):
                    return NEEDS_ROOM
                for choice in range(choices - 1, -1, -1):
                    move = begin + choice * stride
                    own = _term_of(np.int64(moves.weights[move + width]), state, width, masks, rows.states, terms)
                    for way in range(count):
                        _extend(ways, way, choice * count + way, width, moves.changes, move)
                        ways.term[choice * count + way] = _joined(PRODUCT, ways.term[way], own, state, terms)
                count, goes_on = count * choices, is_action and moves.weights[at + width] != CLOSE
            at += stride if is_action else 0
            for way in range(count):
                entry = _entry_of(rows, state, width, ways, way)
                if entry >= 0:
                    rows.kind[entry] = _joined(SUM, rows.kind[entry], ways.term[way], state, terms)
    return DONE


@inlined_helper
def _extend(ways: Ways, way: Any, place: Any, width: int, changes: Longs, move: Any) -> None:
    for word in range(width):
        ways.successors[place * width + word] = ways.successors[way * width + word] + changes[move + word]


@inlined_helper
def _joined(operation: int, left: Any, right: Any, state: int, terms: Terms) -> Any:
    neutral = ZERO if operation == SUM else ONE
    return right if left == neutral else left if right == neutral else _term(operation, left, right, state, terms)


@inlined_helper
def _term_of(code: Any, state: int, width: int, masks: Longs, states: Longs, terms: Terms) -> Any:
    if code == 1:
        return np.int32(ONE)
    first, earlier = (code - 2) * width, np.int32(ZERO)
    for word in range(1, width):
        if masks[first + word] != 0:
            earlier = _term(_PART, earlier, states[state * width + word] & masks[first + word], state, terms)
    return _term(code - 2, earlier, states[state * width] & masks[first], state, terms)


@inlined_helper
def _term(operation: Any, left: Any, right: Any, state: int, terms: Terms) -> Any:
    mask = len(terms.table) - 1
    slot = (hashed(hashed(np.int64(operation) << 32, np.int64(left)), np.int64(right)) >> 32) & mask
    while terms.table[slot] != 0:
        term = terms.table[slot]
        if terms.operation[term] == operation and terms.left[term] == left and terms.right[term] == right:
            return term
        slot = (slot + 1) & mask
    term = np.int32(terms.total[0])
    terms.total[0] += 1
    terms.operation[term], terms.left[term], terms.right[term], terms.state[term] = operation, left, right, state
    terms.depth[term] = 1 + max(terms.depth[left], terms.depth[right]) if _PART < operation < 0 else 0
    terms.table[slot] = term
    return term


@inlined_helper
def _slot_of(words: Longs, first: Any, width: int, table: Ints) -> Any:
    hash_ = np.int64(0)
    for word in range(width):
        hash_ = hashed(hash_, words[first + word])
    return (hash_ >> 32) & (len(table) - 1)


@inlined_helper
def _enter_row(rows: Rows, state: int, width: int, edges: Ints) -> None:
    """Put the state's transitions into the table, in which those of earlier states count as empty slots."""
    for edge in range(rows.ptr[state], rows.ptr[state + 1] if len(rows.target) else 0):
        slot = _slot_of(rows.states, np.int64(rows.target[edge]) * width, width, edges)
        while edges[slot] >= rows.ptr[state]:
            slot = (slot + 1) & (len(edges) - 1)
        edges[slot] = edge


@inlined_helper
def _entry_of(rows: Rows, state: int, width: int, ways: Ways, way: Any) -> Any:
    """The entry for a successor, or -1 if the search has not followed that move, since its weight was 0."""
    if not len(rows.target):
        return np.int64(state)
    slot = _slot_of(ways.successors, way * width, width, ways.edges)
    while ways.edges[slot] >= rows.ptr[state]:
        edge, difference = np.int64(ways.edges[slot]), np.int64(0)
        for word in range(width):
            difference |= rows.states[np.int64(rows.target[edge]) * width + word] ^ ways.successors[way * width + word]
        if difference == 0:
            return edge
        slot = (slot + 1) & (len(ways.edges) - 1)
    return np.int64(-1)


@in_place_kernel
def weigh(ptr: Ints, kind: Ints, table: Floats, shares: Floats, totals: Floats) -> None:
    """Set the `totals` of the rows, and each transition's share of its own."""
    for state in range(len(ptr) - 1):
        total = 0.0
        for transition in range(ptr[state], ptr[state + 1]):
            total += table[kind[transition]]
        for transition in range(ptr[state], ptr[state + 1]):
            shares[transition] = table[kind[transition]] / total
        totals[state] = total

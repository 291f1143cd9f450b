"""The breadth-first search, as kernels that serve every model.

States are expanded a *batch* at a time, so that the places of their successors in the hash table can be fetched ahead.
A slot of that table has the upper half of a state's hash and, below it, the state's number plus 1. Its position is the
first bits of the hash, so a larger table can be filled without a look at the states.
"""

from typing import Any, NamedTuple

import numpy as np

from ubacore.embedding import SMALLEST
from ubacore.runtime.jit import Bools, Floats, Ints, Longs, in_place_helper, in_place_kernel, inlined_helper
from ubacore.runtime.primitives import call_at, prefetch, unchecked

OPEN, NEXT, CLOSE = -1.0, -2.0, -3.0
"""The weights of the marks before an action, between its modules, and after it."""
PAUSED, NEEDS_ROOM, NEEDS_A_LARGER_BATCH, INFINITE_RATE = range(4)
"""Why the search has returned. A negative status is a failure of ``expand``."""
BATCH = 512
_AHEAD = 16
_RUN = 32
"""The most keys that are sorted by counting, which needs no jumps."""
_LOW_HALF = 2**32 - 1
_TINY = 1e-305
"""The product of weights below which doubles may have lost its digits."""


class Found(NamedTuple):
    """The states so far, and the rows of those that are done. Each array has spare room."""

    states: Longs
    table: Longs
    ptr: Ints
    target: Ints
    probability: Floats
    exit_rates: Floats
    """The total rates, or no entries at all in a DTMC."""
    deadlocks: Bools


class Batch(NamedTuple):
    """The successors of some states, with their weights. Those of its state i end at ``ends[i]``."""

    successors: Longs
    weights: Floats
    keys: Longs
    """For each successor its hash, and later its key for sorting; then as much room again."""
    ends: Ints


class Moves(NamedTuple):
    """What ``expand`` writes: one memory, as integers and as doubles."""

    changes: Longs
    weights: Floats


class Progress(NamedTuple):
    status: int
    done: int
    """The number of states that have their rows. After a failure, it is the state that has failed."""
    found: int
    has_underflowed: bool


@inlined_helper
def hashed(so_far: Any, word: Any) -> Any:
    """A hash that takes in one more word. Its first bits depend on all bits of both."""
    mixed = (so_far ^ word) * np.int64(-7046029254386353131)
    return (mixed ^ ((mixed >> 32) & _LOW_HALF)) * np.int64(-4658895280553007687)


def slots_of(states: Longs) -> Longs:
    """The slots for the first states, which are given as rows."""
    hashes = np.zeros(len(states), np.int64)
    for column in states.T:
        hashes = hashed(hashes, column)
    return (hashes & ~_LOW_HALF) | np.arange(1, len(states) + 1)


@in_place_kernel
def enter(slots: Longs, table: Longs) -> None:
    """Put the slots that are not empty into a table."""
    places, shift, mask = unchecked(table), _shift_for(table), len(table) - 1
    for slot in slots:
        if slot != 0:
            at = (slot >> shift) & mask
            while places[at] != 0:
                at = (at + 1) & mask
            places[at] = slot


@in_place_helper
def _shift_for(table: Longs) -> Any:
    shift = np.int64(64)
    while 1 << (64 - shift) < len(table):
        shift -= 1
    return shift


@inlined_helper
def is_crowded(table: Longs, count: Any) -> Any:
    return 3 * count >= 2 * len(table)


@in_place_kernel
def search(expand: int, width: int, so_far: Progress, until: int, found: Found, batch: Batch, moves: Moves) -> Progress:
    """Go on until all states are done, or `until` of them, or something else is needed."""
    _, done, count, has_underflowed = so_far
    while done < min(count, until):
        if width == 1:  # Most models need one word, and then all loops over the words vanish.
            status, end, is_tiny = _expand_batch(expand, 1, done, count, found, batch, moves)
        else:
            status, end, is_tiny = _expand_batch(expand, width, done, count, found, batch, moves)
        if status != PAUSED:
            return Progress(status, end if status < 0 else done, count, has_underflowed)
        used, has_underflowed = np.int64(batch.ends[end - done - 1]), has_underflowed or is_tiny
        is_full = count + used > len(found.deadlocks) or found.ptr[done] + used > len(found.target)
        if is_full or is_crowded(found.table, count + used):
            return Progress(NEEDS_ROOM, done, count, has_underflowed)
        count = _number(found, count, 1, batch, used) if width == 1 else _number(found, count, width, batch, used)
        done = _write_rows(found, done, end, batch)
        if done < end:
            return Progress(INFINITE_RATE, done, count, has_underflowed)
    return Progress(PAUSED, done, count, has_underflowed)


@inlined_helper
def _expand_batch(
    expand: int, width: int, first: Any, count: Any, found: Found, batch: Batch, moves: Moves
) -> tuple[Any, Any, bool]:
    """Fill the batch from the state `first` on. Returns a status, the next state, and whether a weight is tiny."""
    states, successors, weights = unchecked(found.states), unchecked(batch.successors), unchecked(batch.weights)
    changes, amounts, room = unchecked(moves.changes), unchecked(moves.weights), len(batch.weights) - 1
    state, used, stride, is_tiny = first, np.int64(0), width + 1, False
    while state < count and used < BATCH:
        length, at, before = call_at(expand, found.states, state * width, moves.changes), np.int64(0), used
        if length < 0:
            return length, state, is_tiny
        while at < length:
            if used >= room:
                return np.int64(NEEDS_A_LARGER_BATCH), state, is_tiny
            weight = amounts[at + width]
            if weight >= 0:
                for word in range(width):
                    successors[used * width + word] = states[state * width + word] + changes[at + word]
                weights[used], at, used = weight, at + stride, used + (weight != 0)
                continue
            for word in range(width):
                successors[used * width + word] = states[state * width + word]
            weights[used], ways = 1.0, np.int64(1)
            while amounts[at + width] != CLOSE:
                begin, at, choices = at + stride, at + stride, np.int64(0)
                while amounts[at + width] >= 0:
                    at, choices = at + stride, choices + (amounts[at + width] != 0)
                if used + ways * choices >= room:
                    return np.int64(NEEDS_A_LARGER_BATCH), state, is_tiny
                is_tiny |= _combine(batch, used, ways, moves, begin, at, choices, width)
                ways *= choices
            at, used = at + stride, used + ways
        if used == before:
            for word in range(width):
                successors[used * width + word] = states[state * width + word]
            weights[used], found.deadlocks[state], used = 1.0, True, used + 1
        batch.ends[state - first], state = used, state + 1
    return np.int64(PAUSED), state, is_tiny


@inlined_helper
def _combine(batch: Batch, used: Any, ways: Any, moves: Moves, begin: Any, end: Any, choices: Any, width: int) -> bool:
    """Extend each of the `ways` so far by each move of one more module. Going backwards, that needs no second array."""
    successors, weights = unchecked(batch.successors), unchecked(batch.weights)
    changes, amounts, place, least = unchecked(moves.changes), unchecked(moves.weights), used + ways * choices, 1.0
    for way in range(used + ways - 1, used - 1, -1):
        weight, at = weights[way], end
        while at > begin:
            at -= width + 1
            if amounts[at + width] != 0:
                place -= 1
                for word in range(width):
                    successors[place * width + word] = successors[way * width + word] + changes[at + word]
                product = weight * amounts[at + width]
                weights[place], least = product if product > 0 else SMALLEST, product if product < least else least
    return least < _TINY


@inlined_helper
def _number(found: Found, count: Any, width: int, batch: Batch, used: Any) -> Any:
    """Give each successor its key: the number of its state, which may be new, above its own. Returns the new count."""
    table, states, shift, mask = (
        unchecked(found.table),
        unchecked(found.states),
        _shift_for(found.table),
        len(found.table) - 1,
    )
    successors, keys = unchecked(batch.successors), unchecked(batch.keys)
    for index in range(used):
        hash_ = np.int64(0)
        for word in range(width):
            hash_ = hashed(hash_, successors[index * width + word])
        keys[index] = hash_
    for index in range(min(used, _AHEAD)):
        prefetch(found.table, (keys[index] >> shift) & mask)
    for index in range(used):
        prefetch(found.table, (keys[index + _AHEAD] >> shift) & mask)
        prefetch(found.states, (table[(keys[index + _AHEAD // 2] >> shift) & mask] & _LOW_HALF) * width - width)
        tag, at = keys[index] & ~_LOW_HALF, (keys[index] >> shift) & mask
        while True:
            slot = table[at]
            if slot == 0:
                for word in range(width):
                    states[count * width + word] = successors[index * width + word]
                table[at], number, count = tag | (count + 1), count, count + 1
                break
            if slot & ~_LOW_HALF == tag:
                number, difference = (slot & _LOW_HALF) - 1, np.int64(0)
                for word in range(width):
                    difference |= states[number * width + word] ^ successors[index * width + word]
                if difference == 0:
                    break
            at = (at + 1) & mask
        keys[index] = (number << 32) | index
    return count


@in_place_helper
def _write_rows(found: Found, first: Any, end: Any, batch: Batch) -> Any:
    """Write rows: sorted, with each successor once, and divided by their sums. It stops at a sum that is infinite."""
    keys, weights, room = unchecked(batch.keys), unchecked(batch.weights), len(batch.weights)
    target, probability, edge = unchecked(found.target), unchecked(found.probability), np.int64(found.ptr[first])
    begin = np.int64(0)
    for state in range(first, end):
        size, start, previous, total = batch.ends[state - first] - begin, edge, np.int64(-1), 0.0
        offset = _sort(keys, begin, size, room)
        for index in range(offset, offset + size):
            successor, weight = keys[index] >> 32, weights[keys[index] & _LOW_HALF]
            if successor == previous:
                probability[edge - 1] += weight
            else:
                target[edge], probability[edge], edge, previous = successor, weight, edge + 1, successor
        for index in range(start, edge):
            total += probability[index]
        if not total < np.inf:
            return state
        for index in range(start, edge if total != 1 else start):
            share = probability[index] / total
            probability[index] = share if share > 0 else SMALLEST
        found.ptr[state + 1], begin = edge, begin + size
        if len(found.exit_rates):
            found.exit_rates[state] = total
    return end


@inlined_helper
def _sort(keys: Any, begin: Any, size: Any, spare: Any) -> Any:
    """Sort that many different keys, with as much room from `spare` on. Returns where they are now: here or there."""
    index = begin + 1
    while index < begin + size and keys[index - 1] < keys[index]:
        index += 1
    if index >= begin + size:
        return begin
    for first in range(0, size, _RUN):
        end = min(first + _RUN, size)
        for index in range(first, end):
            rank, key = first, keys[begin + index]
            for other in range(first, end):
                rank += 1 if keys[begin + other] < key else 0
            keys[spare + rank] = key
    source, goal, run = spare, begin, _RUN
    while run < size:
        for first in range(0, size, 2 * run):
            middle, end = source + min(first + run, size), source + min(first + 2 * run, size)
            left, right = source + first, middle
            for place in range(goal + first, goal + end - source):
                takes_left = right == end or (left < middle and keys[left] < keys[right])
                keys[place] = keys[left if takes_left else right]
                left, right = left + takes_left, right + 1 - takes_left
        source, goal, run = goal, source, 2 * run
    return source

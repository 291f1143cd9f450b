"""Counters, heaps and hash tables for kernels, all on plain arrays."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ubacore.runtime.jit import Ints, Longs, helper, in_place_helper

T = TypeVar("T")

FULL = -1
"""What a helper returns in place of a position when a buffer has no room left."""


def with_room(attempt: Callable[[int], T | None], first: int, limit: int) -> T | None:
    """Call `attempt` with more and more room, up to `limit`, until it fits. Unused room costs no memory."""
    room = min(first, limit)
    while (result := attempt(room)) is None and room < limit:
        room = min(6 * room, limit)
    return result


def counter(start: int = 0) -> Longs:
    """A number that helpers can change, as ``count[0]``."""
    return np.full(1, start, np.int64)


def ints(room: int) -> Ints:
    return np.empty(room, np.int32)


def zeros(room: int) -> Ints:
    return np.zeros(room, np.int32)


def table_size(entries: int) -> int:
    """The size of a hash table with room for that many entries. It has open addressing, and 0 is an empty slot."""
    return 1 << (entries + entries // 2 + 1).bit_length()


@helper
def scrambled(key: Any) -> Any:
    """A hash whose low bits depend on all of the key."""
    mixed = np.int64(key) * np.int64(-7046029254386353131)
    mixed = (mixed ^ (mixed >> 32)) * np.int64(-4658895280553007687)
    return mixed ^ (mixed >> 29)


@helper
def first_slot(table: Ints | Longs, hash_: Any) -> Any:
    return hash_ & (len(table) - 1)


@helper
def next_slot(table: Ints | Longs, slot: Any) -> Any:
    return (slot + 1) & (len(table) - 1)


@in_place_helper
def heap_push(heap: Ints, size: int, item: int) -> None:
    """Add to a heap of `size` items, which then has one more."""
    hole = size
    while hole and heap[(hole - 1) >> 1] > item:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = item


@in_place_helper
def heap_pop(heap: Ints, size: int) -> int:
    """Take the least from a heap of `size` items, which then has one fewer."""
    least, last = heap[0], heap[size - 1]
    hole, child = 0, 1
    while child < size - 1:
        if child + 1 < size - 1 and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= last:
            break
        heap[hole], hole, child = heap[child], child, 2 * child + 1
    heap[hole] = last
    return least

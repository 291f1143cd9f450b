"""The matrix U of a flow, laid out to be applied many thousands of times.

Its rows come in *slices* of four, whose entries take turns, so that one vector instruction serves all four. Neighbours
are sorted by length, which leaves little padding and makes the loops predictable. Each row is summed alone and in one
order, so the number of threads changes nothing.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.products.product import Edges
from ubacore.runtime import threads
from ubacore.runtime.jit import Bools, Floats, Ints, Longs, in_place_helper, in_place_kernel, kernel
from ubacore.runtime.primitives import fetch_and_add, give_way, multiply_four_rows, unchecked
from ubacore.transient.flow import Flow

FLUSH = 1e-300
"""Smaller values become 0, since denormal numbers are slow."""
_NEIGHBOURS = 256
_WORTH_A_THREAD = 10_000
"""The entries that take clearly longer than it takes threads to wait for each other."""
_SPINS = 2000


class _Slices(NamedTuple):
    ptr: Longs
    column: Ints
    weight: Floats
    diagonal: Floats


class _Run(NamedTuple):
    """Steps that alternate between two vectors. Each is split into blocks of slices, one for each thread."""

    even: Floats
    odd: Floats
    blocks: Longs
    claims: Longs
    """For each block and step, how many threads have tried to take it."""
    finished: Longs
    """One number: the blocks that are done, over all steps."""
    watched: Ints
    history: Floats
    """The watched entries before each step."""


class Matrix:
    """U on some of the open nodes. The `nodes` of its rows may repeat, to fill the last slices."""

    def __init__(self, flow: Flow, is_kept: Bools) -> None:
        kept, lengths = np.flatnonzero(is_kept).astype(np.int32), _lengths(flow.edges, is_kept)
        width = min(_NEIGHBOURS, len(kept) + -len(kept) % 4)
        groups = np.resize(kept, len(kept) + -len(kept) % width).reshape(-1, width)
        order = np.argsort(lengths[groups].clip(max=255).astype(np.uint8), axis=1, kind="stable")
        self.nodes = nodes = np.take_along_axis(groups, order, axis=1).ravel()
        row_of = np.full(len(is_kept), -1, np.int32)
        row_of[nodes] = np.arange(len(nodes))
        self.watched = row_of[flow.watched]
        ptr = np.append(0, 4 * np.cumsum(np.maximum.reduce([lengths[nodes[lane::4]] for lane in range(4)])))
        self.row_error = flow.entry_error + (int(lengths.max()) + 2) * EPSILON
        """The relative error of one step, with the diagonal as it is stored."""
        self.lack = 0.0
        """The most by which the stored diagonal is below the true one. It is never above."""
        diagonal = flow.rows.staying[nodes]
        if flow.chain.rates is not None:
            self.lack = 2 * (flow.entry_error + 2 * EPSILON)
            diagonal = 1 - flow.rows.leaving[nodes] * flow.scale[nodes] - self.lack / 2
        self._slices = _Slices(ptr, np.zeros(ptr[-1], np.int32), np.zeros(ptr[-1]), diagonal)
        _fill(flow.edges, flow.chain.probability, flow.scale, nodes, row_of, self._slices)
        self._work = ptr + 4 * np.arange(len(ptr))
        self.entries = int(self._work[-1])

    def advance(self, x: Floats, spare: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
        """The vectors after and before the last step, in the two given; and the watched entries before each step."""
        count = max(min(self.entries // _WORTH_A_THREAD, threads.available()), 1)
        blocks = np.searchsorted(self._work, np.arange(count + 1) * self.entries // count)
        claims, finished = np.zeros(count * steps, np.int64), np.zeros(1, np.int64)
        run = _Run(x, spare, blocks, claims, finished, self.watched, np.empty(steps * len(self.watched)))
        threads.in_parallel([partial(_take_blocks, self._slices, run, steps, own) for own in range(count)])
        return *((spare, x) if steps % 2 else (x, spare)), run.history.reshape(steps, -1)


@kernel
def _lengths(edges: Edges, is_kept: Bools) -> Ints:
    lengths = np.zeros(len(is_kept), np.int32)
    for node in range(len(is_kept)):
        for edge in range(edges.ptr[node], edges.ptr[node + 1] if is_kept[node] else 0):
            lengths[node] += is_kept[edges.target[edge]] and edges.target[edge] != node
    return lengths


@in_place_kernel
def _fill(edges: Edges, probability: Floats, scale: Floats, nodes: Ints, row_of: Ints, slices: _Slices) -> None:
    for row in range(len(nodes)):
        node, entry = nodes[row], slices.ptr[row >> 2] + (row & 3)
        for edge in range(edges.ptr[node], edges.ptr[node + 1]):
            there = edges.target[edge]
            if row_of[there] >= 0 and there != node:
                slices.column[entry], slices.weight[entry] = row_of[there], probability[edges.via[edge]] * scale[node]
                entry += 4


@in_place_kernel
def _take_blocks(slices: _Slices, run: _Run, steps: int, own: int) -> None:
    """In each step, take the `own` block, which is in this core's cache, then those of threads that are late."""
    count, watched, step, spins = len(run.blocks) - 1, len(run.watched), -1, 0
    while True:
        current = fetch_and_add(run.finished, 0, 0) // count
        if current == steps:
            return
        if current == step:
            spins += 1
            if spins > _SPINS:
                give_way()
            continue
        step, spins = current, 0
        before, after = (run.odd, run.even) if step & 1 else (run.even, run.odd)
        for turn in range(own, own + count):
            block = turn % count
            if fetch_and_add(run.claims, block * steps + step, 1) == 0:
                for index in range(block * watched // count, (block + 1) * watched // count):
                    run.history[step * watched + index] = before[run.watched[index]]
                _multiply(slices, run.blocks[block], run.blocks[block + 1], before, after)
                fetch_and_add(run.finished, 0, 1)


@in_place_helper
def _multiply(slices: _Slices, first: int, end: int, before: Floats, after: Floats) -> None:
    ptr, entries, rows = unchecked(slices.ptr), (slices.weight, slices.column), (slices.diagonal, before, after)
    for index in range(first, end):
        multiply_four_rows(entries, (ptr[index], ptr[index + 1]), rows, 4 * index, FLUSH)

"""The open part of a graph over a chain, and the rate at which it is uniformised."""

from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON, Chain
from ubacore.products import graph
from ubacore.products.product import Edges
from ubacore.runtime.jit import Bools, Floats, Ints, in_place_kernel, kernel

MARGIN = 1 / 32
"""How much faster the steps are than the fastest node. It keeps U's diagonal away from 0, so nothing oscillates."""


class Rows(NamedTuple):
    """For each node, the probabilities of its transitions with and without an edge to itself."""

    staying: Floats
    leaving: Floats
    is_leaky: Bools
    """Whether some transition has no edge to an open node."""


class Flow:
    """Paths among the open nodes. A path is followed by at most `spread` runs at once: 1, unless it is a tableau's."""

    def __init__(self, chain: Chain, edges: Edges, is_open: Bools, watched: Ints, spread: int = 1) -> None:
        self.chain, self.edges, self.is_open, self.watched, self.spread = chain, edges, is_open, watched, spread
        self.nodes, size = graph.indices(is_open), len(is_open)
        self.rows = Rows(np.zeros(size), np.zeros(size), np.zeros(size, bool))
        _fill_rows(chain.ptr, chain.probability, edges, is_open, self.rows)
        states = edges.state[self.nodes]
        transitions = int(np.diff(chain.ptr)[states].max())
        self.entry_error = (2 * transitions + 8) * EPSILON + 2.01 * chain.entry_error
        """The relative error of an entry of U off its diagonal, and of the sum of those in a row."""
        self.pace, self.scale = 1.0, np.ones(size)
        """The steps per unit of time; and for each node, the part of them in which the chain jumps."""
        if chain.rates is not None:
            exits = chain.rates.exit[states]
            # With several runs, only the chain's own pace keeps the rows of all powers of U within the `spread`.
            fastest = (exits * self.rows.leaving[self.nodes] if spread == 1 else exits).max()
            self.pace = (1 + MARGIN) * max(float(fastest), float(exits.max()) * 1e-20)
            self.scale[self.nodes] = exits / self.pace
            self.entry_error += chain.rates.error

    def within(self, steps: int) -> Bools:
        """The open nodes that the watched ones reach in at most that many steps."""
        return _within(self.edges, self.is_open, self.watched, steps)


@in_place_kernel
def _fill_rows(chain_ptr: Ints, probability: Floats, edges: Edges, is_open: Bools, rows: Rows) -> None:
    for node in range(len(is_open)):
        if not is_open[node]:
            continue
        edge, state = edges.ptr[node], edges.state[node]
        for transition in range(chain_ptr[state], chain_ptr[state + 1]):
            loops = goes_on = False
            while edge < edges.ptr[node + 1] and edges.via[edge] == transition:
                loops, goes_on = loops or edges.target[edge] == node, goes_on or is_open[edges.target[edge]]
                edge += 1
            rows.staying[node] += probability[transition] if loops else 0.0
            rows.leaving[node] += 0.0 if loops else probability[transition]
            rows.is_leaky[node] |= not goes_on


@kernel
def _within(edges: Edges, is_open: Bools, roots: Ints, depth: int) -> Bools:
    found, queue = np.zeros(len(is_open), np.bool_), np.empty(len(is_open), np.int32)
    done, count = 0, len(roots)
    for index in range(count):
        queue[index], found[roots[index]] = roots[index], True
    while depth and done < count:
        level_end = count
        for position in range(done, level_end):
            for edge in range(edges.ptr[queue[position]], edges.ptr[queue[position] + 1]):
                there = edges.target[edge]
                if is_open[there] and not found[there]:
                    queue[count], found[there] = there, True
                    count += 1
        done, depth = level_end, depth - 1
    return found

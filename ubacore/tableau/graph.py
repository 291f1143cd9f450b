"""The product of a chain and a closure tableau (Courcoubetis–Yannakakis; Couvreur–Saheb–Sutre).

A node is a chain state with truth values for some subformulas, and exists only if that combination has positive
probability. The tableau is deterministic backwards: a node over t has exactly one predecessor for each transition into
t. So edges are stored at their targets, in the order of the chain's own reversed rows.
"""

from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Transitions
from ubacore.runtime.containers import ints, zeros
from ubacore.runtime.jit import Bools, Ints, Kernel, in_place_kernel, kernel, usual
from ubacore.runtime.memory import paging_in
from ubacore.runtime.threads import Block, blocks_of


class Ground(NamedTuple):
    """The graph that a tableau lies over: that of the chain, or for past operators an unfolding of it."""

    transitions: Transitions
    rank: Ints
    starts: Ints
    """The states in which the paths from the states of interest begin."""
    origin: Ints | None = None
    """In an unfolding, the chain's state of each state."""
    via: Ints | None = None
    """In an unfolding, the chain's transition of each transition."""

    @property
    def size(self) -> int:
        return len(self.transitions.ptr) - 1


class Tableau(NamedTuple):
    """A tableau's nodes, sorted by `state`. Edge ``e`` of node ``n``, from ``ptr[n]`` on, comes from ``source[e]``."""

    state: Ints
    ptr: Ints
    source: Ints

    def fibres(self, ground: Ground) -> Ints:
        """The first node over each state, and the number of nodes."""
        return _fibres(self.state, ground.size)

    def alone(self) -> Bools:
        """The nodes that are the only one in their fibre, and so have the value 1."""
        return np.bincount(self.state)[self.state] == 1


class ReversedChain(NamedTuple):
    ptr: Ints
    source: Ints
    rank: Ints
    """For each transition, its position among those into its target."""

    def as_tableau(self) -> Tableau:
        """The tableau with no truth values yet."""
        return Tableau(np.arange(len(self.ptr) - 1, dtype=np.int32), self.ptr, self.source)


def reversed_chain(chain: Transitions) -> ReversedChain:
    size, transitions = len(chain.ptr) - 1, len(chain.successor)
    backwards = ReversedChain(zeros(size + 1), ints(transitions), ints(transitions))
    with paging_in(backwards.source):
        _rank(chain, backwards)
    _place_sources.on_each(blocks_of(size, transitions), chain, backwards)
    return backwards


@usual
@in_place_kernel
def _rank(chain: Transitions, backwards: ReversedChain) -> None:
    ptr, _, rank = backwards
    for transition in range(len(rank)):
        rank[transition] = ptr[chain.successor[transition] + 1]
        ptr[chain.successor[transition] + 1] += 1
    for state in range(len(ptr) - 1):
        ptr[state + 1] += ptr[state]


@usual
@in_place_kernel
def _place_sources(states: Block, chain: Transitions, backwards: ReversedChain) -> None:
    for state in range(states.first, states.end):
        for transition in range(chain.ptr[state], chain.ptr[state + 1]):
            backwards.source[backwards.ptr[chain.successor[transition]] + backwards.rank[transition]] = state


@usual
@kernel
def _fibres(state: Ints, chain_size: int) -> Ints:
    first = np.zeros(chain_size + 1, np.int32)
    for node in range(len(state)):
        first[state[node] + 1] = node + 1
    return first


def gather(values: Bools, index: Ints) -> Bools:
    """``values[index]``, without NumPy's conversion of the index to 64 bits."""
    return _filled(_gather, len(index), len(index), values, index)


def at_targets(values: Bools, ptr: Ints) -> Bools:
    """For each edge, the value of its target."""
    return _filled(_at_targets, len(values), int(ptr[-1]), values, ptr)


def inherited_by_edges(values: Bools, old_ptr: Ints, new_ptr: Ints, parent: Ints) -> Bools:
    """Values of edges, carried over to a tableau in which node ``n`` is a copy of the old ``parent[n]``."""
    return _filled(_inherit, len(parent), int(new_ptr[-1]), values, old_ptr, new_ptr, parent)


def _filled(fill: Kernel[..., None], positions: int, length: int, *arguments: np.ndarray) -> Bools:
    fill.on_each(blocks_of(positions, length), result := np.empty(length, bool), *arguments)
    return result


@usual
@in_place_kernel
def _gather(block: Block, result: Bools, values: Bools, index: Ints) -> None:
    for position in range(block.first, block.end):
        result[position] = values[index[position]]


@usual
@in_place_kernel
def _at_targets(nodes: Block, result: Bools, values: Bools, ptr: Ints) -> None:
    for node in range(nodes.first, nodes.end):
        for edge in range(ptr[node], ptr[node + 1]):
            result[edge] = values[node]


@in_place_kernel
def _inherit(nodes: Block, result: Bools, values: Bools, old_ptr: Ints, new_ptr: Ints, parent: Ints) -> None:
    for node in range(nodes.first, nodes.end):
        shift = old_ptr[parent[node]] - new_ptr[node]
        for edge in range(new_ptr[node], new_ptr[node + 1]):
            result[edge] = values[edge + shift]

"""The product of a chain and a closure tableau (Courcoubetis–Yannakakis; Couvreur–Saheb–Sutre).

A node is a chain state with truth values for some subformulas, and exists only if that combination has positive
probability. The tableau is deterministic backwards: a node over t has exactly one predecessor for each transition into
t. So edges are stored at their targets, in the order of the chain's own reversed rows.
"""

from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Chain, Transitions
from ubacore.runtime.jit import Bools, Ints, kernel, usual


class Tableau(NamedTuple):
    """A tableau's nodes, sorted by `state`. Edge ``e`` of node ``n``, from ``ptr[n]`` on, comes from ``source[e]``."""

    state: Ints
    ptr: Ints
    source: Ints

    def fibres(self, chain: Chain) -> Ints:
        """The first node over each chain state, and the number of nodes."""
        return _fibres(self.state, chain.size)


class ReversedChain(NamedTuple):
    ptr: Ints
    source: Ints
    rank: Ints
    """For each transition, its position among those into its target."""

    def as_tableau(self) -> Tableau:
        """The tableau with no truth values yet."""
        return Tableau(np.arange(len(self.ptr) - 1, dtype=np.int32), self.ptr, self.source)


@usual
@kernel
def reversed_chain(chain: Transitions) -> ReversedChain:
    chain_ptr, successor = chain
    size = len(chain_ptr) - 1
    ptr = np.zeros(size + 1, np.int32)
    rank = np.empty(len(successor), np.int32)
    for transition in range(len(successor)):
        rank[transition] = ptr[successor[transition] + 1]
        ptr[successor[transition] + 1] += 1
    for state in range(size):
        ptr[state + 1] += ptr[state]
    source = np.empty(len(successor), np.int32)
    for state in range(size):
        for transition in range(chain_ptr[state], chain_ptr[state + 1]):
            source[ptr[successor[transition]] + rank[transition]] = state
    return ReversedChain(ptr, source, rank)


@usual
@kernel
def _fibres(state: Ints, chain_size: int) -> Ints:
    first = np.zeros(chain_size + 1, np.int32)
    for node in range(len(state)):
        first[state[node] + 1] = node + 1
    return first


@usual
@kernel
def gather(values: Bools, index: Ints) -> Bools:
    """``values[index]``, without NumPy's conversion of the index to 64 bits."""
    result = np.empty(len(index), np.bool_)
    for position in range(len(index)):
        result[position] = values[index[position]]
    return result


@usual
@kernel
def at_targets(values: Bools, ptr: Ints) -> Bools:
    """For each edge, the value of its target."""
    result = np.empty(ptr[-1], np.bool_)
    for node in range(len(values)):
        for edge in range(ptr[node], ptr[node + 1]):
            result[edge] = values[node]
    return result


@kernel
def inherited_by_edges(values: Bools, old_ptr: Ints, new_ptr: Ints, parent: Ints) -> Bools:
    """Values of edges, carried over to a tableau in which node ``n`` is a copy of the old ``parent[n]``."""
    result = np.empty(new_ptr[-1], np.bool_)
    for node in range(len(parent)):
        shift = old_ptr[parent[node]] - new_ptr[node]
        for edge in range(new_ptr[node], new_ptr[node + 1]):
            result[edge] = values[edge + shift]
    return result

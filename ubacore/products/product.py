"""The paper's matrix B as a graph."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.products import graph
from ubacore.runtime.jit import Bools, Ints, kernel

T = TypeVar("T")

ACCEPT = 0
"""The node for "decided true", 0 in every product. It lies over no chain state, has no edges, and has the value 1."""


class Edges(NamedTuple):
    """The arrays of a `Product`, for kernels."""

    state: Ints
    ptr: Ints
    target: Ints
    via: Ints


class Shape(NamedTuple):
    branches: Bools
    """The nodes with two edges for some transition of the chain."""
    incomplete: Bools
    """The nodes with no edge for some transition of the chain."""


class NodeSets(NamedTuple):
    """Sets of nodes in CSR form. The nodes of a set lie over one chain state, and the set's value is their sum."""

    ptr: Ints
    nodes: Ints

    @classmethod
    def singletons(cls, nodes: Ints) -> Self:
        return cls(np.arange(len(nodes) + 1, dtype=np.int32), nodes)

    @property
    def total(self) -> int:
        return len(self.ptr) - 1

    def select(self, rows: np.ndarray) -> "NodeSets":
        ptr, positions = graph.entries(self.ptr, rows)
        return NodeSets(ptr, self.nodes[positions])

    def renumbered(self, number: Ints) -> "NodeSets":
        """The same sets with new node numbers; nodes with a negative one are dropped."""
        nodes = number[self.nodes]
        return NodeSets(graph.offsets(nodes >= 0)[self.ptr], nodes[nodes >= 0])

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(graph.owners(self.ptr), values[self.nodes], self.total).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Product:
    """A graph over a chain: node ``n`` lies over ``state[n]``; edge ``e`` leads to ``target[e]`` along ``via[e]``.

    Each node's edges are sorted by `via`, the chain's transition. `starts` has one set for each state of interest.

    A product is *live* if every node has a positive value. Then the recurrent SCCs are just the bottom ones, and
    `normaliser` has, for each that is not deterministic, nodes whose weighted values sum to 1. If it is None, every
    fibre of a bottom SCC is a cut, as in a tableau.
    """

    chain: Chain
    state: Ints
    ptr: Ints
    target: Ints
    via: Ints
    starts: NodeSets
    normaliser: dict[int, Any] | None = None
    is_transposed: bool = False
    """Whether each edge is turned round. Then a node's edges follow the transitions into its state, in any order."""

    @property
    def size(self) -> int:
        """The number of nodes, `ACCEPT` included."""
        return len(self.state)

    @property
    def edges(self) -> Edges:
        return Edges(self.state, self.ptr, self.target, self.via)

    def over(self, chain: Chain) -> "Product":
        """The same product of another chain with the same graph."""
        return self if chain is self.chain else replace(self, chain=chain)

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gives, which may depend only on this graph and its start sets."""
        return self.chain.remembered(key, [self.ptr, self.target, self.via, *self.starts], make)

    def components(self) -> graph.Components:
        return graph.components(self.ptr, self.target)

    def reaching(self, sccs: graph.Components, goal: Bools) -> Bools:
        return graph.reaching(self.ptr, self.target, sccs, goal)

    def shape(self) -> Shape:
        return _shape(self.chain.ptr, self.edges)

    def is_deterministic(self) -> bool:
        return bool((np.diff(self.starts.ptr) <= 1).all() and not self.shape().branches.any())

    def numbering(self, kept: Ints) -> Ints:
        """The numbers that `restricted` gives to the nodes; -1 for the dropped ones."""
        number = np.full(self.size, -1, np.int32)
        number[ACCEPT] = ACCEPT
        number[kept] = np.arange(1, len(kept) + 1, dtype=np.int32)
        return number

    def restricted(self, kept: Ints, *, sure: Bools | None = None, within: Ints | None = None) -> "Product":
        """The product of `ACCEPT` and then the nodes `kept`. Nodes that are `sure` become `ACCEPT`.

        With `within`, only edges between nodes with the same entry in it remain.
        """
        number = self.numbering(kept)
        if sure is not None:
            number[sure] = ACCEPT
        group = np.empty(0, np.int32) if within is None else within
        normaliser = self.normaliser and {
            int(number[node]): weight for node, weight in self.normaliser.items() if number[node] > ACCEPT
        }
        edges = _restricted(self.edges, kept, number, group)
        return Product(self.chain, *edges, self.starts.renumbered(number), normaliser)

    def from_sets(self, starts: NodeSets) -> "Product":
        return replace(self, starts=starts)

    def mortal_nodes(self) -> Bools:
        """The nodes from which some path of the chain may end a run. In a live product, the others have the value 1."""
        return self.reaching(self.components(), self.shape().incomplete)

    def settled(self) -> "Product":
        """This live, deterministic product with all nodes of value 1 merged into `ACCEPT`."""
        mortal = self.mortal_nodes()
        return self.restricted(graph.indices(mortal), sure=~mortal)


@kernel
def _shape(chain_ptr: Ints, product: Edges) -> Shape:
    state, ptr, _, via = product
    branches = np.zeros(len(state), np.bool_)
    incomplete = np.zeros(len(state), np.bool_)
    for node in range(1, len(state)):
        distinct = 0
        for edge in range(ptr[node], ptr[node + 1]):
            if edge == ptr[node] or via[edge] != via[edge - 1]:
                distinct += 1
        branches[node] = distinct < ptr[node + 1] - ptr[node]
        incomplete[node] = distinct < chain_ptr[state[node] + 1] - chain_ptr[state[node]]
    return Shape(branches, incomplete)


@kernel
def _restricted(product: Edges, kept: Ints, number: Ints, group: Ints) -> Edges:
    state, ptr, target, via = product
    new_state, new_ptr = np.empty(len(kept) + 1, np.int32), np.empty(len(kept) + 2, np.int32)
    new_target, new_via = np.empty(len(target), np.int32), np.empty(len(target), np.int32)
    new_state[ACCEPT] = -1
    edges = new_ptr[0] = new_ptr[1] = 0
    for position in range(len(kept)):
        node = kept[position]
        for edge in range(ptr[node], ptr[node + 1]):
            if number[target[edge]] >= 0 and (len(group) == 0 or group[target[edge]] == group[node]):
                new_target[edges], new_via[edges] = number[target[edge]], via[edge]
                edges += 1
        new_state[position + 1], new_ptr[position + 2] = state[node], edges
    return Edges(new_state, new_ptr, new_target[:edges], new_via[:edges])

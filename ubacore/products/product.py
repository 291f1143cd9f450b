"""The paper's matrix B as a graph."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from ubacore.chain import Chain
from ubacore.jit import Bools, Ints, helper, kernel
from ubacore.products import graph

T = TypeVar("T")

ACCEPT = 0
"""Node 0 of every product. It lies over no chain state, has no edges, and has the value 1."""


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
        """With new node numbers; nodes with a negative one are dropped."""
        nodes = number[self.nodes]
        return NodeSets(graph.offsets(nodes >= 0)[self.ptr], nodes[nodes >= 0])

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(graph.owners(self.ptr), values[self.nodes], self.total).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Product:
    """Node ``n`` lies over ``state[n]``. Its edge ``e`` leads to ``target[e]`` along the chain's transition ``via[e]``.

    Each node's edges are sorted by `via`. `starts` has one set for each state of interest.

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

    @property
    def size(self) -> int:
        """The number of nodes, `ACCEPT` included."""
        return len(self.state)

    def components(self) -> graph.Components:
        return graph.components(self.ptr, self.target)

    def reaching(self, sccs: graph.Components, goal: Bools) -> Bools:
        return graph.reaching(self.ptr, self.target, sccs, goal)

    def shape(self) -> tuple[Bools, Bools]:
        """For each node, whether it has two edges for some chain transition, and whether it has none for some."""
        return _shape(self.chain.ptr, self.state, self.ptr, self.via)

    def is_deterministic(self) -> bool:
        return bool((np.diff(self.starts.ptr) <= 1).all() and not self.shape()[0].any())

    def numbering(self, kept: Ints) -> Ints:
        """The numbers that `restricted` gives to the nodes; -1 for the dropped ones."""
        number = np.full(self.size, -1, np.int32)
        number[ACCEPT] = ACCEPT
        number[kept] = np.arange(1, len(kept) + 1, dtype=np.int32)
        return number

    def restricted(self, kept: Ints, *, sure: Bools | None = None, within: Ints | None = None) -> "Product":
        """`ACCEPT` and then the nodes `kept`. Nodes that are `sure` become `ACCEPT`.

        With `within`, only edges between nodes with the same entry in it remain.
        """
        number = self.numbering(kept)
        if sure is not None:
            number[sure] = ACCEPT
        group = np.empty(0, np.int32) if within is None else within
        ptr, target, via = _restricted(self.ptr, self.target, self.via, kept, number, group)
        state = np.concatenate((self.state[:1], self.state[kept]))
        normaliser = self.normaliser and {
            int(number[node]): weight for node, weight in self.normaliser.items() if number[node] > ACCEPT
        }
        return Product(self.chain, state, ptr, target, via, self.starts.renumbered(number), normaliser)

    def from_sets(self, starts: NodeSets) -> "Product":
        return replace(self, starts=starts)

    def mortal_nodes(self) -> Bools:
        """The nodes from which some path of the chain may end a run. In a live product, the others have the value 1."""
        return self.reaching(self.components(), self.shape()[1])

    def settled(self) -> "Product":
        """A live, deterministic product with all nodes of value 1 merged into `ACCEPT`."""
        mortal = self.mortal_nodes()
        return self.restricted(graph.indices(mortal), sure=~mortal)


def with_room(attempt: Callable[[int], T | None], first: int, limit: int) -> T | None:
    """Call `attempt` with more and more room, up to `limit`, until it fits. Unused room costs no memory."""
    room = min(first, limit)
    while (result := attempt(room)) is None and room < limit:
        room = min(6 * room, limit)
    return result


def table_size(entries: int) -> int:
    """The size of an open-addressing hash table with room for that many entries."""
    return 1 << (entries + entries // 2 + 1).bit_length()


@helper
def scrambled(key: int | np.int64) -> int:
    """A hash whose low bits depend on all of the key."""
    mixed = np.int64(key) * np.int64(-7046029254386353131)
    mixed = (mixed ^ (mixed >> 32)) * np.int64(-4658895280553007687)
    return mixed ^ (mixed >> 29)  # type: ignore[return-value]


@kernel
def _shape(chain_ptr: Ints, state: Ints, ptr: Ints, via: Ints) -> tuple[Bools, Bools]:
    branches = np.zeros(len(state), np.bool_)
    incomplete = np.zeros(len(state), np.bool_)
    for node in range(1, len(state)):
        distinct = 0
        for edge in range(ptr[node], ptr[node + 1]):
            if edge == ptr[node] or via[edge] != via[edge - 1]:
                distinct += 1
        branches[node] = distinct < ptr[node + 1] - ptr[node]
        incomplete[node] = distinct < chain_ptr[state[node] + 1] - chain_ptr[state[node]]
    return branches, incomplete


@kernel
def _restricted(ptr: Ints, target: Ints, via: Ints, kept: Ints, number: Ints, group: Ints) -> tuple[Ints, Ints, Ints]:
    new_ptr = np.zeros(len(kept) + 2, np.int32)
    new_target = np.empty(len(target), np.int32)
    new_via = np.empty(len(target), np.int32)
    edges = 0
    for position in range(len(kept)):
        node = kept[position]
        for edge in range(ptr[node], ptr[node + 1]):
            if number[target[edge]] >= 0 and (len(group) == 0 or group[target[edge]] == group[node]):
                new_target[edges], new_via[edges] = number[target[edge]], via[edge]
                edges += 1
        new_ptr[position + 2] = edges
    return new_ptr, new_target[:edges], new_via[:edges]

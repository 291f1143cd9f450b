"""A product while a breadth-first search builds it: nodes are added as they are found, and edges row by row."""

from typing import NamedTuple

from ubacore.products.product import ACCEPT, Edges
from ubacore.runtime.containers import FULL, counter, ints
from ubacore.runtime.jit import Ints, Longs, helper


class Growing(NamedTuple):
    state: Ints
    ptr: Ints
    target: Ints
    via: Ints
    nodes: Longs
    edges: Longs

    def finished(self) -> Edges:
        nodes, edges = self.nodes[0], self.edges[0]
        return Edges(self.state[:nodes], self.ptr[: nodes + 1], self.target[:edges], self.via[:edges])


def only_accept(node_room: int, edge_room: int) -> Growing:
    """A growing product of `ACCEPT` alone, with room for that many more nodes, and that many edges."""
    new = Growing(ints(node_room + 1), ints(node_room + 2), ints(edge_room), ints(edge_room), counter(1), counter())
    new.state[ACCEPT], new.ptr[:2] = -1, 0
    return new


@helper
def add_node(new: Growing, state: int) -> int:
    """Add a node over that chain state. Returns its number, or `FULL`."""
    node = new.nodes[0]
    if node == len(new.state):
        return FULL
    new.state[node], new.nodes[0] = state, node + 1
    return node


@helper
def add_edge(new: Growing, target: int, via: int) -> int:
    """Add an edge to the present row. Returns its number, or `FULL`, also if `target` is `FULL`."""
    edge = new.edges[0]
    if target == FULL or edge == len(new.target):
        return FULL
    new.target[edge], new.via[edge], new.edges[0] = target, via, edge + 1
    return edge


@helper
def end_row(new: Growing, node: int) -> None:
    new.ptr[node + 1] = new.edges[0]

"""The reachable product of a chain and an automaton (Section 4.1).

As in the paper's experiments, a node pairs a chain state with the automaton's state *after* reading its label.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Chain, Transitions
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.growing import Growing, add_edge, add_node, end_row, only_accept
from ubacore.products.letters import Moves
from ubacore.products.product import ACCEPT, Edges, NodeSets, Product
from ubacore.runtime.containers import FULL, first_slot, ints, next_slot, scrambled, table_size, with_room, zeros
from ubacore.runtime.jit import Bools, Ints, helper, in_place_kernel, kernel


@dataclass(frozen=True, eq=False)
class AutomatonProduct:
    """A product that still knows the automaton state of each node, and the move of each edge."""

    product: Product
    moves: Moves
    automaton_state: Ints
    move: Ints
    start_move: Ints

    def accepting(self, sccs: graph.Components) -> Bools:
        """For each SCC, whether it has internal edges, whose marks together satisfy the acceptance condition."""
        component, move = _internal_moves(self.product.ptr, self.product.target, self.move, sccs.of_node)
        return self.moves.automaton.acceptance.holds_in(
            sccs.total, component, lambda mark: self.moves.marked(mark)[move]
        )


def build_product(
    chain: Chain, letter: Ints, moves: Moves, states: Ints, limits: Limits, *, stop_at_universal: bool
) -> AutomatonProduct:
    """The part of the product that `states` reach. With `stop_at_universal`, universal states become `ACCEPT`."""
    universal = moves.universal_states() if stop_at_universal else np.zeros(moves.automaton.size + 1, bool)
    table = Table(letter, moves.letters, moves.ptr, moves.target, universal)
    edges, starts, *automatons_side = paired(chain.transitions, table, states, limits)
    return AutomatonProduct(Product(chain, *edges, starts, {}), moves, *automatons_side)


class Table(NamedTuple):
    """The arrays of `Moves`, and the states that become `ACCEPT`. The last state has the first moves."""

    letter: Ints
    letters: int
    ptr: Ints
    target: Ints
    universal: Bools
    reads_edges: bool = False
    """Whether there is a `letter` for each edge of the graph, in place of one for the state that it enters."""


class Paired(NamedTuple):
    edges: Edges
    starts: NodeSets
    automaton_state: Ints
    move: Ints
    start_move: Ints


def paired(chain: Transitions, automaton: Table, states: Ints, limits: Limits, first: Ints | None = None) -> Paired:
    """The product of any graph with an automaton, which begins in its last state, or in one of `first` for each."""
    size, width = len(chain.ptr) - 1, len(automaton.universal)
    row = (width - 1 if first is None else first) * np.int64(automaton.letters) + automaton.letter[states]
    start_ptr, start_move = graph.entries(automaton.ptr, row)
    starts = _Starts(states[graph.owners(start_ptr)], start_move, ints(len(start_move)))

    def attempt(room: int) -> Paired | None:
        node_room = min(room, limits.product_states, size * width)
        table = zeros(min(table_size(node_room + 1), table_size(size * width * 2 // 3)))
        new, pairing = only_accept(node_room, room), _Pairing(ints(node_room + 1), ints(room), table)
        pairing.automaton_state[ACCEPT] = -1
        if not _explore(chain, automaton, starts, new, pairing):
            return None
        automaton_state, move = pairing.automaton_state[: new.nodes[0]], pairing.move[: new.edges[0]]
        return Paired(new.finished(), NodeSets(start_ptr, starts.node), automaton_state, move, start_move)

    guess = min(width, 32) * len(chain.successor) + 4 * len(automaton.target) + len(start_move)
    if (built := with_room(attempt, guess, limits.product_edges)) is None:
        raise limits.exceeded("product_states", "the product's size")
    return built


class _Starts(NamedTuple):
    """Each first move, the chain state that it reads, and the node that it leads to."""

    state: Ints
    move: Ints
    node: Ints


class _Pairing(NamedTuple):
    """The automaton's side of each node and edge."""

    automaton_state: Ints
    move: Ints
    table: Ints
    """The node of each pair of states: directly if every pair has a slot, else by hashing."""


@in_place_kernel
def _explore(chain: Transitions, automaton: Table, starts: _Starts, new: Growing, pairing: _Pairing) -> bool:
    """Build the product by breadth-first search. Returns whether there was room."""
    for index in range(len(starts.state)):
        starts.node[index] = _node_for(
            starts.state[index], automaton.target[starts.move[index]], automaton, new, pairing
        )
        if starts.node[index] == FULL:
            return False
    node = 1
    while node < new.nodes[0]:
        for transition in range(chain.ptr[new.state[node]], chain.ptr[new.state[node] + 1]):
            there = chain.successor[transition]
            letter = automaton.letter[transition if automaton.reads_edges else there]
            row = np.int64(pairing.automaton_state[node]) * automaton.letters + letter
            for move in range(automaton.ptr[row], automaton.ptr[row + 1]):
                edge = add_edge(new, _node_for(there, automaton.target[move], automaton, new, pairing), transition)
                if edge == FULL:
                    return False
                pairing.move[edge] = move
        end_row(new, node)
        node += 1
    return True


@helper
def _node_for(state: int, automaton_state: int, automaton: Table, new: Growing, pairing: _Pairing) -> int:
    """The node of a pair of states, which is added if it is new; or `FULL`."""
    if automaton.universal[automaton_state]:
        return ACCEPT
    table, chain_size = pairing.table, len(automaton.letter)
    slot = np.int64(automaton_state) * chain_size + state
    if chain_size * len(automaton.universal) > len(table):
        slot = first_slot(table, scrambled(slot))
        while table[slot] and (
            new.state[table[slot]] != state or pairing.automaton_state[table[slot]] != automaton_state
        ):
            slot = next_slot(table, slot)
    if table[slot] == 0:
        node = add_node(new, state)
        if node == FULL:
            return FULL
        table[slot], pairing.automaton_state[node] = node, automaton_state
    return table[slot]


class _InternalMoves(NamedTuple):
    component: Ints
    move: Ints


@kernel
def _internal_moves(ptr: Ints, target: Ints, move: Ints, of_node: Ints) -> _InternalMoves:
    """The SCC and the move of every edge inside an SCC."""
    component = np.empty(len(target), np.int32)
    moves = np.empty(len(target), np.int32)
    count = 0
    for node in range(len(ptr) - 1):
        for edge in range(ptr[node], ptr[node + 1]):
            if of_node[target[edge]] == of_node[node]:
                component[count], moves[count] = of_node[node], move[edge]
                count += 1
    return _InternalMoves(component[:count], moves[:count])

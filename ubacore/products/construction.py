"""The reachable product of a chain and an automaton (Section 4.1).

As in the paper's experiments, a node pairs a chain state with the automaton's state *after* reading its label.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ubacore.automata.acceptance import Mark
from ubacore.chain import Chain
from ubacore.jit import Bools, Ints, kernel
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.letters import Moves
from ubacore.products.product import ACCEPT, NodeSets, Product, scrambled, table_size, with_room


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

        def has(internal: Ints) -> Bools:
            found = np.zeros(sccs.total, bool)
            found[internal] = True
            return found

        @cache
        def sees(mark: Mark) -> Bools:
            return has(component[self.moves.marked(mark)[move]])

        return has(component) & self.moves.automaton.acceptance.holds(sees)


def build_product(
    chain: Chain, letter: Ints, moves: Moves, states: Ints, limits: Limits, *, stop_at_universal: bool
) -> AutomatonProduct:
    """The part of the product that `states` reach. With `stop_at_universal`, universal states become `ACCEPT`."""
    width = moves.automaton.size + 1
    universal = moves.universal_states() if stop_at_universal else np.zeros(width, bool)
    row = moves.automaton.size * moves.letters + letter[states].astype(np.int64)
    start_ptr, start_move = graph.entries(moves.ptr, row)
    start_state = states[graph.owners(start_ptr)]

    def attempt(room: int) -> AutomatonProduct | None:
        node_room = min(room, limits.product_states, chain.size * width) + 1
        fits, starts, state, automaton_state, ptr, target, via, move = _explore(
            chain.ptr,
            chain.successor,
            letter,
            moves.letters,
            moves.ptr,
            moves.target,
            universal,
            start_state,
            start_move,
            min(table_size(node_room), table_size(chain.size * width * 2 // 3)),
            node_room,
            room,
        )
        product = Product(chain, state, ptr, target, via, NodeSets(start_ptr, starts), {})
        return AutomatonProduct(product, moves, automaton_state, move, start_move) if fits else None

    guess = min(width, 32) * len(chain.successor) + 4 * len(moves.target) + len(start_move)
    if (built := with_room(attempt, guess, limits.product_edges)) is None:
        raise limits.exceeded("product_states", "the product's size")
    return built


@kernel
def _explore(
    chain_ptr: Ints,
    successor: Ints,
    letter: Ints,
    letters: int,
    move_ptr: Ints,
    move_target: Ints,
    universal: Bools,
    start_state: Ints,
    start_move: Ints,
    slots: int,
    node_room: int,
    room: int,
) -> tuple[bool, Ints, Ints, Ints, Ints, Ints, Ints, Ints]:
    """Breadth-first search. The start nodes are treated as the edges of `ACCEPT`, and moved out afterwards.

    ``table`` maps pairs to nodes: directly if every pair has a slot, else by hashing.
    """
    chain_size = np.int64(len(letter))
    direct = chain_size * len(universal) <= slots
    table = np.zeros(slots, np.int32)
    state = np.empty(node_room, np.int32)
    automaton_state = np.empty(node_room, np.int32)
    ptr = np.zeros(node_room + 1, np.int32)
    target = np.empty(room, np.int32)
    via = np.empty(room, np.int32)
    move = np.empty(room, np.int32)
    starts = np.empty(len(start_state), np.int32)
    state[ACCEPT] = automaton_state[ACCEPT] = -1
    nodes, edges, node = 1, 0, 0
    while node < nodes:
        first, last = 0, len(start_state)
        if node != ACCEPT:
            first, last = chain_ptr[state[node]], chain_ptr[state[node] + 1]
        for transition in range(first, last):
            if node == ACCEPT:
                there, low, high = start_state[transition], start_move[transition], start_move[transition] + 1
            else:
                there = successor[transition]
                row = np.int64(automaton_state[node]) * letters + letter[there]
                low, high = move_ptr[row], move_ptr[row + 1]
            for each in range(low, high):
                reached = move_target[each]
                found = ACCEPT
                if not universal[reached]:
                    slot = reached * chain_size + there
                    if not direct:
                        slot = scrambled(slot) & (slots - 1)
                        while table[slot] and (state[table[slot]] != there or automaton_state[table[slot]] != reached):
                            slot = (slot + 1) & (slots - 1)
                    if table[slot] == 0:
                        if nodes == node_room:
                            return False, starts, state, automaton_state, ptr, target, via, move
                        table[slot], state[nodes], automaton_state[nodes] = nodes, there, reached
                        nodes += 1
                    found = table[slot]
                if node == ACCEPT:
                    starts[transition] = found
                    continue
                if edges == room:
                    return False, starts, state, automaton_state, ptr, target, via, move
                target[edges], via[edges], move[edges] = found, transition, each
                edges += 1
        node += 1
        ptr[node] = edges
    return (
        True,
        starts,
        state[:nodes],
        automaton_state[:nodes],
        ptr[: nodes + 1],
        target[:edges],
        via[:edges],
        move[:edges],
    )


@kernel
def _internal_moves(ptr: Ints, target: Ints, move: Ints, of_node: Ints) -> tuple[Ints, Ints]:
    """The SCC and the move of every edge inside an SCC."""
    component = np.empty(len(target), np.int32)
    moves = np.empty(len(target), np.int32)
    count = 0
    for node in range(len(ptr) - 1):
        for edge in range(ptr[node], ptr[node + 1]):
            if of_node[target[edge]] == of_node[node]:
                component[count], moves[count] = of_node[node], move[edge]
                count += 1
    return component[:count], moves[:count]

"""The chain on the letters, and what it decides without the product with the real chain.

Its states are the letters, with a transition wherever the real chain has one between two such states. So it has all the
words of the real one, and is usually tiny.
"""

import numpy as np

from ubacore.automata.acceptance import Mark
from ubacore.chains.chain import Chain
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.construction import build_product
from ubacore.products.letters import Moves
from ubacore.products.product import Product
from ubacore.products.subsets import determinised
from ubacore.runtime.jit import Bools, Ints, Longs

LEAST_AUTOMATON, LEAST_STATES_PER_LETTER = 64, 16
"""The least sizes at which the chain on the letters is tried. Below either, the real product costs hardly more."""
_MOST_LETTERS = 62
_MOST_ENDINGS = 1000


def letter_chain(chain: Chain, moves: Moves) -> Chain:
    keys = np.repeat(moves.letter.astype(np.int64) * moves.letters, np.diff(chain.ptr)) + moves.letter[chain.successor]
    distinct = np.flatnonzero(np.bincount(keys)) if moves.letters <= 1000 else np.unique(keys)
    source, target = np.divmod(distinct, moves.letters)
    return Chain.from_rows(graph.offsets(np.bincount(source)), target, np.ones(len(target)), rates=True)


def verdict_by_letters(chain: Chain, moves: Moves, states: Ints, limits: Limits) -> tuple[bool, int] | None:
    """Whether the value is 1 in all `states` or 0 in all, with the size of the product that shows it. Or None.

    Almost every path ends in a bottom SCC of the real chain, and shows each of its letters again and again. Call a run
    *fair* if it does that. The value is 0 if no fair run accepts. It is 1 if all do, and every word has a run.
    """
    is_worthwhile = moves.automaton.size >= LEAST_AUTOMATON and chain.size >= LEAST_STATES_PER_LETTER * moves.letters
    if not is_worthwhile or moves.letters > _MOST_LETTERS or not moves.automaton.acceptance.is_monotone:
        return None
    of_chain = graph.components(chain.ptr, chain.successor, states)
    endings = np.unique(_letters_in(of_chain, moves.letter)[graph.bottom(chain.ptr, chain.successor, of_chain)])
    if len(endings) > _MOST_ENDINGS:
        return None
    letters, first = np.arange(moves.letters, dtype=np.int32), np.unique(moves.letter[states])
    built = build_product(letter_chain(chain, moves), letters, moves, first, limits, stop_at_universal=False)
    product, sccs = built.product, built.product.components()

    def has_fair_run(sccs: graph.Components, chosen: Bools) -> bool:
        shown = np.unique(_letters_in(sccs, np.maximum(product.state, 0))[chosen])
        return any((shown & ending == ending).any() for ending in endings)

    def every_fair_run_sees(mark: Mark) -> bool:
        return not has_fair_run(*_cycles(product, ~moves.marked(mark)[built.move]))

    if not has_fair_run(sccs, built.accepting(sccs)):
        return False, product.size - 1
    if moves.automaton.acceptance.holds(every_fair_run_sees) and _never_dies(product):
        return True, product.size - 1
    return None


def _letters_in(sccs: graph.Components, letter: Ints) -> Longs:
    """For each SCC, a bit for the `letter` of each of its nodes."""
    return np.bitwise_or.reduceat(np.int64(1) << letter[sccs.order], sccs.bounds[:-1])


def _cycles(product: Product, kept: Bools) -> tuple[graph.Components, Bools]:
    """The SCCs of the edges `kept`, and which of them have an edge inside."""
    ptr, target = graph.offsets(kept)[product.ptr], product.target[kept]
    sccs = graph.components(ptr, target)
    inside = sccs.of_node[target][sccs.of_node[target] == sccs.of_node[graph.owners(ptr)]]
    return sccs, np.bincount(inside, minlength=sccs.total) > 0


def _never_dies(product: Product) -> bool:
    if not np.diff(product.starts.ptr).all() or (subsets := determinised(product, factor=4)) is None:
        return False
    return not subsets.product.shape().incomplete.any()

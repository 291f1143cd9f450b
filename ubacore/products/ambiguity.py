"""Is the automaton unambiguous on the words of this chain?

That is all the theory needs. It also settles diamonds: one that leads to an accepting SCC is an ambiguity, and the
others lie among the nodes of value 0, which are removed before anything is counted.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ubacore.automata.acceptance import Acceptance, Mark
from ubacore.chains.chain import Chain
from ubacore.errors import AmbiguityError
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.abstraction import letter_chain
from ubacore.products.construction import AutomatonProduct, build_product
from ubacore.products.letters import Moves
from ubacore.products.pairs import Pairs, pair_graph, shortest_path
from ubacore.products.product import Product
from ubacore.products.subsets import determinised
from ubacore.runtime.jit import Bools, Ints

_LETTERS_SHOWN = 24


class _Lasso(NamedTuple):
    """A path of chain states: a prefix, and then a cycle for ever."""

    prefix: list[int]
    cycle: list[int]


def require_unambiguous(chain: Chain, moves: Moves, states: Ints, limits: Limits) -> None:
    """Raise an `AmbiguityError` if some path of the chain from `states` has two accepting runs."""
    if moves.is_deterministic():
        return
    letters = np.arange(moves.letters, dtype=np.int32)
    first = np.unique(moves.letter[states])
    if _witness(letter_chain(chain, moves), letters, moves, first, limits) is None:
        return
    if (lasso := _witness(chain, moves.letter, moves, states, limits)) is not None:
        names = moves.automaton.propositions
        prefix, cycle = (
            tuple(frozenset(name for name in names if chain.label(name)[state]) for state in part) for part in lasso
        )
        raise AmbiguityError(
            f"the automaton is ambiguous: the word {_word(prefix)} ({_word(cycle)})^ω has two accepting runs, "
            "and the chain can produce it; --disambiguate lets Spot repair that",
            prefix,
            cycle,
        )


def _word(letters: tuple[frozenset[str], ...]) -> str:
    shown = ["{" + ", ".join(sorted(letter)) + "}" for letter in letters[:_LETTERS_SHOWN]]
    return " ".join(shown + ([f"… {len(letters) - _LETTERS_SHOWN} more"] if len(letters) > _LETTERS_SHOWN else []))


def _witness(chain: Chain, letter: Ints, moves: Moves, states: Ints, limits: Limits) -> _Lasso | None:
    built = build_product(chain, letter, moves, states, limits, stop_at_universal=False)
    if _rivals_die_soon(built.product):
        return None
    pairs = pair_graph(built.product, limits, with_edges=True)
    cycle = _Emptiness(built, pairs).accepting_cycle()
    if cycle is None:
        return None
    on_cycle = pairs.target[cycle].tolist()
    state = built.product.state[pairs.left]
    return _Lasso(state[pairs.path_to(on_cycle[-1])].tolist(), state[on_cycle].tolist())


def _rivals_die_soon(product: Product) -> bool:
    """Whether runs never merge, and each cycle narrows them to one: a cheap proof, with no quadratic pair graph."""
    subsets = determinised(product, factor=2)
    if subsets is None or subsets.merges:
        return False
    wide = subsets.product.restricted(graph.indices(np.diff(subsets.members.ptr) > 1))
    return wide.components().total == wide.size and not (wide.target == graph.owners(wide.ptr)).any()


class _Emptiness:
    """The search for a cycle of parted pairs that both runs accept, under any acceptance condition.

    Where an SCC fails only through a ``Fin``, a cycle in it either avoids that set, or the ``Fin`` may be taken as
    false. Both cases are tried, for all SCCs at once.
    """

    def __init__(self, built: AutomatonProduct, pairs: Pairs) -> None:
        automaton = built.moves.automaton
        self.pairs = pairs
        self.source = graph.owners(pairs.ptr)
        self.condition = Acceptance("&", (automaton.acceptance, automaton.acceptance.shifted(automaton.set_count)))

        @cache
        def marked(mark: Mark) -> Bools:
            second, number = divmod(mark.number, automaton.set_count)
            edge = pairs.right_edge if second else pairs.left_edge
            return built.moves.marked(Mark(number, mark.inside))[built.move[edge]]

        self.marked = marked

    def accepting_cycle(self) -> list[int] | None:
        cases = [(self.pairs.parted[self.source], frozenset[Mark]())]
        while cases:
            allowed, given_up = cases.pop()
            allowed, accepting, obstacle = self._examine(allowed, given_up)
            if accepting is not None:
                return self._cycle_through(accepting)
            if obstacle is not None:
                cases += [(allowed, given_up | {obstacle}), (allowed & ~self.marked(obstacle), given_up)]
        return None

    def _examine(self, allowed: Bools, given_up: frozenset[Mark]) -> tuple[Bools, Bools | None, Mark | None]:
        """The edges still worth trying; the edges of an accepting SCC, if any; else a ``Fin`` to decide next."""
        sccs = graph.components(graph.offsets(allowed)[self.pairs.ptr], self.pairs.target[allowed])
        component = sccs.of_node[self.source]
        internal = allowed & (component == sccs.of_node[self.pairs.target])

        @cache
        def sees(mark: Mark) -> Bools:
            return np.bincount(component[internal & self.marked(mark)], minlength=sccs.total) > 0

        def edges_of(which: Bools) -> Bools:
            return internal & np.broadcast_to(which, sccs.total)[component]

        accepting = edges_of(self.condition.holds(sees))
        if accepting.any():
            return internal, accepting & (component == component[accepting.argmax()]), None
        hopeful = edges_of(self.condition.holds(sees, lambda mark: mark not in given_up))
        open_marks = (mark for mark in self.condition.marks("Fin") if mark not in given_up)
        return hopeful, None, next((mark for mark in open_marks if (hopeful & self.marked(mark)).any()), None)

    def _cycle_through(self, edges: Bools) -> list[int]:
        """A cycle in an accepting SCC that sees each of its ``Inf`` sets."""
        ptr, target = self.pairs.ptr, self.pairs.target
        start = here = int(self.source[edges.argmax()])
        cycle: list[int] = []
        for mark in dict.fromkeys(self.condition.marks("Inf")):
            if (edges & self.marked(mark)).any() and not self.marked(mark)[cycle].any():
                cycle += shortest_path(ptr, target, edges, here, self.marked(mark))
                here = int(target[cycle[-1]])
        if here != start or not cycle:
            cycle += shortest_path(ptr, target, edges, here, target == start)
        return cycle

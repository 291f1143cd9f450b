"""The words v with d ▷ v ⊇ {d, d'}, from which both the cut algorithm and the NC normaliser are built."""

import numpy as np

from ubacore.options import Limits
from ubacore.products.pairs import pair_graph
from ubacore.products.product import Edges, NodeSets, Product
from ubacore.runtime.jit import Bools, Ints, kernel


class Loops:
    """The loops at a node `d` in the smallest fibre of `scc`, a product that is one SCC with nodes sorted by state.

    Sets of nodes are masks over `fibre`, the nodes over d's state. A word is an array of the chain's transitions.
    """

    def __init__(self, scc: Product, limits: Limits) -> None:
        self._scc = scc
        states, first, sizes = np.unique(scc.state[1:], return_index=True, return_counts=True)
        self._states, self._fibre_ptr = states, np.append(first + 1, scc.size).astype(np.int32)
        smallest = int(sizes.argmin())
        self.fibre = np.arange(self._fibre_ptr[smallest], self._fibre_ptr[smallest + 1], dtype=np.int32)
        d = self.fibre[0]
        self._pairs = pairs = pair_graph(scc.from_sets(NodeSets.singletons(self.fibre[:1])), limits, with_edges=False)
        self.pairs_examined = len(pairs.left)
        found = np.flatnonzero((pairs.left == d) != (pairs.right == d))[::-1]
        partner = pairs.left[found] + pairs.right[found] - 2 * d
        self._pair_of = dict(zip(partner.tolist(), found.tolist(), strict=True))
        self.partners = np.array(sorted(self._pair_of), np.int32)
        """The positions in `fibre` of all the d' other than d, which is at position 0."""

    def word(self, partner: int) -> Ints:
        """A shortest v with d ▷ v ⊇ {d, partner}."""
        return self._pairs.parent_via[self._pairs.path_to(self._pair_of[partner])[1:]]

    def after(self, nodes: Bools, word: Ints) -> Bools:
        """The set ``nodes ▷ word``, which `nodes` reach along the word."""
        return self._follow(nodes, word, backwards=False)

    def before(self, nodes: Bools, word: Ints) -> Bools:
        """The nodes n for which ``n ▷ word`` meets `nodes`."""
        return self._follow(nodes, word, backwards=True)

    def _follow(self, nodes: Bools, word: Ints, *, backwards: bool) -> Bools:
        scc = self._scc
        fibres = np.searchsorted(self._states, np.append(scc.state[self.fibre[0]], scc.chain.successor[word]))
        return _follow(scc.edges, self._fibre_ptr, fibres.astype(np.int32), word, nodes, backwards)


@kernel
def _follow(scc: Edges, fibre_ptr: Ints, fibres: Ints, word: Ints, nodes: Bools, backwards: bool) -> Bools:
    """The set that `nodes` reach along the word, or backwards. Letter ``i`` leads from ``fibres[i]`` to the next."""
    _, ptr, target, via = scc
    for step in range(len(word)):
        letter = len(word) - 1 - step if backwards else step
        here, there = fibres[letter], fibres[letter + 1]
        written = here if backwards else there
        result = np.zeros(fibre_ptr[written + 1] - fibre_ptr[written], np.bool_)
        for node in range(fibre_ptr[here], fibre_ptr[here + 1]):
            for edge in range(ptr[node], ptr[node + 1]):
                if via[edge] == word[letter] and backwards:
                    result[node - fibre_ptr[here]] |= nodes[target[edge] - fibre_ptr[there]]
                elif via[edge] == word[letter]:
                    result[target[edge] - fibre_ptr[there]] |= nodes[node - fibre_ptr[here]]
        nodes = result
    return nodes

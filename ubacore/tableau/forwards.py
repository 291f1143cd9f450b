"""From a tableau, whose edges are stored backwards, to a live product.

The nodes of a fibre exclude each other and cover all cases, so their values sum to 1. Hence a full fibre is `ACCEPT`,
and the values 0 and 1 are known without any arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import Chain, Transitions
from ubacore.products import graph
from ubacore.products.growing import Growing, add_edge, add_node, end_row, only_accept
from ubacore.products.product import ACCEPT, Edges, NodeSets, Product
from ubacore.runtime.containers import FULL, ints, zeros
from ubacore.runtime.jit import Bools, Ints, Longs, helper, in_place_kernel, usual
from ubacore.tableau.graph import Ground, Tableau

_MASK_BITS = 62
_SPARE_SUBSETS = 4
"""The excess of a fibre's subsets over its nodes at which the subset construction gives up."""
_EMPTY = -2


class _Backwards(NamedTuple):
    """A tableau, with what it takes to follow its edges forwards."""

    fibre: Ints
    """The first node over each state of the ground."""
    ptr: Ints
    source: Ints
    rank: Ints


class _Forwards(NamedTuple):
    """A product over the ground."""

    edges: Edges
    starts: NodeSets
    is_deterministic: bool = False


def full_product(chain: Chain, ground: Ground, tableau: Tableau, truth: Bools) -> Product:
    """All of the tableau as a product, in which its node ``n`` is ``n + 1``. Start sets are the nodes with `truth`."""
    backwards = _Backwards(tableau.fibres(ground), tableau.ptr, tableau.source, ground.rank)
    number = np.where(truth, np.arange(1, len(truth) + 1, dtype=np.int32), -1)
    starts = NodeSets(*graph.entries(backwards.fibre, ground.starts)).renumbered(number)
    fibres = _Fibres(backwards.fibre[:-1] + 1, np.arange(ground.size, dtype=np.int32))
    return _over_the_chain(chain, ground, _Forwards(_transposed(ground, backwards, fibres), starts))


def reduced_product(chain: Chain, ground: Ground, tableau: Tableau, truth: Bools) -> Product:
    """The part of the product that the values of the starts depend on; deterministic where that is hardly larger."""
    backwards = _Backwards(tableau.fibres(ground), tableau.ptr, tableau.source, ground.rank)
    found = _of_subsets(ground, backwards, truth) or _of_open_fibres(ground, backwards, truth)
    return _over_the_chain(chain, ground, found)


def _over_the_chain(chain: Chain, ground: Ground, found: _Forwards) -> Product:
    """The product. Over an unfolding it lists its cuts, since a chain state then has several fibres."""
    (state, ptr, target, via), starts, is_deterministic = found
    if ground.origin is None or ground.via is None:
        return Product(chain, *found.edges, starts, {} if is_deterministic else None)
    cuts: list[int] = []
    if not is_deterministic:
        sccs = graph.components(ptr, target)
        is_cut = graph.bottom(ptr, target, sccs)[sccs.of_node] & (state == state[sccs.roots][sccs.of_node])
        cuts = graph.indices(is_cut & (state >= 0)).tolist()
    over = np.append(state[ACCEPT], ground.origin[state[1:]])
    return Product(chain, over, ptr, target, ground.via[via], starts, dict.fromkeys(cuts, 1))


@helper
def _predecessor(tableau: _Backwards, node: int, transition: int) -> int:
    return tableau.source[tableau.ptr[node] + tableau.rank[transition]]


# The subset construction. A subset of a fibre is a bit mask.


class _Masks(NamedTuple):
    """The mask of each node. The nodes over a chain state form a list from `head` through `link`."""

    mask: Longs
    head: Ints
    link: Ints


class _Starts(NamedTuple):
    state: Ints
    node: Ints
    truth: Bools


def _of_subsets(ground: Ground, tableau: _Backwards, truth: Bools) -> _Forwards | None:
    room, states = 2 * len(tableau.source) + 2 * len(truth), ground.starts
    new, starts = only_accept(room, room), _Starts(states, ints(len(states)), truth)
    masks = _Masks(np.empty(room + 1, np.int64), zeros(ground.size), ints(room + 1))
    if not _explore_subsets(ground.transitions, tableau, starts, new, masks):
        return None
    start_sets = NodeSets.singletons(np.arange(len(states), dtype=np.int32)).renumbered(starts.node)
    return _Forwards(new.finished(), start_sets, is_deterministic=True)


@usual
@in_place_kernel
def _explore_subsets(chain: Transitions, tableau: _Backwards, starts: _Starts, new: Growing, masks: _Masks) -> bool:
    """Find the subsets by breadth-first search. Returns false if it has given up."""
    fibre = tableau.fibre
    for index in range(len(starts.state)):
        there, mask, count = starts.state[index], np.int64(0), np.int64(0)
        for position in range(fibre[there + 1] - fibre[there]):
            bit = np.int64(starts.truth[fibre[there] + position])
            mask, count = mask | (bit << (position & 63)), count + bit
        starts.node[index] = _node_for(there, mask, count, fibre, new, masks)
        if starts.node[index] == FULL:
            return False
    node = 1
    while node < new.nodes[0]:
        here, members = new.state[node], masks.mask[node]
        for transition in range(chain.ptr[here], chain.ptr[here + 1]):
            there, mask, count = chain.successor[transition], np.int64(0), np.int64(0)
            for position in range(fibre[there + 1] - fibre[there]):
                bit = (members >> (_predecessor(tableau, fibre[there] + position, transition) - fibre[here])) & 1
                mask, count = mask | (bit << (position & 63)), count + bit
            reached = _node_for(there, mask, count, fibre, new, masks)
            if reached != _EMPTY and add_edge(new, reached, transition) == FULL:
                return False
        end_row(new, node)
        node += 1
    return True


@helper
def _node_for(state: int, mask: Any, count: Any, fibre: Ints, new: Growing, masks: _Masks) -> int:
    """The node for `count` members of a fibre, which is added if it is new. Or `_EMPTY`, or `FULL` to give up."""
    width = fibre[state + 1] - fibre[state]
    if count == 0 or count == width:
        return _EMPTY if count == 0 else ACCEPT
    node, seen = masks.head[state], 0
    while node and masks.mask[node] != mask:
        node, seen = masks.link[node], seen + 1
    if width > _MASK_BITS or seen > width + _SPARE_SUBSETS:
        return FULL
    if node:
        return node
    added = add_node(new, state)
    if added != FULL:
        masks.mask[added], masks.link[added], masks.head[state] = mask, masks.head[state], added
    return added


# Turning the edges round.


class _Fibres(NamedTuple):
    """The chain states whose fibres are in the product, in order, and for each state its `first` node, or `ACCEPT`."""

    first: Ints
    states: Ints


def _of_open_fibres(ground: Ground, tableau: _Backwards, truth: Bools) -> _Forwards:
    """The product of the fibres that matter, up to those of a single node, whose value is 1."""
    states = ground.starts
    ptr, nodes = graph.entries(tableau.fibre, states)
    true_count = np.diff(graph.offsets(truth[nodes])[ptr])
    sure = true_count == np.diff(ptr)
    fibres = _Fibres(zeros(ground.size), ints(ground.size))
    count = _number_fibres(ground.transitions, tableau.fibre, states[(true_count > 0) & ~sure], fibres)

    owner = graph.owners(ptr)
    offset = nodes - tableau.fibre[states][owner]
    number = np.where(truth[nodes], fibres.first[states][owner] + offset, -1)
    number = np.where(sure[owner], np.where(offset == 0, ACCEPT, -1), number).astype(np.int32)
    starts = NodeSets(ptr, np.arange(len(nodes), dtype=np.int32)).renumbered(number)
    return _Forwards(_transposed(ground, tableau, fibres._replace(states=fibres.states[:count])), starts)


@in_place_kernel
def _number_fibres(chain: Transitions, fibre: Ints, roots: Ints, found: _Fibres) -> int:
    """Number the fibres that `roots` reach breadth first, stopping at those of one node. Returns how many there are."""
    count, nodes, done = 0, 1, -1
    while done < count:
        begin, end = (0, len(roots)) if done < 0 else (chain.ptr[found.states[done]], chain.ptr[found.states[done] + 1])
        for position in range(begin, end):
            there = roots[position] if done < 0 else chain.successor[position]
            if not found.first[there] and fibre[there + 1] - fibre[there] > 1:
                found.first[there], found.states[count] = nodes, there
                count, nodes = count + 1, nodes + (fibre[there + 1] - fibre[there])
        done += 1
    return count


def _transposed(ground: Ground, tableau: _Backwards, fibres: _Fibres) -> Edges:
    last = fibres.states[-1:]
    nodes = int((fibres.first[last] + tableau.fibre[last + 1] - tableau.fibre[last]).max(initial=1))
    new = Edges(ints(nodes), zeros(nodes + 1), ints(len(tableau.source)), ints(len(tableau.source)))
    new.state[ACCEPT] = -1
    _fill_rows(ground.transitions, tableau, fibres, new)
    return new._replace(target=new.target[: new.ptr[-1]], via=new.via[: new.ptr[-1]])


@in_place_kernel
def _fill_rows(chain: Transitions, tableau: _Backwards, fibres: _Fibres, new: Edges) -> None:
    """Fill in `new` fibre by fibre: count edges, then place them. Meanwhile ``ptr[n + 1]`` is row n's next place."""
    fibre, first = tableau.fibre, fibres.first
    for here in fibres.states:
        shift, end = first[here] - fibre[here], first[here] + (fibre[here + 1] - fibre[here])
        for transition in range(chain.ptr[here], chain.ptr[here + 1]):
            there = chain.successor[transition]
            for node in range(fibre[there], fibre[there + 1]):
                new.ptr[_predecessor(tableau, node, transition) + shift + 1] += 1
        free = new.ptr[first[here]]
        for row in range(first[here], end):
            new.state[row], new.ptr[row + 1], free = here, free, free + new.ptr[row + 1]
        for transition in range(chain.ptr[here], chain.ptr[here + 1]):
            there = chain.successor[transition]
            for node in range(fibre[there], fibre[there + 1]):
                row = _predecessor(tableau, node, transition) + shift
                edge = new.ptr[row + 1]
                new.target[edge], new.via[edge] = first[there] + (node - fibre[there]), transition
                new.ptr[row + 1] = edge + 1

"""Recurrence is a graph property, so it is decided without any tolerance, cheapest proof first."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ubacore.options import Options
from ubacore.products import graph
from ubacore.products.product import ACCEPT, NodeSets, Product
from ubacore.products.subsets import determinised
from ubacore.recurrence.candidates import Candidates
from ubacore.recurrence.cut import cut
from ubacore.recurrence.killing import killed
from ubacore.recurrence.loops import Loops
from ubacore.recurrence.nc import nc_normaliser
from ubacore.recurrence.span import can_die
from ubacore.result import Statistics
from ubacore.runtime.jit import Bools, Ints, clock


@dataclass(frozen=True, eq=False)
class Recurrent:
    """An accepting recurrent SCC, in the numbering of the whole product."""

    nodes: Ints
    normaliser: dict[int, Any]
    proof: str


@dataclass(eq=False)
class Recurrence:
    """The accepting recurrent SCCs. The deterministic ones, where every value is 1, are kept together."""

    sure: NodeSets
    others: list[Recurrent] = field(default_factory=list)

    def live_part(self, product: Product, sccs: graph.Components) -> Product:
        """The product without its nodes of value 0."""
        sure = np.zeros(product.size, bool)
        sure[ACCEPT] = sure[self.sure.nodes] = True
        goal = sure.copy()
        for scc in self.others:
            goal[scc.nodes] = True
        kept = graph.indices(product.reaching(sccs, goal) & ~sure)
        normaliser = {node: weight for scc in self.others for node, weight in scc.normaliser.items()}
        return replace(product, normaliser=normaliser).restricted(kept, sure=sure)


def decide_recurrence(
    product: Product, sccs: graph.Components, accepting: Bools, options: Options, statistics: Statistics
) -> Recurrence:
    chain = product.chain
    if accepting.any():  # Only an SCC over a bottom SCC of the chain can be recurrent.
        of_chain = graph.components(chain.ptr, chain.successor)
        over_bottom = graph.bottom(chain.ptr, chain.successor, of_chain)[of_chain.of_node]
        accepting = accepting & over_bottom[product.state[sccs.roots]]
    candidates = Candidates.of(product, sccs, accepting)

    # A deterministic SCC is recurrent iff no transition of the chain is missing from it.
    branches, incomplete = (candidates.any_node(mask) for mask in candidates.inner.shape())
    recurrence = Recurrence(
        NodeSets(candidates.bounds, candidates.original).select(np.flatnonzero(~branches & ~incomplete))
    )
    if not branches.any():
        return recurrence

    undecided = np.flatnonzero(branches & ~killed(candidates.inner, candidates.bounds))
    found = _by_subsets(candidates, undecided) if options.normalizer == "auto" and len(undecided) else None
    if found is None:
        found = [
            scc for each in undecided.tolist() if (scc := _by_cut_algorithm(candidates, each, options, statistics))
        ]
    recurrence.others += found
    statistics.count("cut_size", max((len(scc.normaliser) for scc in found), default=0))
    return recurrence


def _by_subsets(candidates: Candidates, undecided: np.ndarray) -> list[Recurrent] | None:
    """The recurrent candidates, by the definition: some set d ▷ v cannot die. None if there are too many such sets."""
    subsets = determinised(candidates.inner.from_sets(NodeSets.singletons(candidates.bounds[undecided])), factor=4)
    if subsets is None:
        return None
    cuts = np.flatnonzero(~subsets.product.mortal_nodes())[1:]
    owner = np.searchsorted(candidates.bounds, subsets.members.nodes[subsets.members.ptr[cuts]], "right") - 1
    owners, first = np.unique(owner, return_index=True)
    found = []
    for index in range(len(owners)):
        cut = candidates.original[subsets.members.select(cuts[first[[index]]]).nodes].tolist()
        found.append(Recurrent(candidates.nodes(owners[[index]]), dict.fromkeys(cut, 1), "subset construction"))
    return found


def _by_cut_algorithm(candidates: Candidates, index: int, options: Options, statistics: Statistics) -> Recurrent | None:
    scc, original = candidates.single(index)
    loops, alpha = timed_cut(scc, options, statistics)
    if can_die(scc, NodeSets(np.array([0, len(alpha)], np.int32), alpha), options.limits):
        return None
    weights = normaliser_of(loops, alpha, options)
    proof = "cut algorithm and span test" + (", NC normaliser" if options.normalizer == "nc" else "")
    return Recurrent(original[1:], {int(original[node]): weight for node, weight in weights.items()}, proof)


def timed_cut(scc: Product, options: Options, statistics: Statistics) -> tuple[Loops, Ints]:
    start = clock()
    loops = Loops(scc, options.limits)
    alpha = cut(loops)
    statistics.spend("cut", clock() - start)
    statistics.count("extension_checks", loops.pairs_examined)
    return loops, alpha


def normaliser_of(loops: Loops, alpha: Ints, options: Options) -> dict[int, Any]:
    return nc_normaliser(loops) if options.normalizer == "nc" else dict.fromkeys(alpha.tolist(), 1)

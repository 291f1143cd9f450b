"""The recurrent SCCs and their normalisers, in terms of chain states and automaton states."""

from fractions import Fraction
from typing import Any

import numpy as np

from ubacore.products import graph
from ubacore.products.product import Product
from ubacore.recurrence.decide import Recurrence, Recurrent
from ubacore.result import NODES_DRAWN, Explanation, RecurrentScc
from ubacore.runtime.jit import Ints

SCCS_LISTED = 20


def explain(product: Product, automaton_state: Ints, recurrence: Recurrence) -> Explanation:
    sure = recurrence.sure
    sccs = list(recurrence.others)
    for index in range(min(sure.total, NODES_DRAWN)):
        nodes = sure.select(np.array([index])).nodes
        sccs.append(Recurrent(nodes, {int(nodes[0]): 1}, "deterministic, with no transition missing"))

    def entry(node: int, weight: Any) -> tuple[int, int, Fraction]:
        return int(product.state[node]), int(automaton_state[node]), Fraction(str(weight))

    listed = tuple(
        RecurrentScc(len(scc.nodes), scc.proof, tuple(entry(*item) for item in scc.normaliser.items()))
        for scc in sccs[:SCCS_LISTED]
    )
    count = len(recurrence.others) + sure.total
    if product.size > NODES_DRAWN + 1:
        return Explanation(count, listed, None, None)
    scc_of = {int(node): index for index, scc in enumerate(sccs) for node in scc.nodes}
    weighted = {node for scc in sccs for node in scc.normaliser}
    pairs = zip(product.state.tolist(), automaton_state.tolist(), strict=True)
    drawn = tuple((*pair, scc_of.get(node, -1), node in weighted) for node, pair in enumerate(pairs))
    columns = (graph.owners(product.ptr) - 1, product.target - 1, product.chain.probability[product.via])
    return Explanation(count, listed, drawn[1:], tuple(zip(*(column.tolist() for column in columns), strict=True)))

"""The recurrent SCCs and their normalisers, in terms of chain states, and of automaton states or subformulas."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.writing import abridged
from ubacore.products import graph
from ubacore.products.product import Product
from ubacore.recurrence.decide import Recurrence, Recurrent
from ubacore.result import NODES_DRAWN, Explanation, RecurrentScc
from ubacore.runtime.jit import Bools, Ints

SCCS_LISTED = 20
_LONGEST_OPERAND, _FEW_STEPS = 24, 8


def telling_formulas(root: Formula) -> list[Formula]:
    """The formulas whose truth tells a tableau's nodes apart, outer ones first. Long step bounds leave some alike."""
    found = []
    for each in reversed(list(ltl.subformulas(root))):
        found += [each] if ltl.is_temporal(each) else []
        if each.operator == "until" and (steps := each.high or each.low) <= _FEW_STEPS:
            left, right = each.operands
            for gone in range(1, steps + 1):
                found.append(ltl.until(left, right, max(each.low - gone, 0), each.high and each.high - gone))
    return [each for each in dict.fromkeys(found) if ltl.is_temporal(each)]


def explain(
    product: Product, automaton_state: Ints, recurrence: Recurrence, truth: Mapping[Formula, Bools] | None
) -> Explanation:
    """The explanation. For a tableau, `truth` is that of the temporal subformulas at the nodes after `ACCEPT`."""
    sure, names, meanings = recurrence.sure, product.chain.names, dict[tuple[Any, int], tuple[str, ...]]()
    sccs = list(recurrence.others)
    for index in range(min(sure.total, NODES_DRAWN)):
        nodes = sure.select(np.array([index])).nodes
        sccs.append(Recurrent(nodes, {int(nodes[0]): 1}, "deterministic, with no transition missing"))
    texts = [
        (abridged(ltl.negation(each), _LONGEST_OPERAND), abridged(each, _LONGEST_OPERAND), values)
        for each, values in (truth or {}).items()
    ]

    def mentioned(node: int) -> tuple[Any, int]:
        pair = names[product.state[node]], int(automaton_state[node])
        meanings[pair] = tuple(true if values[node - 1] else false for false, true, values in texts)
        return pair

    def described(scc: Recurrent) -> RecurrentScc:
        entries = ((*mentioned(node), Fraction(str(weight))) for node, weight in scc.normaliser.items())
        return RecurrentScc(len(scc.nodes), scc.proof, tuple(entries))

    listed, count = tuple(map(described, sccs[:SCCS_LISTED])), len(recurrence.others) + sure.total
    if product.size > NODES_DRAWN + 1:
        return Explanation(count, listed, None, None, (), None if truth is None else meanings)
    scc_of = {int(node): index for index, scc in enumerate(sccs) for node in scc.nodes}
    weighted = {node for scc in sccs for node in scc.normaliser}
    drawn = tuple((*mentioned(node), scc_of.get(node, -1), node in weighted) for node in range(1, product.size))
    columns = (graph.owners(product.ptr) - 1, product.target - 1, product.chain.probability[product.via])
    edges, starts = zip(*(column.tolist() for column in columns), strict=True), (product.starts.nodes - 1).tolist()
    return Explanation(count, listed, drawn, tuple(edges), tuple(starts), None if truth is None else meanings)

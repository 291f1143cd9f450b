"""The route for ``F a``, ``G a`` and ``a U b``, where `a` and `b` speak of one state: it builds no product."""

from collections import Counter
from functools import reduce

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.routes.pipeline import Answer, Task
from ubacore.runtime.jit import Bools
from ubacore.solvers.reaching import Until, until_values


def on_the_chain_alone(task: Task, formula: Formula) -> Answer | None:
    """The answer for one until or its negation. None for any other formula, and where more than doubles is needed."""
    chain, states, options, statistics, needs_product = task
    if needs_product or options.exact or options.explain or (until := as_until(formula, chain)) is None:
        return None
    statistics.route = "direct"
    with statistics.stage("solving"):
        values = until_values(chain, until, states, options.precision, statistics)
    return values and Answer(values)


def as_until(formula: Formula, chain: Chain) -> Until | None:
    until = formula.operands[0] if formula.operator == "not" else formula
    if until.operator != "until" or ltl.is_bounded(until) or not all(map(is_about_one_state, until.operands)):
        return None
    left, right = (truth_in_states(each, chain) for each in until.operands)
    return Until(left, right, until is not formula)


def is_about_one_state(formula: Formula) -> bool:
    return not any(map(ltl.is_temporal, ltl.subformulas(formula)))


def truth_in_states(formula: Formula, chain: Chain) -> Bools:
    known: dict[Formula, Bools] = {}
    uses = Counter(operand for each in ltl.subformulas(formula) for operand in each.operands)
    for each in ltl.subformulas(formula):
        operands = [known[operand] for operand in each.operands]
        if each.operator == "atom":
            known[each] = chain.label(each.name)
        elif each.operator == "not":
            known[each] = ~operands[0]
        else:
            known[each] = reduce(np.logical_and, operands) if operands else np.ones(chain.size, bool)
        uses.subtract(each.operands)
        for operand in {operand for operand in each.operands if not uses[operand]}:
            del known[operand]
    return known[formula]

"""The two ways from a chain to values: through an automaton, and through the tableau."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ubacore.automata.automaton import Automaton
from ubacore.chain import Chain
from ubacore.errors import AmbiguityError
from ubacore.explanation import explain
from ubacore.jit import Bools, Ints
from ubacore.ltl import formula as ltl
from ubacore.ltl import spot_translator
from ubacore.ltl.formula import Formula
from ubacore.options import Options
from ubacore.products import graph
from ubacore.products.ambiguity import require_unambiguous
from ubacore.products.construction import build_product
from ubacore.products.letters import moves_on
from ubacore.products.product import Product
from ubacore.recurrence.decide import decide_recurrence
from ubacore.result import Explanation, Statistics
from ubacore.solvers.escalation import start_values
from ubacore.solvers.published import published_values
from ubacore.solvers.values import Values
from ubacore.tableau.builder import Builder
from ubacore.tableau.forwards import full_product, reduced_product
from ubacore.tableau.outermost import iterated_values, peel


class Task(NamedTuple):
    chain: Chain
    states: Ints
    options: Options
    statistics: Statistics


class Answer(NamedTuple):
    values: Values
    explanation: Explanation | None = None


def through_automaton(task: Task, automaton: Automaton, *, complement: bool = False) -> Answer:
    """The paper's procedure. With `complement`, the answer is for the words that the automaton rejects."""
    chain, states, options, statistics = task
    options.limits.require_automaton(automaton.size)
    with statistics.stage("ambiguity"):
        moves = moves_on(chain, automaton, options.limits)
        try:
            require_unambiguous(chain, moves, states, options.limits)
        except AmbiguityError:
            if not options.disambiguate:
                raise
            statistics.route += ", determinised by Spot"
            moves = moves_on(chain, spot_translator.disambiguated(automaton, options.limits), options.limits)
            require_unambiguous(chain, moves, states, options.limits)
    with statistics.stage("product"):
        shortcut = options.reduce and not options.explain
        built = build_product(chain, moves.letter, moves, states, options.limits, stop_at_universal=shortcut)
        product = built.product
        statistics.automaton_states, statistics.product_states = moves.automaton.size, product.size - 1
        sccs = product.components()
        accepting = built.accepting(sccs)
    sure = np.append(False, moves.universal_states()[built.automaton_state[1:]])
    if (
        sure.any() and not options.explain
    ):  # The finite-word case holds in the full product too: those SCCs need no test.
        kept = graph.indices(~sure)[1:]
        accepting_node = np.append(False, accepting[sccs.of_node[kept]])
        product = product.restricted(kept, sure=sure)
        sccs = product.components()
        accepting = accepting_node[sccs.order[sccs.bounds[:-1]]]
    return _solve(task, product, sccs, accepting, built.automaton_state, complement)


def through_tableau(task: Task, formula: Formula, budget: int | None = None) -> Answer:
    """May raise `TableauTooLarge`, if the tableau gets more than `budget` edges."""
    chain, states, options, statistics = task
    in_full = options.full_product or options.explain
    phases, rest = ([], formula) if in_full else peel(formula)
    with statistics.stage("tableau"):
        builder = Builder(chain, options.limits, budget)
        operands = list(dict.fromkeys(part for phase in phases for part in (phase.left, phase.right)))
        last, *truths = builder.truth_at_nodes(*map(ltl.with_shared_next, (rest, *operands)))
        statistics.automaton_states, statistics.product_states = None, len(last)
    with statistics.stage("product"):
        forwards = full_product if in_full or phases else reduced_product
        product = forwards(chain, builder.tableau, builder.rank, np.ones_like(last) if phases else last, states)
        del builder
    if in_full:
        sccs = product.components()
        position = np.arange(product.size) - np.searchsorted(product.state, product.state)
        accepting = graph.bottom(product.ptr, product.target, sccs)
        return _solve(task, replace(product, normaliser={}), sccs, accepting, position.astype(np.int32))
    with statistics.stage("solving"):
        if phases:
            truth = dict(zip(operands, truths, strict=True))
            return Answer(iterated_values(product, phases, truth, last, options, statistics))
        return Answer(start_values(product, options, statistics, ones_known=True))


def _solve(
    task: Task,
    product: Product,
    sccs: graph.Components,
    accepting: Bools,
    automaton_state: Ints,
    complement: bool = False,
) -> Answer:
    _, _, options, statistics = task
    if options.method != "auto":
        with statistics.stage("solving"):
            statistics.solvers.append(options.method)
            values, recurrence = published_values(product, sccs, accepting, options, statistics)
    else:
        with statistics.stage("recurrence"):
            recurrence = decide_recurrence(product, sccs, accepting, options, statistics)
            live = recurrence.live_part(product, sccs)
        with statistics.stage("solving"):
            values = start_values(live, options, statistics, ones_known=False, complement=complement)
    return Answer(values, explain(product, automaton_state, recurrence) if options.explain else None)

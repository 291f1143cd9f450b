"""The two ways from a chain to a live product: through an automaton, and through the tableau.

A shortcut, or one of the paper's own methods, gives the `Answer` without one.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ubacore.automata.automaton import Automaton
from ubacore.chains.chain import Chain
from ubacore.errors import AmbiguityError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.runs import with_runs_as_bounds
from ubacore.options import Options
from ubacore.products import graph
from ubacore.products.abstraction import verdict_by_letters
from ubacore.products.ambiguity import require_unambiguous
from ubacore.products.construction import build_product
from ubacore.products.letters import Moves, moves_on
from ubacore.products.live import Live
from ubacore.products.product import Product
from ubacore.recurrence.decide import decide_recurrence
from ubacore.result import Explanation, Statistics
from ubacore.routes.explanation import explain, telling_formulas
from ubacore.runtime.containers import ints
from ubacore.runtime.jit import Bools, Ints
from ubacore.solvers.escalation import start_values
from ubacore.solvers.published import published_values
from ubacore.solvers.values import Values
from ubacore.tableau.builder import Builder
from ubacore.tableau.forwards import full_product, reduced_product
from ubacore.tableau.outermost import Phase, Whole, iterated_values, peel, whole_tableau
from ubacore.translators import spot_translator

T = TypeVar("T")


class Task(NamedTuple):
    chain: Chain
    states: Ints
    options: Options
    statistics: Statistics
    needs_product: bool = False
    """Whether the live product itself is needed, so that no shortcut is taken round it."""

    def remembered(self, key: Hashable, arrays: Sequence[Any], make: Callable[[], T]) -> T:
        """What `make` gives, with the sizes that it reports. It must not depend on the chain's numbers."""
        chain, statistics = self.chain, self.statistics

        def made() -> tuple[T, tuple[str, int | None, int]]:
            return make(), (statistics.route, statistics.automaton_states, statistics.product_states)

        key = key, tuple(chain.labels), replace(self.options, precision=Options.precision)
        found, sizes = chain.remembered(key, [self.states, *chain.labels.values(), *arrays], made)
        statistics.route, statistics.automaton_states, statistics.product_states = sizes
        return found


class Answer(NamedTuple):
    values: Values
    explanation: Explanation | None = None


class _Marked(NamedTuple):
    """A product with its SCCs, which of them are accepting, and the automaton's state (or a stand-in) of each node."""

    product: Product
    sccs: graph.Components
    accepting: Bools
    automaton_state: Ints
    truth: dict[Formula, Bools] | None = None
    """In a tableau that is to be explained, the truth of the temporal subformulas."""


def through_automaton(task: Task, automaton: Automaton, *, complement: bool = False) -> Live | Answer:
    """The live product or the answer, by the paper's procedure. With `complement`, it is for the rejected words."""
    moves = _unambiguous_moves(task, automaton)
    if (answer := _by_letters_alone(task, moves, complement)) is not None:
        return answer
    marked = _product_with(task, moves)
    marked = _without_universal_states(task, marked, moves)
    return _live_part(task, marked, complement)


def through_tableau(task: Task, formula: Formula, budget: int | None = None) -> Live | Answer:
    """The live product or the answer, by the tableau. Raises `TableauTooLarge` if that exceeds `budget` edges."""
    if task.options.full_product or task.options.explain:
        return _through_full_tableau(task, formula, budget)
    formula = with_runs_as_bounds(ltl.with_shared_next(formula))
    phases, rest = ([], formula) if task.needs_product else peel(formula)
    if phases:
        return _by_steps(task, phases, rest, budget)
    product, _ = _tableau_of(task, [rest], budget, reduced_product)
    return Live(product, ones_known=True)


def solved(task: Task, found: Live | Answer) -> Answer:
    if isinstance(found, Answer):
        return found
    with task.statistics.stage("solving"):
        product, ones_known, complement, _ = found
        values = start_values(product, task.options, task.statistics, ones_known=ones_known, complement=complement)
    return Answer(values, found.explanation)


def _unambiguous_moves(task: Task, automaton: Automaton) -> Moves:
    chain, states, options, statistics, _ = task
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
    return moves


def _by_letters_alone(task: Task, moves: Moves, complement: bool) -> Answer | None:
    chain, states, options, statistics, _ = task
    with statistics.stage("product"):
        is_allowed = not (options.full_product or options.explain or task.needs_product)
        if not is_allowed or (verdict := verdict_by_letters(chain, moves, states, options.limits)) is None:
            return None
    accepts, statistics.product_states = verdict
    statistics.automaton_states = moves.automaton.size
    return Answer(Values.certain(np.full(len(states), accepts != complement), options.exact))


def _product_with(task: Task, moves: Moves) -> _Marked:
    chain, states, options, statistics, _ = task
    with statistics.stage("product"):
        shortcut = options.reduce and not options.explain
        built = build_product(chain, moves.letter, moves, states, options.limits, stop_at_universal=shortcut)
        statistics.automaton_states, statistics.product_states = moves.automaton.size, built.product.size - 1
        sccs = built.product.components()
        return _Marked(built.product, sccs, built.accepting(sccs), built.automaton_state)


def _without_universal_states(task: Task, marked: _Marked, moves: Moves) -> _Marked:
    """The product with `ACCEPT`, untested, for nodes with a universal state: the finite-word case in a full product."""
    sure = np.append(False, moves.universal_states()[marked.automaton_state[1:]])
    if task.options.explain or not sure.any():
        return marked
    kept = graph.indices(~sure)
    product = marked.product.restricted(kept[1:], sure=sure)
    sccs = product.components()
    accepting_node = marked.accepting[marked.sccs.of_node[kept]]
    return _Marked(product, sccs, accepting_node[sccs.roots], marked.automaton_state[kept])


def _tableau_of(
    task: Task, formulas: list[Formula], budget: int | None, to_product: Callable[..., Product]
) -> tuple[Product, list[Bools]]:
    """The product for the first formula, and the truth of each at the tableau's nodes."""
    with task.statistics.stage("tableau"):
        builder = Builder(task.chain, task.states, task.options.limits, budget)
        truths = builder.truth_at_nodes(*map(ltl.with_shared_next, formulas))
        task.statistics.automaton_states, task.statistics.product_states = None, len(truths[0])
    with task.statistics.stage("product"):
        return to_product(task.chain, builder.ground, builder.tableau, truths[0]), truths


def _through_full_tableau(task: Task, formula: Formula, budget: int | None) -> Live | Answer:
    shown = telling_formulas(formula) if task.options.explain else []
    product, (_, *truths) = _tableau_of(task, [formula, *shown], budget, full_product)
    return _live_part(task, _with_bottom_sccs_accepting(product)._replace(truth=dict(zip(shown, truths, strict=True))))


def _with_bottom_sccs_accepting(product: Product) -> _Marked:
    """A tableau as the paper's product. A node's place over its state stands in for the automaton's state."""
    sccs, order, place = product.components(), np.argsort(product.state, kind="stable"), ints(product.size)
    place[order] = np.arange(product.size) - np.searchsorted(product.state[order], product.state[order])
    return _Marked(replace(product, normaliser={}), sccs, graph.bottom(product.ptr, product.target, sccs), place)


def _by_steps(task: Task, phases: list[Phase], rest: Formula, budget: int | None) -> Answer:
    """The answer by one matrix-vector product per step. Start sets are whole fibres: truth enters before the steps."""
    chain, states, options, statistics, _ = task
    formulas = list(dict.fromkeys([rest, *(part for phase in phases for part in (phase.left, phase.right))]))

    def made() -> Whole:
        with statistics.stage("tableau"):
            whole = whole_tableau(chain, Builder(chain, states, options.limits, budget), formulas)
        statistics.automaton_states, statistics.product_states = None, len(whole.alone)
        return whole

    whole = task.remembered(("steps", *formulas), (), made)
    whole = whole._replace(product=whole.product.over(chain))
    with statistics.stage("solving"):
        return Answer(iterated_values(whole, phases, rest, options, statistics))


def _live_part(task: Task, marked: _Marked, complement: bool = False) -> Live | Answer:
    options, statistics, (product, sccs, accepting, automaton_state, truth) = task.options, task.statistics, marked
    found: Live | Answer
    if options.method != "auto":
        with statistics.stage("solving"):
            statistics.solvers.append(options.method)
            values, recurrence = published_values(product, sccs, accepting, options, statistics)
            found = Answer(values)
    else:
        with statistics.stage("recurrence"):
            recurrence = decide_recurrence(product, sccs, accepting, options, statistics)
            found = Live(recurrence.live_part(product, sccs), ones_known=False, complement=complement)
    explanation = explain(product, automaton_state, recurrence, truth) if options.explain else None
    return found._replace(explanation=explanation)

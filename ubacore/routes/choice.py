"""Choosing the cheapest sound route from an LTL formula to its live product."""

import contextlib
from dataclasses import replace

import numpy as np

from ubacore.automata.automaton import Automaton, Specification
from ubacore.errors import AmbiguityError, LimitError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.timing import require_untimed
from ubacore.products.live import Live
from ubacore.products.product import ACCEPT
from ubacore.routes.direct import as_until, on_the_chain_alone
from ubacore.routes.pipeline import Answer, Task, through_automaton, through_tableau
from ubacore.solvers.arithmetic import Arithmetic, Vector
from ubacore.solvers.equations import Equations, Inputs, values_by_solutions
from ubacore.solvers.escalation import with_ones_settled
from ubacore.solvers.reaching import until_equations
from ubacore.tableau.growth import TableauDoubles, TableauTooLarge
from ubacore.translators import spot_translator
from ubacore.translators.translation import SPOT_PLAIN, automaton_for, require_within

_QUICK_SECONDS, _PATIENT_SECONDS = 1.0, 15.0


def route(task: Task, specification: Specification) -> Live | Answer:
    """The live product or the answer. The product is that of an earlier chain, if this one shares its graph."""
    if task.chain.shared is None or task.options.explain:
        return _route(task, specification)
    fresh: list[Live | Answer] = []

    def product_alone() -> Live | None:
        fresh.append(found := _route(task, specification))
        return found if isinstance(found, Live) else None

    live = task.remembered(("route", specification), (), product_alone)
    if fresh:
        return fresh[0]
    if live is None or (live.complement and task.needs_product):
        return _route(task, specification)
    return live._replace(product=live.product.over(task.chain))


def _route(task: Task, specification: Specification) -> Live | Answer:
    if isinstance(specification, Automaton):
        task.statistics.route = "automaton"
        return through_automaton(task, specification)
    return _through_formula(task, specification)


def live_product(task: Task, specification: Specification) -> Live:
    """The live product of the paths that satisfy the specification, for what needs more than the values."""
    options = replace(task.options, method="auto", explain=False)
    found = route(task._replace(options=options, needs_product=True), specification)
    assert isinstance(found, Live)
    return found


def probability_equations(task: Task, specification: Specification) -> Equations:
    chain, options = task.chain, task.options
    if not isinstance(specification, Automaton) and options.translator == "auto" and not options.exact:
        require_untimed(specification)
        if (until := as_until(specification, chain)) is not None:
            return until_equations(chain, until, task.states)
    live = live_product(task, specification)
    product = live.product if live.ones_known else with_ones_settled(live.product, options) or live.product
    is_sure = product.starts.sums(np.arange(product.size) == ACCEPT) > 0
    open_ = np.flatnonzero(~is_sure & (np.diff(product.starts.ptr) > 0))
    product = product.from_sets(starts := product.starts.select(open_))

    def solve(arithmetic: Arithmetic, inputs: Inputs) -> Vector:
        z = values_by_solutions(arithmetic, product.over(inputs.chain), starts.nodes)
        return arithmetic.sums(starts.ptr, z[starts.nodes])

    return Equations(is_sure * 1.0, open_, solve, product)


def _through_formula(task: Task, formula: Formula) -> Live | Answer:
    options = task.options
    require_within(formula, options.limits)
    require_untimed(formula)
    for name in ltl.atoms(formula):
        task.chain.label(name)
    translator = options.translator
    if translator == "auto":
        if not options.full_product:
            return _cheapest(task, formula)
        translator = "spot" if _is_for_spot(formula) else "tableau"
    task.statistics.route = translator
    if translator == "tableau":
        return through_tableau(task, formula)
    with task.statistics.stage("translation"):
        automaton = automaton_for(formula, translator, options.limits)
    return through_automaton(task, automaton)


def _is_for_spot(formula: Formula) -> bool:
    return spot_translator.available() and not ltl.has_past(formula)


def _cheapest(task: Task, formula: Formula) -> Live | Answer:
    """Take the cheapest route: the chain alone, or else the tableau. If that blows up, it takes turns with Spot."""
    if (direct := on_the_chain_alone(task, formula)) is not None:
        return direct
    small = 16 * len(task.chain.successor) + 4_000_000
    quick_turn = [(small, _QUICK_SECONDS)] if _is_for_spot(formula) else []
    for budget, seconds in (*quick_turn, (None, _PATIENT_SECONDS)):
        try:
            task.statistics.route = "tableau"
            return through_tableau(task, formula, budget)
        except TableauTooLarge as error:
            if isinstance(error, TableauDoubles) and budget is None:
                raise
            refusal = str(error)
        if _is_for_spot(formula) and (answer := _through_spot(task, formula, seconds)) is not None:
            return answer
    about_spot = "Spot found no unambiguous automaton that fits, and " if _is_for_spot(formula) else ""
    raise LimitError(about_spot + refusal)


def _through_spot(task: Task, formula: Formula, seconds: float) -> Live | Answer | None:
    """Try Spot's automata; None if all fail. Only this chain's words must be unambiguous, so a plain one often does."""
    task = task._replace(options=replace(task.options, disambiguate=False))
    for translator, negated in ((SPOT_PLAIN, False), (SPOT_PLAIN, True), ("spot", False)):
        if negated and task.needs_product:
            continue
        with contextlib.suppress(AmbiguityError, LimitError):
            with task.statistics.stage("translation"):
                translated = ltl.negation(formula) if negated else formula
                automaton = automaton_for(translated, translator, task.options.limits, seconds)
            task.statistics.route = translator + (", negated" if negated else "")
            return through_automaton(task, automaton, complement=negated)
    return None

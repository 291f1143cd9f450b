"""The probability of a Boolean combination of timed untils and untimed LTL, on a chain with rates.

The *base* is the chain, or its tableau if there is untimed LTL. Each piece of time has the product of the base with
its monitor, and the values at the start of one piece are those at the end of the piece before. Any finite path can be
taken within any piece, so the graphs alone tell where the value is 0 or 1.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar, cast

import numpy as np

from ubacore.chains.chain import SMALLEST, Transitions
from ubacore.chains.memo import Memo
from ubacore.errors import NotRationalError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.timing import ranked
from ubacore.products import graph
from ubacore.products.construction import Paired, paired
from ubacore.products.product import ACCEPT, Edges, NodeSets
from ubacore.result import Statistics
from ubacore.routes.direct import is_about_one_state, truth_in_states
from ubacore.routes.pipeline import Task
from ubacore.runtime.jit import Bools, Ints
from ubacore.solvers.arithmetic import InDoubles
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.values import Values
from ubacore.tableau.builder import Builder
from ubacore.tableau.outermost import node_values, whole_tableau
from ubacore.transient.expectation import Expectation
from ubacore.transient.flow import Flow
from ubacore.transient.monitor import WHOLE, Monitor, untimed_parts
from ubacore.translators.translation import require_within

T = TypeVar("T")

SHARE = 1 / 8
"""The part of the precision that the series aim at together. A conditional probability adds up three such errors."""
_FINE = 1e-9
_IN_DOUBLES = InDoubles(0.0, False, Statistics())


def timed_values(task: Task, formula: Formula, memo: Memo) -> Values:
    """The values of the states of interest. Where doubles are hard pressed, one near 1 comes from its complement."""
    chain, states, options, statistics, _ = task
    require_within(formula, options.limits)
    times, shape = ranked(formula)
    arrays = [states, *(chain.label(name) for name in ltl.atoms(formula))]
    durations = tuple(after - before for before, after in pairwise(times))

    def plan_for(each: Formula) -> _Plan:
        with statistics.stage("product"):
            return memo.get((each, options.precision, options.exact), arrays, partial(_Plan, task, each, len(times)))

    plan = plan_for(shape)
    statistics.route, statistics.product_states = "timed", plan.size
    if (plan.zero | plan.one).all():
        return Values.certain(plan.one, options.exact)
    if options.exact:
        raise NotRationalError
    bounds = plan.bounds(durations, task)
    is_pressed = (options.precision < _FINE) | bounds.imprecise(options.precision)
    if (is_pressed & (bounds.upper > 0.9) & ~plan.one).any():
        lower, upper = plan_for(ltl.negation(shape)).bounds(durations, task)
        bounds = bounds.narrowed(Bounds(np.nextafter(1 - upper, 0), np.nextafter(1 - lower, 2)))
    return Values.within(bounds, plan.zero, plan.one)


class _Base:
    """A graph at whose nodes the untimed parts have their `truth`. The `fibres` are those of the states of interest."""

    def __init__(self, task: Task, parts: list[Formula]) -> None:
        self._task, chain, self._tableau = task, task.chain, None
        if all(map(is_about_one_state, parts)):
            numbers = np.arange(len(chain.successor), dtype=np.int32)
            self.edges = Edges(numbers[: chain.size], chain.ptr, chain.successor, numbers)
            self.truth = {part: truth_in_states(part, chain) for part in parts}
            self.fibres, self.spread = NodeSets.singletons(task.states), 1
            return
        self._tableau = whole = whole_tableau(chain, Builder(chain, task.states, task.options.limits), parts)
        self.edges, self.fibres = whole.product.edges, whole.product.starts
        self.truth = {part: np.append(each[0], each) for part, each in whole.truth.items()}
        self.spread = 1 if whole.alone.all() else int(np.bincount(whole.product.state[1:]).max())

    def likelihoods(self, nodes: Ints) -> Bounds:
        """The probability that the guesses of these nodes come true."""
        return Bounds(np.ones(len(nodes)), np.ones(len(nodes))) if self.spread == 1 else self._likelihoods.at(nodes)

    @cached_property
    def _likelihoods(self) -> Bounds:
        assert self._tableau is not None
        options = replace(self._task.options, precision=max(self._task.options.precision * SHARE / 2, 1e-15))
        return node_values(self._tableau, options, self._task.statistics).bounds


class _Plan:
    """All that does not depend on how long the pieces are. The last piece is the instant at which all is decided."""

    def __init__(self, task: Task, shape: Formula, count: int) -> None:
        limits, base = task.options.limits, _Base(task, untimed_parts(shape))
        monitor, self._fibres = Monitor(shape, base.truth, limits), base.fibres
        over, residuals, products = base.fibres.nodes, np.full(len(base.fibres.nodes), WHOLE, np.int32), []
        self.size = 0
        for piece in range(count):
            table = monitor.table(piece, np.flatnonzero(np.bincount(residuals)).tolist())
            product = paired(Transitions(base.edges.ptr, base.edges.target), table, over, limits, residuals)
            products.append((product, over))
            over, residuals = product.edges.state[1:], product.automaton_state[1:]
            self.size += len(over)
            limits.require("product_states", self.size, "the size of the products for all pieces of time")
        precision, self._pieces = task.options.precision * SHARE / (count - 1), list[_Piece]()
        may_hold = may_fail = np.zeros(0, bool)
        for product, over in reversed(products):
            self._pieces.append(last := _Piece(task, base, product, over, may_hold, may_fail, precision))
            may_hold, may_fail = last.may_hold, last.may_fail
        self.zero, self.one = (np.diff(graph.offsets(each)[base.fibres.ptr]) == 0 for each in (may_hold, may_fail))

    def bounds(self, durations: tuple[Fraction, ...], task: Task) -> Bounds:
        values = Bounds(np.zeros(0), np.zeros(0))
        with task.statistics.stage("solving"):
            for later, piece in enumerate(self._pieces):
                values = piece.values(durations[len(durations) - later :], values, task)
        return _IN_DOUBLES.sums(self._fibres.ptr, values)


class _Piece:
    """One piece of time. It starts at the base's nodes `over`; the next starts at each node of its `product`."""

    def __init__(
        self, task: Task, base: _Base, product: Paired, over: Ints, holds: Bools, fails: Bools, precision: float
    ) -> None:
        """`holds` and `fails` tell what may happen from each start of the next piece."""
        self._chain, self._base, self._product, self._over, self._precision = task.chain, base, product, over, precision
        state, ptr, target, _ = product.edges
        sccs, loses = graph.components(ptr, target), np.diff(ptr)[1:] < np.diff(base.edges.ptr)[state[1:]]
        may_hold = graph.reaching(ptr, target, sccs, np.append(True, holds))
        may_fail = graph.reaching(ptr, target, sccs, np.append(False, fails | loses))
        self._is_open, self._is_sure = may_hold & may_fail, ~may_fail
        self._holds_at_the_end = bool((holds & self._is_open[1:]).any())
        has_node, self._start = np.diff(product.starts.ptr) > 0, np.full(len(over), ACCEPT, np.int32)
        self._start[has_node] = product.starts.nodes
        self.may_hold, self.may_fail = has_node & may_hold[self._start], ~has_node | may_fail[self._start]
        self._latest: dict[str, tuple[tuple[Fraction, ...], object]] = {}

    def values(self, durations: tuple[Fraction, ...], at_the_end: Bounds, task: Task) -> Bounds:
        """The values at its starts, given how long it and all later pieces last, and the values where it ends."""
        return self._kept("values", durations, partial(self._values, durations, at_the_end, task))

    def _kept(self, name: str, durations: tuple[Fraction, ...], make: Callable[[], T]) -> T:
        if name not in self._latest or self._latest[name][0] != durations:
            self._latest[name] = durations, make()
        return cast(T, self._latest[name][1])

    def _values(self, durations: tuple[Fraction, ...], at_the_end: Bounds, task: Task) -> Bounds:
        values = Bounds(np.zeros(len(self._over)), np.zeros(len(self._over)))
        values[~self.may_fail] = self._base.likelihoods(self._over[~self.may_fail])
        if not (is_open := self.may_hold & self.may_fail).any():
            return values
        parts = [self._gains] if self._gains else []
        if self._holds_at_the_end:
            parts.append(self._kept("end", durations[1:], partial(self._at_the_end, at_the_end)))
        first, *others = (each.at(durations[0], task.options.limits, task.statistics) for each in parts)
        values[is_open] = sum(others, first).at(np.searchsorted(self._flow.watched, self._start[is_open]))
        return values

    @cached_property
    def _flow(self) -> Flow:
        (state, ptr, target, via), base = self._product.edges, self._base
        is_watched = np.zeros(len(state), bool)
        is_watched[self._start] = True
        edges = Edges(base.edges.state[state], ptr, target, base.edges.via[via])
        return Flow(self._chain, edges, self._is_open, graph.indices(is_watched & self._is_open), base.spread)

    def _at_the_end(self, values: Bounds) -> Expectation:
        return Expectation(self._flow, Bounds(*(np.append(0.0, end) for end in values)), False, self._precision)

    @cached_property
    def _gains(self) -> Expectation | None:
        """The sum over time of the rate at which the formula becomes sure."""
        (state, ptr, target, via), chain = self._flow.edges, self._chain
        wins = graph.indices(self._is_sure[target] & np.repeat(self._is_open, np.diff(ptr)))
        if not len(wins):
            return None
        assert chain.rates is not None
        source = np.searchsorted(ptr, wins, "right") - 1
        exits = chain.rates.exit[state[source]]
        rounded = chain.probability[via[wins]] * exits
        rates = Bounds(np.maximum(rounded - exits * SMALLEST, 0), rounded + exits * SMALLEST)
        rates = rates.widened(np.ones(len(wins), bool), self._flow.entry_error)
        likelihoods = self._base.likelihoods(self._base.edges.target[self._product.edges.via[wins]])
        firsts = np.flatnonzero(np.diff(source, prepend=-1, append=-1)).astype(np.int32)
        gains = Bounds(np.zeros(len(state)), np.zeros(len(state)))
        gains[source[firsts[:-1]]] = _IN_DOUBLES.sums(firsts, rates * likelihoods)
        return Expectation(self._flow, gains, True, self._precision)

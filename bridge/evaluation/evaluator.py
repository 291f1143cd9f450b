"""State formulas, evaluated on the states of interest. What `ubacore` computes is in `operators` and `expectations`."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bridge.evaluation import filters
from bridge.evaluation.expectations import Expectations
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers, calculate, choose, compare, not_finite
from bridge.evaluation.operators import REFINED_PRECISION, Operators, Trace
from bridge.expressions import Apply, Bound, Expr, Label, Literal, Name, Op, Query, nodes, op_of, walk
from bridge.expressions.columns import UndefinedError, is_boolean, operation
from bridge.expressions.constants import nearest_double
from bridge.expressions.operators import COMPARISONS, CONNECTIVES, ROUNDINGS
from bridge.expressions.trees import number_of
from bridge.models.built import BuiltModel
from ubacore.embedding import Bools, Floats, Ints, Memo, Options, Witnesses
from ubacore.errors import InputError, LimitError

_ROUNDED = frozenset(Op) - CONNECTIVES - COMPARISONS - ROUNDINGS - {Op.IF, Op.MOD}


class Evaluator:
    """The evaluator of one property. Each array has an entry for each of the sorted `states` that were asked for."""

    def __init__(
        self, model: BuiltModel, options: Options, automata: Mapping[str, str | InputError], memo: Memo | None = None
    ) -> None:
        self.model, self.options, self.automata = model, options, automata
        self.trace = Trace()
        self.operators = Operators(self.model, options, automata, self.trace, self._everywhere, memo or Memo())
        self._known: dict[tuple[Expr, bool], tuple[Ints, Values]] = {}

    @cached_property
    def all_states(self) -> Ints:
        return np.arange(self.model.size, dtype=np.int32)

    def _everywhere(self, expr: Expr) -> Bools:
        return self.truth(expr, self.all_states)

    def values(self, expr: Expr, states: Ints) -> Values:
        try:
            return self._values(expr, states)
        except UndefinedError as error:
            raise error.in_state(self.model.describe(error.state)) from None

    def _values(self, expr: Expr, states: Ints) -> Values:
        match expr:
            case Label():
                truth = self.model.label(expr)
                return truth if len(states) == len(truth) else truth[states]
            case Apply() if not expr.is_plain:
                return self._operation(expr, states)
            case Literal() | Name() | Apply() | nodes.Hint() | nodes.Undefined():
                return self._plain(expr, states)
            case Query() | nodes.Filter() if not len(states):
                return self._nothing(expr, states)
            case Query():
                return self._remembered(expr, False, states, self._query)
            case nodes.Filter():
                return self._filter(expr, states)
            case (
                nodes.Temporal()
                | nodes.Hoa()
                | nodes.Conditional()
                | Bound()
                | nodes.Cumulative()
                | nodes.Instant()
                | nodes.Average()
            ):
                raise expr.error("this has no value in a state; it must stand inside P=? [ … ]")

    def _plain(self, expr: nodes.Plain, states: Ints) -> Values:
        if isinstance(expr, Literal) and not isinstance(expr.value, float):
            single = np.array([expr.value]) if is_boolean(expr.value) else Numbers.of_fractions([expr.value])
            return _repeated(single, len(states))
        if isinstance(expr, Apply) and expr.op in _ROUNDED:  # Step by step, for bounds that hold where it cancels.
            with contextlib.suppress(UndefinedError):  # In doubles, min(1, 1/0) has a value all the same.
                return self._operation(expr, states)
        column = self.model.values(expr, states)
        if is_boolean(column):
            return column
        if not (finite := np.isfinite(column.astype(np.float64))).all():
            raise not_finite(expr, Op.DIVIDE in map(op_of, walk(expr)), states[finite.argmin()])
        return Numbers.of_column(column, self.options.exact)

    def _nothing(self, expr: Query | nodes.Filter, states: Ints) -> Values:
        """The values in no state, which still have a type."""
        if isinstance(expr, Query):
            is_verdict = expr.threshold is not None or expr.kind in ("E", "A")
        elif expr.kind in ("first", "state", nodes.ONLY, "print", "printall"):
            return self._values(expr.operand, states)
        else:
            is_verdict = expr.kind in filters.BOOLEAN_FILTERS
        return np.empty(0, bool) if is_verdict else Numbers.of_fractions([])

    def _operation(self, expr: Apply, states: Ints) -> Values:
        return operation(expr, states, self._values, self._on_numbers, choose)

    def _on_numbers(self, expr: Apply, operands: list[Numbers], states: Ints) -> Values:
        if expr.op not in COMPARISONS:
            return calculate(expr, operands, states)
        return self._decide(expr, expr.op, states, lambda each, where: [each.values(arg, where) for arg in expr.args])

    def truth(self, expr: Expr, states: Ints) -> Bools:
        values = self.values(expr, states)
        if isinstance(values, Numbers):
            raise expr.error("this is a number, where a Boolean is needed")
        return values

    def selection(self, expr: nodes.Filter) -> Ints:
        """The states of a filter."""
        states = self.all_states
        if expr.states is not None:
            states = states[self.truth(expr.states, states)]
        if not len(states):
            raise expr.error("no state satisfies the filter")
        if expr.kind == nodes.ONLY and len(states) > 1:
            raise expr.error(f"{len(states):,} states satisfy the filter in braces; add {{min}} or {{max}} after it")
        if expr.kind == "state" and len(states) > 1:
            raise expr.error(f"the filter state needs exactly one state, but {len(states):,} satisfy it")
        if expr.kind == "first" and len(states) > 1:
            return states[self.model.order_of(states)[:1]]
        return states

    def path_probabilities(self, query: Query, states: Ints) -> Floats:
        """The probabilities for a host that compares them with the threshold: ties are moved to the proved side."""
        value = self._quantity(query, states).value
        if query.comparison is None or query.threshold is None:
            return value
        threshold, truth = float(number_of(query.threshold)), self.truth(query, states)
        above = np.where(truth == (query.comparison in (Op.GREATER, Op.AT_LEAST)), np.inf, -np.inf)
        return np.where(query.comparison.on_arrays(value, threshold) == truth, value, np.nextafter(threshold, above))

    def witnesses(self, query: Query, count: int) -> Witnesses:
        """The witnesses of a ``P`` operator. Its value comes from the same product, and is remembered."""
        states = self.model.initial_states
        self._known[query, True] = states, self.operators.probability(query, states, count)
        found = self.trace.results[-1].witnesses
        assert found is not None
        return found

    def more_careful(self) -> list["Evaluator"]:
        """Evaluators to try in turn when bounds are too wide: with a finer precision, then in rationals."""
        if self.options.exact or self.options.method != "auto":
            return []
        finer = replace(self.options, explain=False, precision=min(self.options.precision, REFINED_PRECISION))
        turns = [finer] if finer.precision < self.options.precision else []
        memo = self.operators.memo
        return [Evaluator(self.model, each, self.automata, memo) for each in (*turns, replace(finer, exact=True))]

    def _remembered(self, expr: Query, path: bool, states: Ints, compute: Callable[[Query, Ints], Any]) -> Any:
        if (expr, path) in self._known:
            known_states, values = self._known[expr, path]
            if np.array_equal(states, known_states):
                return values
            if np.isin(states, known_states).all():
                return values[np.searchsorted(known_states, states)]
        self._known[expr, path] = states, compute(expr, states)
        return self._known[expr, path][1]

    def _query(self, query: Query, states: Ints) -> Values:
        if query.kind in ("E", "A"):
            return self._remembered(query, True, self.all_states, lambda *_: self.operators.quantified(query))[states]
        if query.comparison is None or (threshold := query.threshold) is None:
            return self._quantity(query, states)
        if query.kind == "P" and not 0 <= (bound := number_of(threshold)) <= 1:
            raise threshold.error(f"the probability bound {nearest_double(bound):g} is not between 0 and 1")

        def sides(each: Evaluator, where: Ints) -> list[Values]:
            return [each._quantity(query, where), each.values(threshold, where)]

        return self._decide(query, query.comparison, states, sides)

    def _decide(
        self, expr: Expr, comparison: Op, states: Ints, sides: Callable[["Evaluator", Ints], list[Any]]
    ) -> Bools:
        left, right = sides(self, states)
        truth, unsure = compare(comparison, left, right)
        open_ = np.flatnonzero(unsure)
        reason = ""
        for evaluator in self.more_careful() if len(open_) else ():
            try:
                truth[open_], unsure = compare(comparison, *sides(evaluator, states[open_]))
            except LimitError as error:
                reason = f" ({error})"
                continue
            if not len(open_ := open_[unsure]):
                break
        if len(open_):
            least, most = left[at := open_[0]].bounds
            raise LimitError(
                f"{expr.place}: undecided in state {self.model.describe(states[at])}: the value is "
                f"between {least:.17g} and {most:.17g}, too close to {right.value[at]:.17g}{reason}"
            )
        return truth

    def _quantity(self, query: Query, states: Ints) -> Numbers:
        """The number behind an operator such as ``P``, whether or not it has a threshold."""
        return self._remembered(query, True, states, self._computed)

    def _computed(self, query: Query, states: Ints) -> Numbers:
        if query.kind == "P":
            return self.operators.probability(query, states)
        return Expectations(self.operators).of(query, states)

    def _filter(self, expr: nodes.Filter, states: Ints) -> Values:
        if expr.kind == "range":
            raise expr.error("the filter range must be outermost")
        selected = self.selection(expr)
        values = self.values(expr.operand, selected)
        if expr.kind in ("print", "printall"):
            shown = np.ones(len(selected), bool)
            if expr.kind == "print":
                shown = values.value != 0 if isinstance(values, Numbers) else values
            if not any(np.array_equal(selected[shown], earlier) for earlier, _ in self.trace.printed):
                self.trace.printed.append((selected[shown], values[shown]))
            return self.values(expr.operand, states)
        result = filters.reduced(expr, values)
        if expr.kind.startswith("arg"):
            assert isinstance(values, Numbers) and isinstance(result, Numbers)
            return np.isin(states, selected[filters.attaining(values, result, self.options.precision)])
        return _repeated(result, len(states))


def _repeated(single: Values, count: int) -> Values:
    return single[np.zeros(count, np.intp)]

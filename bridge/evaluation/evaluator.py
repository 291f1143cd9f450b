"""State formulas, evaluated on the states of interest. What `ubacore` computes is in `operators`."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.evaluation import filters
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers, calculate, choose, compare
from bridge.evaluation.operators import Operators, Trace
from bridge.host import Model
from bridge.messages import describe_state
from bridge.properties.arithmetic import ORDERINGS, connect, function_of, is_boolean, nearest_double, require_types
from bridge.properties.columns import SHORT_CIRCUITS, UndefinedError, interleaved, short_circuit
from bridge.properties.paths import is_ours
from bridge.properties.rewards import operator_name
from bridge.properties.syntax import COMPARISONS, CONNECTIVES, ONLY, QUERIES, Expr, literal, walk
from bridge.properties.timed import as_timed_until
from ubacore.embedding import Bools, Floats, Ints, Options, Witnesses
from ubacore.errors import InputError, LimitError

_REFINED_PRECISION = 1e-10
_ROUNDED = frozenset({"+", "-", "*", "/", "neg", "min", "max", "pow", "log"})


class Evaluator:
    """For one property. Every array has an entry for each of the `states` that were asked for, which are sorted."""

    def __init__(self, model: Model, options: Options, automata: Mapping[str, str | InputError]) -> None:
        self.model, self.options, self.automata = model, options, automata
        self.trace = Trace()
        self.all_states = np.arange(model.size, dtype=np.int32)
        self.operators = Operators(model, options, automata, self.trace, lambda expr: self.truth(expr, self.all_states))
        self._known: dict[tuple[Expr, bool], tuple[Ints, Values]] = {}

    def values(self, expr: Expr, states: Ints) -> Values:
        try:
            return self._values(expr, states)
        except UndefinedError as error:
            raise error.in_state(describe_state(self.model.variables(), error.state)) from None

    def _values(self, expr: Expr, states: Ints) -> Values:
        if expr.op == "label":
            truth = self.model.label(expr)
            return truth if len(states) == len(truth) else truth[states]
        if expr.is_plain:
            return self._plain(expr, states)
        if expr.op in QUERIES and not len(states):
            return self._nothing(expr, states)
        if expr.op == "filter":
            return self._filter(expr, states)
        if expr.op in QUERIES:
            return self._remembered(expr, False, states, self._query)
        return self._operation(expr, states)

    def _plain(self, expr: Expr, states: Ints) -> Values:
        if expr.op == "literal" and not isinstance(expr.value, float):
            single = np.array([expr.value]) if is_boolean(expr.value) else Numbers.of_fractions([expr.value])
            return _repeated(single, len(states))
        if function_of(expr) in _ROUNDED:  # Step by step, for bounds that hold where it cancels.
            with contextlib.suppress(UndefinedError):  # In doubles, min(1, 1/0) has a value all the same.
                return self._operation(expr, states)
        column = self.model.values(expr, states)
        if is_boolean(column):
            return column
        if not (finite := np.isfinite(column.astype(np.float64))).all():
            reason = "division by zero: " * any(each.op == "/" for each in walk(expr)) + "this is not a finite number"
            raise UndefinedError(expr, reason, states[finite.argmin()])
        return Numbers.of_column(column, self.options.exact)

    def _nothing(self, query: Expr, states: Ints) -> Values:
        """The values in no state, which still have a type."""
        if query.op == "filter" and query.value in ("first", "state", ONLY, "print", "printall"):
            return self._values(query.args[0], states)
        is_verdict = query.value in filters.BOOLEAN_FILTERS if query.op == "filter" else query.value[1] != "=?"
        return np.empty(0, bool) if is_verdict else Numbers.of_fractions([])

    def _operation(self, expr: Expr, states: Ints) -> Values:
        """An operand is evaluated only in the states where it is needed, so it can fail only there."""
        if expr.op in SHORT_CIRCUITS:
            return short_circuit(expr, states, self._values)
        if expr.op == "?":
            condition = self.truth(expr.args[0], states)
            arms: list[Any] = [
                self._values(expr.args[1], states[condition]),
                self._values(expr.args[2], states[~condition]),
            ]
            require_types(expr, [True, *map(is_boolean, arms)])
            return interleaved(condition, *arms) if is_boolean(arms[0]) else choose(condition, *arms)
        operands: list[Any] = [self._values(arg, states) for arg in expr.args]
        require_types(expr, [is_boolean(operand) for operand in operands])
        if expr.op in CONNECTIVES:
            return connect(expr.op, operands)
        if is_boolean(operands[0]):
            return ORDERINGS[expr.op](*operands)
        if expr.op in COMPARISONS:
            return self._decide(
                expr, expr.op, states, lambda each, where: [each.values(arg, where) for arg in expr.args]
            )
        return calculate(expr, operands, states)

    def truth(self, expr: Expr, states: Ints) -> Bools:
        values = self.values(expr, states)
        if isinstance(values, Numbers):
            raise expr.error("this is a number, where a Boolean is needed")
        return values

    def selection(self, expr: Expr) -> Ints:
        """The states of a filter."""
        states = self.all_states
        if len(expr.args) > 1:
            states = states[self.truth(expr.args[1], states)]
        if not len(states):
            raise expr.error("no state satisfies the filter")
        if expr.value == ONLY and len(states) > 1:
            raise expr.error(f"{len(states):,} states satisfy the filter in braces; add {{min}} or {{max}} after it")
        if expr.value == "state" and len(states) > 1:
            raise expr.error(f"the filter state needs exactly one state, but {len(states):,} satisfy it")
        if expr.value == "first" and len(states) > 1:
            return states[filters.sorted_by_variables(self.model, states)[:1]]
        return states

    def path_probabilities(self, query: Expr, states: Ints) -> Floats:
        """For a host that compares them with the threshold itself: ties are moved to the side that has been proved."""
        value = self._quantity(query, states).value
        if len(query.args) > 1:
            comparison, threshold = query.value[1], float(query.args[1].value)
            truth = self.truth(query, states)
            above = np.where(truth == comparison.startswith(">"), np.inf, -np.inf)
            value = np.where(ORDERINGS[comparison](value, threshold) == truth, value, np.nextafter(threshold, above))
        return value

    def witnesses(self, query: Expr, count: int) -> Witnesses:
        """Of a ``P`` operator of ours. Its value comes from the same product, and is remembered."""
        states = self.model.initial_states
        self._known[query, True] = states, self.operators.probability(query, states, count)
        found = self.trace.results[-1].witnesses
        assert found is not None
        return found

    def more_careful(self) -> list["Evaluator"]:
        """Evaluators to try in turn when bounds are too wide: with a finer precision, then in rationals."""
        if self.options.exact or self.options.method != "auto":
            return []
        finer = [{"precision": _REFINED_PRECISION}] if self.options.precision > _REFINED_PRECISION else []
        changes: list[dict[str, Any]] = [*finer, {"exact": True}]
        return [Evaluator(self.model, replace(self.options, explain=False, **each), self.automata) for each in changes]

    def _remembered(self, expr: Expr, path: bool, states: Ints, compute: Callable[[Expr, Ints], Any]) -> Any:
        if (expr, path) in self._known:
            known_states, values = self._known[expr, path]
            if np.array_equal(states, known_states):
                return values
            if np.isin(states, known_states).all():
                return values[np.searchsorted(known_states, states)]
        self._known[expr, path] = states, compute(expr, states)
        return self._known[expr, path][1]

    def _query(self, query: Expr, states: Ints) -> Values:
        if query.value[0] in ("E", "A"):
            return self._by_host(query, states)
        if len(query.args) == 1:
            return self._quantity(query, states)
        threshold = query.args[1]
        if query.op == "P" and not 0 <= threshold.value <= 1:
            raise threshold.error(f"the probability bound {nearest_double(threshold.value):g} is not between 0 and 1")

        def sides(each: Evaluator, where: Ints) -> list[Values]:
            return [each._quantity(query, where), each.values(literal(threshold.value), where)]

        return self._decide(query, query.value[1], states, sides)

    def _decide(
        self, expr: Expr, comparison: str, states: Ints, sides: Callable[["Evaluator", Ints], list[Any]]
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
            at = open_[0]
            raise LimitError(
                f"{expr.place}: undecided in state {describe_state(self.model.variables(), states[at])}: the value is "
                f"between {left.lower[at]:.17g} and {left.upper[at]:.17g}, too close to {right.value[at]:.17g}{reason}"
            )
        return truth

    def _quantity(self, query: Expr, states: Ints) -> Numbers:
        """The number behind a ``P``, ``R`` or ``S`` operator, whether or not it has a threshold."""
        return self._remembered(query, True, states, self._computed)

    def _computed(self, query: Expr, states: Ints) -> Numbers:
        if not self._is_ours(query):
            return self._timed(query, states) if query.op == "P" else self._by_host(query, states)
        if query.op == "P":
            return self.operators.probability(query, states)
        return self.operators.expectation(query, states) or self._by_host(query, states)

    def _is_ours(self, query: Expr) -> bool:
        return is_ours(query, self.model.continuous_time)

    def _by_host(self, query: Expr, states: Ints) -> Any:
        what = (
            "a P operator with a bound on time or reward" if query.op == "P" else f"the {operator_name(query)} operator"
        )
        self.trace.notes[f"{what} was computed by {self.model.host_name}, and is not certified"] = None
        values = self._delegate(
            replace(query, args=query.args[:1], value=(query.value[0], query.value[1] and "=?")), states
        )
        if is_boolean(values):
            return values
        if (undefined := values != values).any():
            raise UndefinedError(query, f"{self.model.host_name} finds no value for this", states[undefined.argmax()])
        return Numbers.uncertified(values)

    def _delegate(self, query: Expr, states: Ints) -> np.ndarray:
        return self.model.delegate(query, states, self, self.options.precision)

    def _timed(self, query: Expr, states: Ints) -> Numbers:
        """The hosts get one bounded until. Under a Boolean operator, they would take its time for a number of steps."""
        timed = as_timed_until(query.args[0])
        if_true, if_false = self.truth(timed.if_true, states), self.truth(timed.if_false, states)
        until = self._by_host(query.with_args([timed.until]), states)
        value = until.value if until.exact is None else until.exact
        return Numbers.uncertified(np.where(if_true == if_false, if_true * 1, np.where(if_true, value, 1 - value)))

    def _filter(self, expr: Expr, states: Ints) -> Values:
        if expr.value == "range":
            raise expr.error("the filter range must be outermost")
        selected = self.selection(expr)
        values = self.values(expr.args[0], selected)
        if expr.value in ("print", "printall"):
            shown = np.ones(len(selected), bool)
            if expr.value == "print":
                shown = values.value != 0 if isinstance(values, Numbers) else values
            if not any(np.array_equal(selected[shown], earlier) for earlier, _ in self.trace.printed):
                self.trace.printed.append((selected[shown], values[shown]))
            return self.values(expr.args[0], states)
        result = filters.reduced(expr, values)
        if expr.value.startswith("arg"):
            assert isinstance(values, Numbers) and isinstance(result, Numbers)
            return np.isin(states, selected[filters.attaining(values, result, self.options.precision)])
        return _repeated(result, len(states))


def _repeated(single: Values, count: int) -> Values:
    return single[np.zeros(count, np.intp)]

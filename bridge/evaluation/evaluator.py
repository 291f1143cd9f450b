"""State formulas, evaluated on the states of interest. Path probabilities come from `ubacore`."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bridge.evaluation import filters
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers, calculate, choose, compare
from bridge.host import Model, describe_state
from bridge.properties.arithmetic import ORDERINGS, connect, is_boolean, require_types
from bridge.properties.paths import counts_steps, temporal_operators, to_formula
from bridge.properties.syntax import COMPARISONS, CONNECTIVES, Expr, literal
from ubacore.automata.automaton import Automaton
from ubacore.automata.hoa import parse_hoa
from ubacore.checking import check_with
from ubacore.errors import InputError, LimitError, PrecisionError
from ubacore.jit import Bools, Floats, Ints
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Limits, Options
from ubacore.result import Result, Statistics

_REFINED_PRECISION = 1e-10


@dataclass
class Trace:
    """What happened on the way to an answer."""

    results: list[Result] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)
    printed: list[tuple[Ints, Values]] = field(default_factory=list)
    timing: Statistics = field(default_factory=Statistics)


@functools.lru_cache(maxsize=8)
def _automaton(text: str, source: str, limits: Limits) -> Automaton:
    return parse_hoa(text, source=source, limits=limits)


class Evaluator:
    """For one property. Every array has an entry for each of the `states` that were asked for, which are sorted."""

    def __init__(self, model: Model, options: Options, automata: Mapping[str, str | InputError]) -> None:
        self.model, self.options, self.automata = model, options, automata
        self.trace = Trace()
        self.all_states = np.arange(model.size, dtype=np.int32)
        self._known: dict[tuple[Expr, bool], tuple[Ints, Values]] = {}

    def values(self, expr: Expr, states: Ints) -> Values:
        if expr.op == "literal":
            single = np.array([expr.value]) if is_boolean(expr.value) else Numbers.of_fractions([expr.value])
            return _repeated(single, len(states))
        if expr.op == "label" or expr.is_plain:
            column = self.model.label(expr) if expr.op == "label" else self.model.values(expr)
            column = column if len(states) == len(column) else column[states]
            if is_boolean(column):
                return column
            if not (finite := np.isfinite(column)).all():
                state = describe_state(self.model.variables(), states[finite.argmin()])
                raise expr.error(f"this is not a finite number in state {state}")
            return Numbers.of_column(column, self.options.exact)
        if expr.op in ("P", "host"):
            return self._remembered(expr, False, states, self._query)
        if expr.op == "filter":
            return self._filter(expr, states)
        operands: list[Any] = [self.values(arg, states) for arg in expr.args]
        require_types(expr, operands)
        if expr.op in CONNECTIVES:
            return connect(expr.op, operands)
        if is_boolean(operands[-1]):
            return np.where(*operands) if expr.op == "?" else ORDERINGS[expr.op](*operands)
        if expr.op in COMPARISONS:
            return self._decide(
                expr, expr.op, states, lambda each, where: [each.values(arg, where) for arg in expr.args]
            )
        return choose(*operands) if expr.op == "?" else calculate(expr, operands)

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
        if expr.value == "state" and len(states) > 1:
            raise expr.error(f"the filter state needs exactly one state, but {len(states):,} satisfy it")
        if expr.value == "first" and len(states) > 1:
            return states[filters.sorted_by_variables(self.model, states)[:1]]
        return states

    def path_probabilities(self, query: Expr, states: Ints) -> Floats:
        """For a host that compares them with the threshold itself: ties are moved to the side that has been proved."""
        value = self._probabilities(query, states).value
        if len(query.args) > 1:
            comparison, threshold = query.value[1], float(query.args[1].value)
            truth = self.truth(query, states)
            above = np.where(truth == comparison.startswith(">"), np.inf, -np.inf)
            value = np.where(ORDERINGS[comparison](value, threshold) == truth, value, np.nextafter(threshold, above))
        return value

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
        if query.op == "host" or not counts_steps(query.args[0], self.model.continuous_time):
            if query.op == "P" and len(temporal_operators(query.args[0])) > 1:
                raise query.error("a bound on time or reward is not a number of steps, so it cannot stand inside LTL")
            what = (
                "a P operator with a bound on time or reward" if query.op == "P" else f"the {query.value[0]} operator"
            )
            self.trace.notes[f"{what} was computed by {self.model.host_name}, and is not certified"] = None
            values = self.model.delegate(query, states, self)
            return values if is_boolean(values) else Numbers.uncertified(values)
        if len(query.args) == 1:
            return self._probabilities(query, states)
        threshold = query.args[1]
        if not 0 <= threshold.value <= 1:
            raise threshold.error(f"the probability bound {float(threshold.value):g} is not between 0 and 1")

        def sides(each: Evaluator, where: Ints) -> list[Values]:
            return [each._probabilities(query, where), each.values(literal(threshold.value), where)]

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

    def _probabilities(self, query: Expr, states: Ints) -> Numbers:
        return self._remembered(query, True, states, self._path)

    def _path(self, query: Expr, states: Ints) -> Numbers:
        path = query.args[0]
        atoms: dict[str, Expr] = {}
        if path.op == "hoa":
            return self._check(self._mapped_automaton(path, atoms), atoms, states)
        if path.op != "||":
            return self._check(to_formula(path, atoms), atoms, states)

        # As x / (x + y), which keeps the relative precision, and is exactly 0 or 1 where it should be.
        event, condition = (to_formula(arg, atoms) for arg in path.args)
        x, y = (self._check(ltl.conjunction(each, condition), atoms, states) for each in (event, ltl.negation(event)))
        if (impossible := (x.value == 0) & (y.value == 0)).any():
            state = describe_state(self.model.variables(), states[impossible.argmax()])
            raise path.error(f"the condition has probability 0 in state {state}")
        ratio = calculate(replace(path, op="/"), [x, calculate(replace(path, op="+"), [x, y])])
        return ratio.as_probability(x.value == 0, y.value == 0)

    def _mapped_automaton(self, path: Expr, atoms: dict[str, Expr]) -> Automaton:
        file, names = path.value
        if isinstance(text := self.automata[file], InputError):
            raise text
        automaton = _automaton(text, file, self.options.limits)
        if unknown := [name for name in names if name not in automaton.propositions]:
            raise path.error(f'{file} has no proposition "{unknown[0]}", only: {", ".join(automaton.propositions)}')
        mapped = dict(zip(names, path.args, strict=True))
        atoms.update({name: mapped.get(name, Expr("label", (), name, path.place)) for name in automaton.propositions})
        return automaton

    def _check(self, specification: Formula | Automaton, atoms: dict[str, Expr], states: Ints) -> Numbers:
        labels = {name: self.truth(expr, self.all_states) for name, expr in atoms.items() if expr.has_query}
        with self.trace.timing.stage("labels"):
            labels |= {name: self.truth(expr, self.all_states) for name, expr in atoms.items() if not expr.has_query}
        with self.trace.timing.stage("export"):
            chain = self.model.chain(self.options.exact).with_labels(labels)
        try:
            result = check_with(chain, specification, states, self.options)
        except PrecisionError as error:  # The bounds still hold, and whoever uses them sees how wide they are.
            assert error.result is not None
            result = error.result
        self.trace.results.append(result)
        return Numbers.of_result(result)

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

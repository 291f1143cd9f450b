"""Our side of one property: from the built model to a filled-in record."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers
from bridge.evaluation.operators import Trace
from bridge.evaluation.summary import Summary, precise_values, require_no_initial_state_needed, summarise
from bridge.expressions import Expr, Filter
from bridge.expressions.constants import fraction_text
from bridge.expressions.nodes import Conditional
from bridge.expressions.trees import queries_in
from bridge.host import Built, Checker
from bridge.models.built import BuiltModel
from bridge.properties.paths import counts_steps, is_probability
from bridge.runs import explaining
from bridge.runs.conditioning import conditioned_space
from bridge.runs.job import Settings
from bridge.runs.record import LIMIT, Record
from bridge.runs.witnesses import shown_variables, witnesses
from ubacore.embedding import Ints, Memo, clock, loading_seconds
from ubacore.errors import InputError, LimitError, UbaError

_EMBEDDED = "the conditioned chain is a DTMC of the jumps, without their times"


def answer(
    built: Built, expr: Expr, automata: Mapping[str, str | InputError], settings: Settings, record: Record, memo: Memo
) -> Record:
    model, evaluator = built.model, Evaluator(built.model, settings.options, automata, memo)
    loading, start = loading_seconds(), clock()
    try:
        if not len(model.initial_states) and (settings.witnesses or settings.exports_chain):
            require_no_initial_state_needed(expr)
        if settings.exports_chain and is_probability(expr) and not isinstance(expr.body, Conditional):
            evaluator.operators.products[expr.body] = []
        if settings.witnesses:
            _add_witnesses(record, evaluator, expr, settings.witnesses)
        if settings.all_states:
            per_state = expr.operand if isinstance(expr, Filter) and expr.kind == "range" else expr
            values = precise_values(evaluator, per_state, evaluator.all_states)
            record.state_table = _state_table(model, evaluator.all_states, values, settings.options.exact)
        summary = summarise(evaluator, expr)
        _fill(record, _concluded(built.checker, expr, evaluator, summary), evaluator)
        if settings.exports_chain:
            record.conditioned = conditioned_space(evaluator, expr)
            record.notes += [_EMBEDDED] if model.continuous_time else []
    except (UbaError, MemoryError) as error:
        record.fail(error)
    record.seconds["check"] = clock() - start
    record.seconds["load"] = loading_seconds() - loading
    _describe(record, evaluator.trace, model)
    return record


def _add_witnesses(record: Record, evaluator: Evaluator, expr: Expr, count: int) -> None:
    """Add the witnesses, or a note on why there are none. The value may be within reach where they are not."""
    if not is_probability(expr):
        reason = "the property must be one P operator"
    elif isinstance(expr.body, Conditional):
        reason = "a conditional probability has none; ask for both formulas with & in place of ||"
    elif not counts_steps(expr.body, evaluator.model.continuous_time):
        reason = "a path does not decide a bound on time or reward"
    else:
        try:
            record.witnesses = witnesses(evaluator, expr, count)
            return
        except LimitError as error:
            record.status, reason = LIMIT, str(error)
    record.notes.append(f"there are no witnesses: {reason}")


def _concluded(checker: Checker | None, expr: Expr, evaluator: Evaluator, summary: Summary) -> Summary:
    """Let the host's own checker finish the property from our path probabilities, where it has a plug-in.

    It works in doubles. So where it strays from what is certified, as it can on a tie, the certified answer stands.
    So it does where the host cannot read the property.
    """
    has_only_probabilities = all(each.kind == "P" for each in queries_in(expr))
    is_certain = has_only_probabilities and summary.precise and not evaluator.trace.notes
    if checker is None or evaluator.options.exact or not is_certain:
        return summary
    concluded = None
    with evaluator.trace.timing.stage("conclusion"), contextlib.suppress(UbaError):
        concluded = checker.conclude(expr, evaluator)
    if concluded is None:
        return summary
    ends = concluded if isinstance(concluded, list) else [concluded]
    lower, upper = summary.bounds or summary.range or [summary.value or 0] * 2
    if not lower <= min(ends) <= max(ends) <= upper:
        return summary
    return summary._replace(value=ends[0]) if summary.range is None else summary._replace(range=[ends[0], ends[-1]])


def _fill(record: Record, summary: Summary, evaluator: Evaluator) -> None:
    record.value, record.range, record.exact = summary.value, summary.range, summary.exact
    notes, results, options = evaluator.trace.notes, evaluator.trace.results, evaluator.options
    if not all(each.certified for each in results):
        notes[options.caveat], record.shows_counters = None, True
    notes.update(dict.fromkeys(evaluator.model.caveats))
    record.certified = not notes and (summary.bounds is not None or isinstance(summary.value, bool))
    record.lower, record.upper = summary.bounds if record.certified and summary.bounds else (None, None)
    if record.certified and not summary.precise:
        message = f"the value is between {record.lower:.17g} and {record.upper:.17g}"
        if cancelled := evaluator.trace.cancelled:
            message += f", where gains and losses of about {cancelled:.3g} cancel"
        is_timed = evaluator.model.continuous_time and any(each.statistics.route == "timed" for each in results)
        advice = "a coarser --precision" if is_timed else "--exact"
        record.fail(f"no method reached the precision {options.precision:g}: {message}; try {advice}", LIMIT)


def _describe(record: Record, trace: Trace, model: BuiltModel) -> None:
    """Add the diagnostics. With several products, sizes are those of the largest, and times and counters add up."""
    record.notes += trace.notes
    record.cancelled = trace.cancelled
    record.seconds.update(trace.timing.seconds)
    for result in sorted(trace.results, key=lambda each: each.statistics.product_states):
        statistics = result.statistics
        record.route, record.solvers = statistics.route, statistics.solvers
        record.automaton_states, record.product_states = statistics.automaton_states, statistics.product_states
        for name, count in statistics.counters.items():
            record.counters[name] = record.counters.get(name, 0) + count
        for stage, seconds in statistics.seconds.items():
            record.seconds[stage] = record.seconds.get(stage, 0.0) + seconds
    if explained := [result for result in trace.results if result.explanation]:
        record.explanation = [explaining.described(result, model) for result in explained]
        record.drawing = explaining.drawing(explained[-1], model)
    if trace.printed:
        record.printed = [row for states, values in trace.printed for row in _printed(model, states, values)]


def _state_table(model: BuiltModel, states: Ints, values: Values, exact: bool = False) -> dict[str, np.ndarray]:
    """A column for each variable, then the values. Names with a space cannot clash with variables."""
    order = model.order_of(states)
    states, values = states[order], values[order]
    table = shown_variables(model, states)
    if not isinstance(values, Numbers):
        return {**table, " value": values}
    table.update({" value": values.value, " lower": values.bounds.lower, " upper": values.bounds.upper})
    if exact and values.exact is not None:
        table[" exact"] = np.array([fraction_text(each) for each in values.exact], object)
    return table


def _printed(model: BuiltModel, states: Ints, values: Values) -> list[dict[str, Any]]:
    table = {name: column.tolist() for name, column in _state_table(model, states, values).items()}
    variables = [name for name in table if not name.startswith(" ")]
    return [
        {"state": {name: table[name][row] for name in variables}, "value": table[" value"][row]}
        for row in range(len(states))
    ]

"""Storm's own model checker: for the operators that are not ours, and for the answer to compare with."""

import itertools
import re
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import stormpy

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers
from bridge.evaluation.summary import summarise
from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.properties.arithmetic import ORDERINGS
from bridge.properties.for_hosts import native_text
from bridge.properties.paths import counts_steps
from bridge.properties.printing import to_text
from bridge.properties.syntax import Expr
from bridge.storm import export
from bridge.storm.quiet import storm_call
from ubacore.automata.hoa import parse_hoa
from ubacore.errors import InputError
from ubacore.isolation import run_limited
from ubacore.jit import Ints
from ubacore.options import Options

if TYPE_CHECKING:
    from bridge.storm.model import StormModel

_label_numbers = itertools.count()


def own_answer(model: "StormModel", expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
    """Storm computes every operator. Filters and arithmetic, which stormpy lacks, are applied to its vectors."""

    def work() -> HostAnswer:
        evaluator = _ByStorm(model, settings)
        summary = summarise(evaluator, expr)
        return HostAnswer("storm", summary.value, summary.range, summary.exact, evaluator.seconds)

    return run_limited(work, seconds)


class _ByStorm(Evaluator):
    def __init__(self, model: "StormModel", settings: HostSettings) -> None:
        super().__init__(model, Options(exact=model.storm.is_exact), {})
        self._model, self._settings = model, settings
        self.seconds = 0.0

    def _query(self, query: Expr, states: Ints) -> Values:
        values, seconds = operator_values(self._model, query, states, self, self._settings)
        self.seconds += seconds
        return values if values.dtype == bool else Numbers.uncertified(values)


def operator_values(
    model: "StormModel", query: Expr, states: Ints, bridge: Callbacks, settings: HostSettings
) -> tuple[np.ndarray, float]:
    """Storm's values for one operator, and the time that its checker took. State formulas are handed over as labels."""
    storm = model.storm
    if query.value[0] in ("E", "A"):
        raise query.error(f"Storm has no {query.value[0]} operator; use --host prism")

    path = query.args[0]
    if query.op == "P" and path.op == "G" and not counts_steps(path, model.continuous_time):  # Storm's G has no bounds.
        dual = replace(path, op="F", args=(Expr("!", path.args[:1]), *path.args[1:]))
        values, seconds = operator_values(model, Expr("P", (dual,), ("P", "=?")), states, bridge, settings)
        values = 1 - values
        if len(query.args) > 1:
            values = ORDERINGS[query.value[1]](values, float(query.args[1].value))
        return values, seconds

    made: dict[str, str] = {}

    def as_label(expr: Expr) -> str | None:
        """Equal formulas share a label: Storm's automata grow with the number of different atoms."""
        if expr is query or expr.is_path or expr.op in ("literal", "bound", "reward", "!"):
            return None
        if expr.op in ("&", "|") and not expr.is_plain:
            return None
        if (
            expr.op == "label"
            and re.fullmatch(r"[A-Za-z_]\w*", expr.value, re.ASCII)
            and storm.labeling.contains_label(expr.value)
        ):
            return None
        if (text := to_text(expr)) not in made:
            truth = bridge.truth(expr, np.arange(model.size, dtype=np.int32))
            made[text] = f"uba_{next(_label_numbers)}"
            storm.labeling.add_label(made[text])
            storm.labeling.set_states(made[text], export.to_bits(truth))
        return f'"{made[text]}"'

    def lacks(expr: Expr) -> bool:
        return expr.is_path and (
            expr.op in ("W", "R", "=>", "<=>", "=", "!=", "?") or (expr.op == "G" and bool(expr.bound))
        )

    with _automaton_on_disk(query, settings) as query:
        text = native_text(query, model.continuous_time, lacks, as_label)
        with storm_call(f"Storm cannot check {to_text(query)[:80]}"):
            formula = stormpy.parse_property(text)
            environment = _environment(storm, settings)
            only_initial = np.array_equal(states, model.initial_states)
            start = time.perf_counter()
            result = stormpy.model_checking(storm, formula, only_initial_states=only_initial, environment=environment)
            seconds = time.perf_counter() - start
            if result is None:
                raise RuntimeError("it does not support this formula")
    if result.is_qualitative():
        return np.array([result[state] for state in states.tolist()], bool), seconds
    numbers = [result.get_value(state) for state in states.tolist()]
    texts = [str(number) for number in numbers] if storm.is_exact else []
    if storm.is_exact and not any("inf" in text for text in texts):
        from flint import fmpq

        return np.array([Fraction(int(q.p), int(q.q)) for q in map(fmpq, texts)], object), seconds
    return np.array([float(number) for number in numbers]), seconds


def _environment(storm: Any, settings: HostSettings) -> Any:
    environment = stormpy.environments.default(storm)
    environment.solver().native().precision = stormpy.Rational(str(Fraction(repr(settings.precision))))
    if settings.ltl2da_tool:
        environment.model_checker().ltl2da_tool = settings.ltl2da_tool
    return environment


@contextmanager
def _automaton_on_disk(query: Expr, settings: HostSettings) -> Iterator[Expr]:
    """Storm wants a file, and every proposition mapped."""
    path = query.args[0]
    if path.op != "hoa":
        yield query
        return
    file, names = path.value
    if isinstance(text := settings.automata[file], InputError):
        raise text
    unmapped = [name for name in parse_hoa(text, source=file).propositions if name not in names]
    labels = [Expr("label", (), name, path.place) for name in unmapped]
    with tempfile.TemporaryDirectory(prefix="uba-") as folder:
        Path(folder, "automaton.hoa").write_text(text, encoding="utf-8")
        path = replace(path, args=(*path.args, *labels), value=(f"{folder}/automaton.hoa", (*names, *unmapped)))
        yield query.with_args([path, *query.args[1:]])

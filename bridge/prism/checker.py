"""PRISM's model checker on a built model: with our path probabilities, or on its own route."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bridge.expressions import Bound, Expr, Label, Literal, Op, Query, nodes, op_of, walk
from bridge.expressions.printing import query_text, to_text
from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.models.built import BuiltModel
from bridge.prism.copy import Copy
from bridge.prism.jvm import Jvm, JvmLostError
from bridge.properties.for_hosts import native_text
from bridge.properties.paths import bounds_of, counts_steps, is_probability
from bridge.properties.rewards import uses_rewards
from ubacore.embedding import Floats, Ints, indices
from ubacore.errors import InputError, TimeLimitError
from ubacore.runtime.isolation import run_limited

_NOT_ON_PATHS = (Op.EQUAL, Op.UNEQUAL, Op.IF)
_FINEST_TOLERANCE = 1e-13
_FINEST_TIMED_TOLERANCE = 1e-9
"""The finest tolerance with a time bound. PRISM's transient analysis refuses much less."""


class PrismChecker:
    """The `Checker` on PRISM's copy. `spelled` gives PRISM's text for a label or an expression over variables."""

    title = "PRISM"

    def __init__(self, copy: Copy, model: BuiltModel, spelled: Callable[[Expr], str]) -> None:
        self._copy, self._spelled, self._is_from_cache = copy, spelled, copy.supervisor.was_cached
        self._size, self._continuous_time = model.size, model.continuous_time

    @property
    def _jvm(self) -> Jvm:
        return self._copy.jvm()

    def prepare(self, is_needed: bool) -> None:
        if is_needed or not self._is_from_cache:
            self._copy.hold()

    def abandon(self) -> None:
        self._copy.abandon()

    def delegate(self, query: Query, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        """Its values. Each state formula inside goes over as a probability that is 1 where the formula holds."""
        _require_supported(query)
        questions: list[Callable[[Ints], Floats]] = []

        def placeholder(expr: Expr) -> str | None:
            if expr is query or expr.is_path or isinstance(expr, Literal | Bound | nodes.Measure):
                return None
            questions.append(lambda where: bridge.truth(expr, where).astype(np.float64))
            return f"(P>0.5 [ F={len(questions) - 1} false ])"

        selected = np.zeros(self._size, bool)
        selected[states] = True
        context = f"{query.place}: PRISM cannot check this {query.kind} operator"
        text = to_text(query, placeholder)
        for tolerance, on_intervals in self._iterations(query, precision):
            self._jvm.write("states", selected)
            try:
                kind = self._run(context, questions, "startValues", text, tolerance, on_intervals)
                break
            except InputError:  # Interval iteration gives up where rounding takes the lower end past the upper one.
                if not on_intervals:
                    raise
        if kind == "bits":
            return self._jvm.read_bits("values", self._size)[states]
        return self._jvm.read("values", "<f8")[states]

    def _iterations(self, query: Query, precision: float) -> list[tuple[float, bool]]:
        """The settings to try: a tolerance, and whether to narrow an interval.

        Plain iteration stops when a step changes little, which can be far from the solution, so it gets a much finer
        tolerance. For long-run operators it is all that PRISM has.
        """
        is_timed = query.kind == "P" or isinstance(query.body, nodes.Instant) or bool(bounds_of(query.body))
        finest = _FINEST_TIMED_TOLERANCE if is_timed and self._continuous_time else _FINEST_TOLERANCE
        plain = max(precision / 1e6, finest), False
        is_long_run = query.kind == "S" or isinstance(query.body, nodes.Average)
        return [plain] if is_long_run else [(max(precision / 100, finest), True), plain]

    def conclude(self, expr: Expr, bridge: Callbacks) -> Any:
        if not self._copy.is_held:
            return None
        questions: list[Callable[[Ints], Floats]] = []

        def placeholder(query: Expr) -> str | None:
            if not is_probability(query) or not counts_steps(query.body, self._continuous_time):
                return self._leaf(query)
            questions.append(lambda where: bridge.path_probabilities(query, where))
            return query_text(query, f"F={len(questions) - 1} false")

        return _parsed_result(self._run("PRISM", questions, "startProperty", to_text(expr, placeholder)).split())

    def _leaf(self, expr: Expr) -> str | None:
        is_leaf = isinstance(expr, Label) or (expr.is_plain and not isinstance(expr, Literal))
        return self._spelled(expr) if is_leaf else None

    def _run(self, context: str, questions: list[Callable[[Ints], Floats]], method: str, *arguments: Any) -> str:
        """The result of a call, during which PRISM asks question n when it meets the path formula ``F=n false``."""
        jvm = self._jvm

        kind, details = jvm.call(context, method, *arguments)
        while kind == "ask":
            states = indices(jvm.read_bits("states", self._size))
            values = np.zeros(self._size)
            try:
                values[states] = questions[int(details)](states) if len(states) else 0
            except BaseException:
                with contextlib.suppress(InputError, JvmLostError):
                    jvm.call(context, "resume", False)
                raise
            jvm.write("values", values)
            kind, details = jvm.call(context, "resume", True)
        return details

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        for each in walk(expr):
            if isinstance(each, nodes.Hoa | nodes.Conditional):
                what = "HOA properties" if isinstance(each, nodes.Hoa) else "conditional probabilities"
                raise InputError(f"PRISM has no {what}")
        text = native_text(expr, self._continuous_time, lambda each: op_of(each) in _NOT_ON_PATHS, self._leaf)
        self.prepare(is_needed=True)
        jvm, answer, is_lost = self._jvm, HostAnswer("prism"), False
        arguments = (text, settings.precision, settings.ltl2da_tool or "", settings.ltl2da_syntax or "LBT")
        jvm.take_log()
        try:
            time, *words = run_limited(lambda: jvm.call("PRISM", "check", *arguments), seconds)[1].split()
            result = _parsed_result(words)
            answer.seconds = float(time)
            answer.value, answer.range = (None, result) if isinstance(result, list) else (result, None)
        except (InputError, JvmLostError, TimeLimitError) as error:
            answer.fail(error).error = str(error).removeprefix("PRISM: ")
            is_lost = not isinstance(error, InputError)
        log = jvm.take_log()
        if is_lost:
            jvm.close()
        sizes = (re.findall(rf"{subject} has (\d+) states", log) for subject in (r"\bD\w*A", "product"))
        answer.automaton_states, answer.product_states = (int(each[-1]) if each else None for each in sizes)
        return answer


def _require_supported(query: Query) -> None:
    body, bounds = query.body, bounds_of(query.body)
    is_cumulative = isinstance(body, nodes.Cumulative)
    spelling = body.spelling if isinstance(body, nodes.Average) else query.kind
    missing = {
        f"{spelling} operator": spelling in ("T", "LRA", "MP"),
        "conditions": isinstance(body, nodes.Conditional),
        "discounted rewards": isinstance(body, nodes.Cumulative) and body.discount is not None,
        "bounds on rewards": any(map(uses_rewards, bounds)),
        "lists of bounds": len(bounds) > 1,
        "C steps<=k": is_cumulative and any(each.counts == "steps" for each in bounds),
        "C< operator": is_cumulative and any(each.comparison is Op.LESS for each in bounds),
    }
    if what := next((name for name, is_used in missing.items() if is_used), None):
        raise query.error(f"PRISM has no {what}; use --host storm")


def _parsed_result(words: list[str]) -> float | bool | list[float]:
    if words[0] in ("true", "false"):
        return words[0] == "true"
    numbers = [float(word) for word in words]
    return numbers[0] if len(set(numbers)) == 1 else numbers

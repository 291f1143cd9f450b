"""PRISM's model checker on a built model: with our path probabilities, or on its own route."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bridge.expressions import Expr, Label, Literal, Op, Query, nodes, op_of, walk
from bridge.expressions.printing import query_text, to_text
from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.models.built import BuiltModel
from bridge.prism.copy import Copy
from bridge.prism.jvm import Jvm, JvmLostError
from bridge.properties.for_hosts import native_text
from bridge.properties.paths import bounds_of, is_probability
from bridge.properties.rewards import uses_rewards
from ubacore.embedding import Floats, Ints, indices
from ubacore.errors import InputError, TimeLimitError
from ubacore.runtime.isolation import run_limited

_NOT_ON_PATHS = (Op.EQUAL, Op.UNEQUAL, Op.IF)


class PrismChecker:
    """The `Checker` on PRISM's copy. `spelled` gives PRISM's text for a label or an expression over variables."""

    title = "PRISM"

    def __init__(self, copy: Copy, model: BuiltModel, spelled: Callable[[Expr], str]) -> None:
        self._copy, self._spelled, self._is_from_cache = copy, spelled, copy.supervisor.was_cached
        self._size, self._continuous_time = model.size, model.continuous_time

    @property
    def _jvm(self) -> Jvm:
        return self._copy.jvm()

    def prepare(self) -> None:
        if not self._is_from_cache:
            self._copy.hold()

    def abandon(self) -> None:
        self._copy.abandon()

    def conclude(self, expr: Expr, bridge: Callbacks) -> Any:
        if not self._copy.is_held:
            return None
        questions: list[Callable[[Ints], Floats]] = []

        def placeholder(query: Expr) -> str | None:
            if not is_probability(query):
                return self._leaf(query)
            questions.append(lambda where: bridge.path_probabilities(query, where))
            return query_text(query, f"F={len(questions) - 1} false")

        return _parsed_result(self._run(to_text(expr, placeholder), questions).split())

    def _leaf(self, expr: Expr) -> str | None:
        is_leaf = isinstance(expr, Label) or (expr.is_plain and not isinstance(expr, Literal))
        return self._spelled(expr) if is_leaf else None

    def _run(self, text: str, questions: list[Callable[[Ints], Floats]]) -> str:
        """The result of a property, in which PRISM asks question n when it meets the path formula ``F=n false``."""
        jvm = self._jvm
        kind, details = jvm.call("PRISM", "startProperty", text)
        while kind == "ask":
            states = indices(jvm.read_bits("states", self._size))
            values = np.zeros(self._size)
            try:
                values[states] = questions[int(details)](states) if len(states) else 0
            except BaseException:
                with contextlib.suppress(InputError, JvmLostError):
                    jvm.call("PRISM", "resume", False)
                raise
            jvm.write("values", values)
            kind, details = jvm.call("PRISM", "resume", True)
        return details

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        for each in walk(expr):
            _require_supported(each)
        text = native_text(expr, self._continuous_time, lambda each: op_of(each) in _NOT_ON_PATHS, self._leaf)
        self._copy.hold()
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


def _require_supported(expr: Expr) -> None:
    bounds, is_cumulative = bounds_of(expr), isinstance(expr, nodes.Cumulative)
    spelling = expr.spelling if isinstance(expr, nodes.Average) else expr.kind if isinstance(expr, Query) else ""
    missing = {
        f"{spelling} operator": spelling in ("T", "LRA", "MP"),
        "HOA properties": isinstance(expr, nodes.Hoa),
        "conditional probabilities": isinstance(expr, nodes.Conditional),
        "discounted rewards": isinstance(expr, nodes.Cumulative) and expr.discount is not None,
        "bounds on rewards": any(map(uses_rewards, bounds)),
        "lists of bounds": len(bounds) > 1,
        "C< operator": is_cumulative and any(each.comparison is Op.LESS for each in bounds),
    }
    if what := next((name for name, is_used in missing.items() if is_used), None):
        raise InputError(f"PRISM has no {what}")


def _parsed_result(words: list[str]) -> float | bool | list[float]:
    if words[0] in ("true", "false"):
        return words[0] == "true"
    numbers = [float(word) for word in words]
    return numbers[0] if len(set(numbers)) == 1 else numbers

"""PRISM's model checker on a built model: with our path probabilities, or on its own route."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.prism.jvm import Jvm, JvmLostError
from bridge.properties.for_hosts import native_text
from bridge.properties.paths import counts_steps
from bridge.properties.printing import to_text
from bridge.properties.rewards import operator_name, uses_rewards
from bridge.properties.syntax import DISCOUNTED, Expr, single_bounds, walk
from ubacore.embedding import Floats, Ints, indices
from ubacore.errors import InputError, TimeLimitError
from ubacore.runtime.isolation import run_limited

_FINEST_TOLERANCE = 1e-13
_FINEST_TIMED_TOLERANCE = 1e-9
"""PRISM's transient analysis refuses much less."""


class Checker:
    """`spelled` gives PRISM's text for a label or an expression over variables."""

    def __init__(self, jvm: Jvm, size: int, continuous_time: bool, spelled: Callable[[Expr], str]) -> None:
        self._jvm, self._size, self._continuous_time, self._spelled = jvm, size, continuous_time, spelled

    def delegated(self, query: Expr, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        """Each state formula inside goes over as a probability that is 1 where the formula holds."""
        _require_supported(query)
        questions: list[Callable[[Ints], Floats]] = []

        def placeholder(expr: Expr) -> str | None:
            if expr is query or expr.is_path or expr.op in ("literal", "bound", "reward"):
                return None
            questions.append(lambda where: bridge.truth(expr, where).astype(np.float64))
            return f"(P>0.5 [ F={len(questions) - 1} false ])"

        selected = np.zeros(self._size, bool)
        selected[states] = True
        context = f"{query.place}: PRISM cannot check this {operator_name(query)} operator"
        text = to_text(query, placeholder)
        for tolerance, on_intervals in self._iterations(query, precision):
            self._jvm.write("states", selected)
            try:
                kind = self._run(context, questions, "startValues", text, tolerance, on_intervals)
                break
            except InputError as error:  # It gives up where rounding takes the lower end past the upper one.
                if not (on_intervals and "interval iteration" in str(error).lower()):
                    raise
        if kind == "bits":
            return self._jvm.read_bits("values", self._size)[states]
        return self._jvm.read("values", "<f8")[states]

    def _iterations(self, query: Expr, precision: float) -> list[tuple[float, bool]]:
        """The settings to try: a tolerance, and whether to narrow an interval.

        Plain iteration stops when a step changes little, which can be far from the solution, so it gets a much finer
        tolerance. For long-run operators it is all that PRISM has.
        """
        measure = query.args[0].value if query.args[0].op == "reward" else None
        is_timed = self._continuous_time and (query.op == "P" or measure in ("C<=", "I="))
        finest = _FINEST_TIMED_TOLERANCE if is_timed else _FINEST_TOLERANCE
        plain = max(precision / 1e6, finest), False
        return [plain] if "S" in (operator_name(query), measure) else [(max(precision / 100, finest), True), plain]

    def concluded(self, expr: Expr, bridge: Callbacks) -> Any:
        questions: list[Callable[[Ints], Floats]] = []

        def placeholder(query: Expr) -> str | None:
            if query.op != "P" or not counts_steps(query.args[0], self._continuous_time):
                return self._leaf(query)
            questions.append(lambda where: bridge.path_probabilities(query, where))
            return f"{''.join([*query.value, *map(to_text, query.args[1:])])} [ F={len(questions) - 1} false ]"

        return _parsed_result(self._run("PRISM", questions, "startProperty", to_text(expr, placeholder)).split())

    def _leaf(self, expr: Expr) -> str | None:
        return self._spelled(expr) if expr.op == "label" or (expr.is_plain and expr.op != "literal") else None

    def _run(self, context: str, questions: list[Callable[[Ints], Floats]], method: str, *arguments: Any) -> str:
        """PRISM asks question n when it meets the path formula ``F=n false``."""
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
        if missing := next((each for each in walk(expr) if each.op in ("hoa", "||")), None):
            raise InputError(f"PRISM has no {'HOA properties' if missing.op == 'hoa' else 'conditional probabilities'}")
        text = native_text(
            expr, self._continuous_time, lambda each: each.is_path and each.op in ("=", "!=", "?"), self._leaf
        )
        jvm, answer = self._jvm, HostAnswer("prism")
        arguments = (text, settings.precision, settings.ltl2da_tool or "", settings.ltl2da_syntax or "LBT")
        jvm.take_log()
        try:
            time, *words = run_limited(lambda: jvm.call("PRISM", "check", *arguments), seconds)[1].split()
            result = _parsed_result(words)
            answer.seconds = float(time)
            answer.value, answer.range = (None, result) if isinstance(result, list) else (result, None)
        except (InputError, JvmLostError, TimeLimitError) as error:
            answer.error = str(error).removeprefix("PRISM: ")
            lost = not isinstance(error, InputError)
        else:
            lost = False
        log = jvm.take_log()
        if lost:
            jvm.close()
        answer.automaton_states, answer.product_states = (
            int(found[-1]) if (found := re.findall(rf"{subject} has (\d+) states", log)) else None
            for subject in (r"\bD\w*A", "product")
        )
        return answer


def _require_supported(query: Expr) -> None:
    name, body = operator_name(query), query.args[0]
    if name in ("T", "LRA") or (body.op == "reward" and body.value in ("LRA", "MP", "C<")):
        raise query.error(f"PRISM has no {body.value if name == 'R' else name} operator; use --host storm")
    bounds = single_bounds(body.bound)
    missing = {
        "conditions": body.op == "||",
        "discounted rewards": body.op == "reward" and body.value == DISCOUNTED,
        "bounds on rewards": any(map(uses_rewards, bounds)),
        "lists of bounds": len(bounds) > 1,
        "C steps<=k": body.op == "reward" and bool(bounds),
    }
    if what := next((name for name, is_used in missing.items() if is_used), None):
        raise query.error(f"PRISM has no {what}; use --host storm")


def _parsed_result(words: list[str]) -> float | bool | list[float]:
    if words[0] in ("true", "false"):
        return words[0] == "true"
    numbers = [float(word) for word in words]
    return numbers[0] if len(set(numbers)) == 1 else numbers

"""A model in PRISM's explicit engine, behind the host protocol."""

import contextlib
import re
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bridge.host import Callbacks, HostAnswer, HostSettings, describe_state, unknown_label
from bridge.models.state_space import column_of, variable_in
from bridge.prism.jvm import JvmLostError
from bridge.properties.for_hosts import native_text
from bridge.properties.paths import counts_steps
from bridge.properties.printing import to_text
from bridge.properties.syntax import Expr, walk
from ubacore.chain import Chain
from ubacore.errors import InputError, LimitError, TimeLimitError
from ubacore.isolation import run_limited
from ubacore.jit import Bools, Ints
from ubacore.products import graph

if TYPE_CHECKING:
    from bridge.prism.loading import PrismLoaded


class PrismModel:
    host_name = "PRISM"

    def __init__(self, loaded: "PrismLoaded") -> None:
        self._loaded, self._explicit, self._name = loaded, loaded.explicit, loaded.source.name
        self._jvm, self.size = loaded.built()
        self.initial_states = graph.indices(self._jvm.read_bits("states", self.size))
        self.continuous_time = loaded.kind == "CTMC"
        self._chains: dict[bool, Chain] = {}
        self._label_names = ["init", "deadlock", *self._jvm.call(self._name, "labelNames")[1].split()]
        self._variable_names = self._jvm.call(self._name, "variableNames")[1].split()

    def prepare(self) -> None:
        self._jvm = self._loaded.built()[0]

    def abandon(self) -> None:
        self._jvm.close()

    def chain(self, exact: bool = False) -> Chain:
        if exact not in self._chains:
            self._chains[exact] = self._explicit.chain(exact) if self._explicit else self._exported(exact)
        return self._chains[exact]

    def _exported(self, exact: bool) -> Chain:
        jvm = self._jvm
        if exact:
            try:
                same_states = jvm.call("there is no exact model", "exportFractions")[1] == "true"
            except InputError as error:
                raise LimitError(str(error)) from None
            if not same_states:
                raise LimitError("PRISM's exact model has other states than its floating-point one")
            words = (jvm.folder / "fractions").read_text().split()
            fractions = {word: Fraction(word) for word in set(words[2::3])}
            ptr = graph.offsets(np.bincount(np.array(words[0::3], np.int32)))
            arrays = ptr, np.array(words[1::3], np.int32), np.array([fractions[word] for word in words[2::3]], object)
        else:
            jvm.call(self._name, "exportChain")
            arrays = jvm.read("ptr", "<i4"), jvm.read("target", "<i4"), jvm.read("weight", "<f8")
        try:
            return Chain._from_rows(
                *arrays, rates=self.continuous_time, describe=lambda s: describe_state(self.variables(), s)
            )
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None

    def label(self, expr: Expr) -> Bools:
        known = list(self._explicit.labels) if self._explicit else self._label_names
        if expr.value not in known:
            raise unknown_label(expr, known)
        return self._explicit.labels[expr.value] if self._explicit else self._vector(expr, None, None)

    def values(self, expr: Expr) -> np.ndarray:
        if self._explicit:
            return column_of(
                expr, self.size, lambda use: variable_in(self.variables(), use, "add a .sta file"), {}, None
            )
        for use in walk(expr):
            if use.op == "name" and use.value not in (*self._loaded.source.formulas, *self._loaded.source.constants):
                variable_in(dict.fromkeys(self._variable_names, np.empty(0)), use, "")
        return self._vector(expr, None, None)

    def variables(self) -> dict[str, np.ndarray]:
        return self._explicit.variables if self._explicit else self._columns

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        columns = {}
        for index, name in enumerate(self._variable_names):
            boolean = self._jvm.call(self._name, "exportVariable", index)[1] == "true"
            columns[name] = self._jvm.read("values", "<i4").astype(bool if boolean else np.int64)
        return columns

    def delegate(self, query: Expr, states: Ints, bridge: Callbacks) -> np.ndarray:
        return self._vector(query, states, bridge)[states]

    def conclude(self, expr: Expr, bridge: Callbacks) -> Any:
        return _parsed_result(self._run(expr, bridge, "startProperty").split())

    def _vector(self, expr: Expr, states: Ints | None, bridge: Callbacks | None) -> np.ndarray:
        if states is not None:
            selected = np.zeros(self.size, bool)
            selected[states] = True
            self._jvm.write("states", selected)
        if self._run(expr, bridge, "startValues", states is None) == "bits":
            return self._jvm.read_bits("values", self.size)
        return self._jvm.read("values", "<f8")

    def _run(self, expr: Expr, bridge: Callbacks | None, method: str, *arguments: Any) -> str:
        """Run PRISM's checker, which asks for the path probabilities of every P operator that is ours."""
        queries: list[Expr] = []

        def placeholder(query: Expr) -> str | None:
            if query.op != "P" or not counts_steps(query.args[0], self.continuous_time):
                return None
            queries.append(query)
            return f"{''.join([*query.value, *map(to_text, query.args[1:])])} [ F={len(queries) - 1} false ]"

        jvm, context = self._jvm, expr.place or self._name
        kind, details = jvm.call(context, method, to_text(expr, placeholder), *arguments)
        while kind == "ask":
            assert bridge is not None
            states = graph.indices(jvm.read_bits("states", self.size))
            values = np.zeros(self.size)
            try:
                values[states] = bridge.path_probabilities(queries[int(details)], states)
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
            expr, self.continuous_time, lambda each: each.is_path and each.op in ("=", "!=", "?"), lambda _: None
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
            self.abandon()
        answer.automaton_states, answer.product_states = (
            int(found[-1]) if (found := re.findall(rf"{subject} has (\d+) states", log)) else None
            for subject in (r"\bD\w*A", "product")
        )
        return answer


def _parsed_result(words: list[str]) -> float | bool | list[float]:
    if words[0] in ("true", "false"):
        return words[0] == "true"
    numbers = [float(word) for word in words]
    return numbers[0] if len(set(numbers)) == 1 else numbers

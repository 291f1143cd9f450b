"""A model in PRISM's explicit engine, behind the host protocol."""

import abc
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from bridge.host import Callbacks, HostAnswer, HostSettings
from bridge.language.audit import audit, audited_reward
from bridge.language.canonical import Canonical
from bridge.language.writing import PrismWriter
from bridge.messages import unknown_label, unknown_variable
from bridge.models.explicit import ExplicitModel
from bridge.prism.checker import Checker
from bridge.prism.jvm import Jvm
from bridge.properties.columns import evaluate
from bridge.properties.printing import to_text
from bridge.properties.rewards import selected_reward
from bridge.properties.syntax import Expr
from ubacore import Chain
from ubacore.embedding import Bools, Ints, indices, offsets
from ubacore.errors import InputError, LimitError


class PrismModel(abc.ABC):
    """`built` gives a JVM in which the model is built, and its number of states."""

    host_name = "PRISM"

    def __init__(self, built: Callable[[], tuple[Jvm, int]], name: str, continuous_time: bool, exact: bool) -> None:
        self._built, self._name, self.continuous_time, self._exact = built, name, continuous_time, exact
        self._jvm, self.size = built()
        if not self.size:
            raise InputError(f"{name}: there is no initial state")
        self.initial_states = indices(self._jvm.read_bits("states", self.size))
        self.caveats: list[str] = []

    @abc.abstractmethod
    def chain(self, exact: bool = False) -> Chain: ...

    @abc.abstractmethod
    def label(self, expr: Expr) -> Bools: ...

    @abc.abstractmethod
    def variables(self) -> dict[str, np.ndarray]: ...

    @abc.abstractmethod
    def reward_number(self, use: Expr, selector: str) -> int: ...

    @abc.abstractmethod
    def _column(self, use: Expr) -> np.ndarray: ...

    @abc.abstractmethod
    def _spelled(self, expr: Expr) -> str:
        """PRISM's text for a label or an expression over variables."""

    def values(self, expr: Expr, states: Ints) -> np.ndarray:
        return evaluate(expr, self._column, states, self._exact)

    def prepare(self) -> None:
        self._jvm = self._built()[0]

    def abandon(self) -> None:
        self._jvm.close()

    def _checker(self) -> Checker:
        return Checker(self._jvm, self.size, self.continuous_time, self._spelled)

    def delegate(self, query: Expr, states: Ints, bridge: Callbacks, precision: float) -> np.ndarray:
        return self._checker().delegated(query, states, bridge, precision)

    def conclude(self, expr: Expr, bridge: Callbacks) -> Any:
        return self._checker().concluded(expr, bridge)

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        return self._checker().own_answer(expr, settings, seconds)


class ExplicitFilesModel(PrismModel):
    """We have read the files ourselves, and PRISM's copy serves its checker alone."""

    def __init__(self, built: Callable[[], tuple[Jvm, int]], explicit: ExplicitModel, name: str, exact: bool) -> None:
        super().__init__(built, name, explicit.continuous_time, exact)
        self._explicit = explicit

    def chain(self, exact: bool = False) -> Chain:
        return self._explicit.chain(exact)

    def label(self, expr: Expr) -> Bools:
        if expr.value not in self._explicit.labels:
            raise unknown_label(expr, list(self._explicit.labels))
        return self._explicit.labels[expr.value]

    def variables(self) -> dict[str, np.ndarray]:
        return self._explicit.variables

    def reward_number(self, use: Expr, selector: str) -> int:
        return selected_reward(use, selector, [], are_ordered=True)

    def _column(self, use: Expr) -> np.ndarray:
        if use.value not in self._explicit.variables:
            raise unknown_variable(use, list(self._explicit.variables), "add a .sta file")
        return self._explicit.variables[use.value]

    def _spelled(self, expr: Expr) -> str:
        return to_text(expr)


class ProgramModel(PrismModel):
    """Built from the canonical text of a model in the PRISM language."""

    def __init__(self, built: Callable[[], tuple[Jvm, int]], canonical: Canonical) -> None:
        self._canonical, self._instance = canonical, canonical.instance
        super().__init__(built, self._instance.source, self._instance.continuous_time, self._instance.exact)
        self._chains: dict[bool, Chain] = {}
        self._columns: dict[str, np.ndarray] = {}
        self._jvm.call(self._name, "exportDeadlocks")
        self._labels = {
            "init": np.isin(np.arange(self.size), self.initial_states),
            "deadlock": self._jvm.read_bits("values", self.size),
        }
        self.caveats = audit(canonical, self)

    def chain(self, exact: bool = False) -> Chain:
        """The audit has checked each command's sum. Under synchronisation, their deviations from 1 add up."""
        if exact not in self._chains:
            rows = self._exact_rows() if exact else self._rows()
            chain = Chain.from_rows(*rows, rates=True, entry_error=self._canonical.entry_error)
            if exact and not self._exact and not _have_the_same_graph(chain, self.chain()):
                raise LimitError("PRISM's exact model has other transitions than its floating-point one; use --exact")
            self._chains[exact] = chain
        return self._chains[exact]

    def _rows(self) -> tuple[Ints, Ints, np.ndarray]:
        self._jvm.call(self._name, "exportChain")
        return self._jvm.read("ptr", "<i4"), self._jvm.read("target", "<i4"), self._jvm.read("weight", "<f8")

    def _exact_rows(self) -> tuple[Ints, Ints, np.ndarray]:
        canonical = Canonical(self._instance, PrismWriter, rationals=True)
        try:
            audit(canonical, self)
            same_states = self._jvm.call(self._name, "exportFractions", canonical.text())[1] == "true"
        except InputError as error:
            raise LimitError(f"there is no exact model: {canonical.in_users_terms(str(error))}") from None
        if not same_states:
            raise LimitError(
                "PRISM's exact model has other states than its floating-point one; use --host storm --exact"
            )
        words = (self._jvm.folder / "fractions").read_text().split()
        fractions = {word: Fraction(word) for word in set(words[2::3])}
        ptr = offsets(np.bincount(np.array(words[0::3], np.int32)))
        return ptr, np.array(words[1::3], np.int32), np.array([fractions[word] for word in words[2::3]], object)

    def label(self, expr: Expr) -> Bools:
        if definition := self._instance.labels.get(expr.value):
            return self.values(definition, np.arange(self.size, dtype=np.int32))
        if expr.value not in self._labels:
            raise unknown_label(expr, list({*self._labels, *self._instance.labels}))
        return self._labels[expr.value]

    def variables(self) -> dict[str, np.ndarray]:
        return {name: self._column(Expr("name", (), name)) for name in self._instance.variables}

    def _column(self, use: Expr) -> np.ndarray:
        name, variables = use.value, self._instance.variables
        if name not in variables:
            raise unknown_variable(use, list(variables), "it declares none")
        if name not in self._columns:
            self._jvm.call(self._name, "exportVariable", list(variables).index(name))
            self._columns[name] = self._jvm.read("values", "<i4").astype(
                bool if variables[name].kind == "bool" else np.int64
            )
        return self._columns[name]

    def reward_number(self, use: Expr, selector: str) -> int:
        return audited_reward(self._canonical, self, use, selector)

    def _spelled(self, expr: Expr) -> str:
        if expr.op == "label" and expr.value not in self._instance.labels:
            return to_text(expr)
        plain = self._instance.labels[expr.value] if expr.op == "label" else self._instance.checked(expr)
        return self._canonical.writer.text(plain)


def _have_the_same_graph(first: Chain, second: Chain) -> bool:
    return np.array_equal(first.ptr, second.ptr) and np.array_equal(first.successor, second.successor)

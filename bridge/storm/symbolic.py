"""``--engine symbolic``: Storm builds the model as decision diagrams, and we check its bisimulation quotient.

States are merged only if they agree on every condition and reward of the properties, and go to each merged state with
the same probability. That keeps the probability of every LTL formula over those conditions. The variables are lost.
"""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import stormpy
from stormpy.transformations import QuotientFormat, perform_bisimulation

from bridge.building.builder import Builder
from bridge.expressions.nodes import Expr, Label, Name
from bridge.expressions.places import located
from bridge.host import Needs
from bridge.language.audit import State, audit, require_none
from bridge.language.canonical import Watch
from bridge.language.instance import UNBOUNDED, Instance
from bridge.language.writing import DiagramWriter
from bridge.models.earnings import Earnings
from bridge.models.state_space import OF_STATES, OF_STEPS, StateSpace
from bridge.storm import export
from bridge.storm.programs import ProgramModel
from ubacore.embedding import Bools, available_cores
from ubacore.errors import CrashError, InputError, LimitError
from ubacore.runtime.isolation import run_limited

_FIRST_MIB = 400
_TABLES_FULL = 1
"""The exit code of Sylvan, which is Storm's library for the diagrams."""
_OVERFLOW = 2**64 - 1
"""Storm gives this, or 0, for any larger number of states."""
_CAVEAT = (
    "the result is not certified: it is precise for the quotient, but Storm has computed that in floating-point "
    "decision diagrams"
)


class QuotientModel(ProgramModel):
    dialect = DiagramWriter

    def __init__(self, instance: Instance, needs: Needs, builder: Builder) -> None:
        for name, variable in instance.variables.items():
            if (variable.low, variable.high) == UNBOUNDED:
                raise InputError(located(variable.place, f"--engine symbolic needs a range for {name}"))
        for _, _, (name, _, place) in instance.synchronous_writes():
            message = f"--engine symbolic lets no command with an action change a global variable such as {name}"
            raise InputError(located(place, message))
        self._failures: dict[str, Watch] = {}
        """Where each condition that is asked for, by its text, cannot be evaluated."""
        super().__init__(instance, needs, builder)
        self.full_size = self.space.extras["full_size"]
        self.caveats += [] if needs.exact else [_CAVEAT]

    @cached_property
    def _built_in(self) -> dict[str, Expr]:
        """Storm's own two labels do not survive in a quotient."""
        return {"init": self.canonical.initial_condition, "deadlock": self.canonical.deadlock_condition}

    def wanted_conditions(self) -> list[Expr]:
        names = [each.name for each in self.needs.expressions if isinstance(each, Label)]
        return super().wanted_conditions() + [self._built_in[name] for name in names if name in self._built_in]

    def watched_conditions(self) -> list[Expr]:
        """They are searched for in the diagrams, and must not split the quotient."""
        return []

    def may_be_a_label(self, condition: Expr) -> bool:
        """There are no variables to evaluate it from. So the states in which it fails are searched for."""
        if (watch := self.canonical.failures(condition)).hazards:
            self._failures[self.canonical.writer.text(condition)] = watch
        return True

    def label_of(self, expr: Expr) -> str | None:
        if (name := super().label_of(expr)) and self._failures:
            watch = self._failures.get(self.canonical.writer.text(self.instance.checked(expr)))
            if watch is not None:
                require_none(self.canonical, watch, self.search)
        return name

    def built(self, labels: list[str]) -> StateSpace:
        """In diagrams, Storm multiplies the rewards of actions by the ranges of global variables. So it gets none."""
        text = self.canonical.text(labels) + (self.canonical.rewards_by_states() if self.needs.rewards else "")
        searched = [self.canonical.writer.text(each) for each in self._searched]
        variant = "\n".join([str(self.needs.exact), text, *searched])
        return self.builder.state_space(variant, lambda: self._with_enough_memory(text), lambda space: space)

    @cached_property
    def _searched(self) -> list[Expr]:
        return [
            self._built_in["deadlock"],
            *super().watched_conditions(),
            *(w.condition for w in self._failures.values()),
        ]

    def _with_enough_memory(self, text: str) -> StateSpace:
        """The diagrams' tables have a fixed size. Small ones are much faster, and full ones end the process."""
        memory, most = _FIRST_MIB, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 21
        while True:
            try:
                return run_limited(partial(self._quotient, text, memory), math.inf)
            except CrashError as error:
                if error.args[0] != _TABLES_FULL:
                    raise
                if memory >= most:
                    raise MemoryError from None
            memory = min(8 * memory, most)

    def _quotient(self, text: str, mebibytes: int) -> StateSpace:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # This is a child, whose last words would only confuse.
        environment = stormpy.Environment()
        environment.dd().sylvan().maximal_memory = mebibytes
        environment.dd().sylvan().number_of_threads = available_cores()
        number = stormpy.RationalFunction if self.needs.exact else float
        with self.parsed(text) as program:
            model = stormpy.build_symbolic_model[number](program, environment=environment)
            search = _Search(model, program, self.instance, self.canonical.writer.names)
            found = [search.least_state(self.canonical.writer.text(each)) for each in self._searched]
            audit(self.canonical, lambda condition: _as_state(found[self._searched.index(condition)]))
            kept = [f'"{name}"' for name in sorted(set(self.labels.values()))]
            kept += [f'R{{"{each.name}"}}=? [ C<=1 ]' for each in program.reward_models]
            formulas = [stormpy.parse_property(each) for each in kept or ["true"]]
            quotient = perform_bisimulation(model, formulas, quotient_format=QuotientFormat.SPARSE)
        space = export.rational_state_space(quotient) if self.needs.exact else export.state_space(quotient)
        extras = {"found": found, "full_size": model.nr_states if model.nr_states < _OVERFLOW else 0}
        return replace(space, rewards=_with_step_rewards(space.rewards), extras=extras)

    def search(self, condition: Expr) -> State | None:
        return _as_state(self.space.extras["found"][self._searched.index(condition)])

    def deadlock_count(self) -> int | None:
        return 0 if self.search(self._built_in["deadlock"]) is None else None

    def label(self, expr: Label) -> Bools:
        if expr.name in self._built_in:
            return self.values(self._built_in[expr.name], np.arange(self.size, dtype=np.int32))
        return super().label(expr)

    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None:
        self.instance.require_rewards_by_transition(number, by_transition)
        if by_transition and self.mixes_actions(number):
            raise InputError(
                "--engine symbolic keeps only the average reward of a state's actions, which a condition changes"
            )
        return self.storms_earnings(number, exact)

    def variable_names(self, found: list[str]) -> dict[str, str]:
        return {}

    def with_valuations(self) -> StateSpace:
        return self.space

    def column(self, use: Name) -> np.ndarray:
        self.instance.checked(use)
        raise use.error(
            f"{use.name} has no value in the quotient of --engine symbolic, which keeps only conditions that are true "
            "or false in every state"
        )

    def in_rationals(self) -> StateSpace:
        raise LimitError("the quotient is in doubles; use --exact")


def _with_step_rewards(built: Mapping[str, Mapping[str, np.ndarray]]) -> dict[str, dict[str, np.ndarray]]:
    """From the structures of `Canonical.rewards_by_states`."""
    of = {name: parts[OF_STATES] for name, parts in built.items()}
    return {
        name: {OF_STATES: of[name], OF_STEPS: of[f"s{name[1:]}"] / np.where(of["t"] == 0, 1, of["t"])}
        for name in of
        if name.startswith("r")
    }


def _as_state(values: Mapping[str, int | bool] | None) -> State | None:
    return None if values is None else {name: np.array([value]) for name, value in values.items()}


class _Search:
    """In a symbolic model, whose sets of states stormpy lets us neither list nor count."""

    def __init__(self, model: Any, program: Any, instance: Instance, names: Mapping[str, str]) -> None:
        self._model, self._variables, self._names = model, instance.variables, names
        self._parser = stormpy.expressions.ExpressionParser(program.expression_manager)
        self._parser.set_identifier_mapping({each.name: each.get_expression() for each in program.variables})

    def least_state(self, condition: str) -> dict[str, int | bool] | None:
        """By bisection, one variable after the other."""
        if not self._is_met(condition):
            return None
        state: dict[str, int | bool] = {}
        for name, variable in self._variables.items():
            low, high = variable.low, variable.high
            while low < high:
                middle = (low + high) // 2
                is_met = self._is_met(f"{condition} & {self._at_most(name, middle)}")
                low, high = (low, middle) if is_met else (middle + 1, high)
            state[name] = bool(low) if variable.kind == "bool" else low
            condition += f" & {self._at_most(name, low)}"
        return state

    def _at_most(self, name: str, value: int) -> str:
        return f"({self._names[name]} <= ({value}))"

    def _is_met(self, condition: str) -> bool:
        """A diagram of one node is the empty set or the full one. Neither half of the states is the full one."""
        half = next((self._at_most(name, each.low) for name, each in self._variables.items()), "(v0 <= 0)")
        texts = (f"{condition} & {half}", f"{condition} & (!{half})")
        return any(self._model.get_states(self._parser.parse_from_string(text)).node_count > 1 for text in texts)

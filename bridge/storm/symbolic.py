"""``--engine symbolic``: Storm builds the model as decision diagrams, and we check its bisimulation quotient.

States are merged only if they agree on every condition and reward of the properties, and go to each merged state with
the same probability. That keeps the probability of every LTL formula over those conditions. The variables are lost.
"""

import math
import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import stormpy
from stormpy.transformations import QuotientFormat, perform_bisimulation

from bridge.building.supervisor import Supervisor
from bridge.expressions import Expr, Name, located
from bridge.host import Built, Needs, UnfitEngineError
from bridge.language.audit import State, audit, require_none
from bridge.language.canonical import Canonical
from bridge.language.instance import UNBOUNDED, Instance
from bridge.language.writing import DiagramWriter
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.models.earnings import Steps, listed_steps
from bridge.models.reward_sources import program_model
from bridge.models.state_space import OF_STATES, OF_STEPS, StateSpace
from bridge.storm import export
from bridge.storm.checker import StormChecker
from bridge.storm.programs import StormRewards, label_names, parsed, wanted_conditions, watched_conditions
from ubacore.embedding import Bools, available_cores
from ubacore.errors import CrashError, InputError, LimitError
from ubacore.runtime.isolation import run_limited

_FIRST_MIB = 400
_TABLES_FULL = 1
"""The exit code of Sylvan, which is Storm's library for the diagrams."""
_OVERFLOW = 2**64 - 1
"""What Storm gives, unless it gives 0, for any larger number of states."""
_CAVEAT = (
    "the result is not certified: it is precise for the quotient, but Storm has computed that in floating-point "
    "decision diagrams"
)


def build_quotient(bound: BoundModel, needs: Needs, supervisor: Supervisor) -> Built:
    if (instance := bound.instance) is None:
        raise UnfitEngineError(f"--engine symbolic cannot be used: {bound.source.name} lists its states one by one")
    for name, variable in instance.variables.items():
        if (variable.low, variable.high) == UNBOUNDED:
            raise UnfitEngineError(located(variable.place, f"--engine symbolic needs a range for {name}"))
    for _, _, (name, _, place) in instance.synchronous_writes():
        message = f"--engine symbolic lets no command with an action change a global variable such as {name}"
        raise UnfitEngineError(located(place, message))
    model = _Quotient(Canonical(instance, DiagramWriter, rationals=needs.exact), needs).built(supervisor)
    return Built(model, StormChecker(model))


class _Rewards(StormRewards):
    def are_enough(self, number: int, by_transition: bool) -> bool:
        if by_transition and self.mixes_actions(number):
            raise InputError(
                "--engine symbolic keeps only the average reward of a state's actions, which will not do under a "
                "condition or with a bound on rewards"
            )
        return True

    def steps(self, model: BuiltModel, numbers: Collection[int], exact: bool) -> Steps:
        names = {each: f"r{each - 1}" for each in numbers if self.are_enough(each, by_transition=True)}
        return listed_steps(model.space, names, exact)


class _Quotient:
    """One build. The audit's conditions are searched for in the diagrams, since as labels they would split states."""

    def __init__(self, canonical: Canonical, needs: Needs) -> None:
        self.canonical, self.needs = canonical, needs
        # Storm's own two labels do not survive in a quotient.
        built_in = {"init": canonical.initial_condition, "deadlock": canonical.deadlock_condition}
        self._definitions = built_in | canonical.instance.labels
        wanted = dict(wanted_conditions(canonical, needs, self._definitions))
        self._texts = {expr: canonical.writer.text(checked) for expr, checked in wanted.items()}
        self._failures = {expr: canonical.failures(checked) for expr, checked in wanted.items()}
        self._labels = label_names(self._texts)
        failing = [watch.condition for watch in self._failures.values() if watch.hazards]
        self._searched = [canonical.deadlock_condition, *watched_conditions(canonical, needs), *failing]

    def built(self, supervisor: Supervisor) -> BuiltModel:
        """The model. Storm would multiply the rewards of actions by the ranges of global variables, so it gets none."""
        canonical, needs = self.canonical, self.needs
        text = canonical.text(list(self._labels)) + (canonical.rewards_by_states() if needs.rewards else "")
        variant = "\n".join([str(needs.exact), text, *map(canonical.writer.text, self._searched)])
        space = supervisor.state_space(variant, lambda: self._with_enough_memory(text), lambda it: it)
        search = partial(self._found, space.extras["found"])

        def condition(expr: Expr) -> Bools | None:
            if expr not in self._texts:
                return None
            require_none(canonical, self._failures[expr], search)
            return space.labels[self._labels[self._texts[expr]]]

        return program_model(
            replace(space, labels={"init": space.labels["init"]}),
            _Rewards(canonical, lambda _, expr: search(expr)),
            in_rationals=_not_in_rationals,
            label_definitions=self._definitions,
            conditions=condition,
            missing_variable=self._missing_variable,
            caveats=[] if needs.exact else [_CAVEAT],
            full_size=space.extras["full_size"],
            has_uncounted_deadlocks=search(canonical.deadlock_condition) is not None,
        )

    def _found(self, found: list[dict[str, int | bool] | None], condition: Expr) -> State | None:
        values = found[self._searched.index(condition)]
        return None if values is None else {name: np.array([value]) for name, value in values.items()}

    def _missing_variable(self, use: Name, _: list[str]) -> InputError:
        self.canonical.instance.checked(use)
        return use.error(
            f"{use.name} has no value in the quotient of --engine symbolic, which keeps only conditions that are true "
            "or false in every state"
        )

    def _with_enough_memory(self, text: str) -> StateSpace:
        """The quotient, tried with ever larger tables. Small ones are much faster, and full ones end the process."""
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
        with parsed(self.canonical, text) as program:
            model = stormpy.build_symbolic_model[number](program, environment=environment)
            search = _Search(model, program, self.canonical.instance, self.canonical.writer.names)
            found = [search.least_state(self.canonical.writer.text(each)) for each in self._searched]
            audit(self.canonical, partial(self._found, found))
            kept = [f'"{name}"' for name in sorted(self._labels.values())]
            kept += [f'R{{"{each.name}"}}=? [ C<=1 ]' for each in program.reward_models]
            formulas = [stormpy.parse_property(each) for each in kept or ["true"]]
            quotient = perform_bisimulation(model, formulas, quotient_format=QuotientFormat.SPARSE)
        space = export.rational_state_space(quotient) if self.needs.exact else export.state_space(quotient)
        extras = {"found": found, "full_size": model.nr_states if model.nr_states < _OVERFLOW else 0}
        return replace(space, rewards=_with_step_rewards(space.rewards), extras=extras)


def _not_in_rationals() -> StateSpace:
    raise LimitError("the quotient is in doubles; use --exact")


def _with_step_rewards(built: Mapping[str, Mapping[str, np.ndarray]]) -> dict[str, dict[str, np.ndarray]]:
    """The rewards of states and of steps, from the structures of `Canonical.rewards_by_states`."""
    of = {name: parts[OF_STATES] for name, parts in built.items()}
    return {
        name: {OF_STATES: of[name], OF_STEPS: of[f"s{name[1:]}"] / np.where(of["t"] == 0, 1, of["t"])}
        for name in of
        if name.startswith("r")
    }


class _Search:
    """A search in a symbolic model, whose sets of states stormpy lets us neither list nor count."""

    def __init__(self, model: Any, program: Any, instance: Instance, names: Mapping[str, str]) -> None:
        self._model, self._variables, self._names = model, instance.variables, names
        self._parser = stormpy.expressions.ExpressionParser(program.expression_manager)
        self._parser.set_identifier_mapping({each.name: each.get_expression() for each in program.variables})

    def least_state(self, condition: str) -> dict[str, int | bool] | None:
        """The least state that meets a condition, found by bisection, one variable after the other."""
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
        """Whether a state meets it. A diagram of one node is empty or full, and neither half of the states is full."""
        half = next((self._at_most(name, each.low) for name, each in self._variables.items()), "(v0 <= 0)")
        texts = (f"{condition} & {half}", f"{condition} & (!{half})")
        return any(self._model.get_states(self._parser.parse_from_string(text)).node_count > 1 for text in texts)

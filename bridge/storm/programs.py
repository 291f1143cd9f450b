"""Models in the PRISM language, which Storm builds from their canonical text."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import stormpy

from bridge.host import Needs
from bridge.language.audit import audit, audited_reward
from bridge.language.canonical import Canonical
from bridge.language.instance import Instance
from bridge.language.ranges import BOOLEAN
from bridge.language.writing import StormWriter
from bridge.properties.syntax import Expr
from bridge.storm import assembly
from bridge.storm.model import StormModel
from bridge.storm.quiet import as_file, storm_call
from ubacore import Chain
from ubacore.embedding import Bools, Ints
from ubacore.errors import InputError


class StormProgram:
    def __init__(self, instance: Instance) -> None:
        self._instance, self.notes, self.definition = instance, instance.notes, instance.definition

    def build(self, needs: Needs) -> StormModel:
        return _ProgramModel(Canonical(self._instance, StormWriter, rationals=needs.exact), needs)


class _ProgramModel(StormModel):
    """Conditions that will be needed become labels, which Storm evaluates as it builds."""

    def __init__(self, canonical: Canonical, needs: Needs) -> None:
        self._canonical, self._instance, self._needs = canonical, canonical.instance, needs
        conditions = self._conditions(needs)
        self._labels = {expr: f"e{number}" for number, group in enumerate(conditions.values()) for expr in group}
        model = self._built(canonical.text(list(conditions), rewards=needs.rewards), needs.variables)
        super().__init__(model, self._instance.source, exact=self._instance.exact)
        self.caveats = audit(canonical, self)
        assembly.restore_rewards_in_deadlocks(model, lambda: self._built(canonical.text(rewards=True, idle=True)))

    def _conditions(self, needs: Needs) -> dict[str, list[Expr]]:
        """Their texts, each with the expressions that have it."""
        canonical, labels = self._canonical, self._instance.labels
        watches = [canonical.hazards, canonical.doubts, *(canonical.reward_hazards if needs.rewards else ())]
        texts = {watch.condition: canonical.writer.text(watch.condition) for watch in watches if watch.hazards}
        wanted = [labels.get(each.value) if each.op == "label" else each for each in needs.expressions]
        for expr in filter(None, [*wanted, *(labels.values() if needs.all_labels else ())]):
            # Anything else is evaluated from the variables, which gives better messages.
            with contextlib.suppress(InputError):
                checked = self._instance.checked(expr)
                if canonical.ranges.kind(checked) == BOOLEAN and not canonical.ranges.may_fail(checked):
                    texts[expr] = canonical.writer.text(checked)
        conditions: dict[str, list[Expr]] = {}
        for expr, text in texts.items():
            conditions.setdefault(text, []).append(expr)
        return conditions

    def _built(self, text: str, valuations: bool = False) -> Any:
        options = stormpy.BuilderOptions()
        options.set_build_all_labels()
        options.set_build_all_reward_models()
        options.set_add_overlapping_guards_label(self._needs.rewards)
        options.set_build_state_valuations(valuations)
        with as_file(text.encode(), "prism") as path, storm_call(self._instance.source, self._canonical.in_users_terms):
            program = stormpy.parse_prism_program(path, prism_compatibility=True, simplify=False)
            return stormpy.build_model[stormpy.Rational if self._needs.exact else float](program, options=options)

    def in_rationals(self) -> Any:
        return _ProgramModel(Canonical(self._instance, StormWriter, rationals=True), Needs(exact=True)).storm

    def with_valuations(self) -> Any:
        return self._built(self._canonical.text(), valuations=True)

    def variable_names(self, found: list[str]) -> dict[str, str]:
        return self._canonical.writer.names

    def label_of(self, expr: Expr) -> str | None:
        return self._labels.get(expr)

    def _has_only_labels(self) -> bool:
        return False

    def label_names(self) -> Iterable[str]:
        return {"init", "deadlock", *self._instance.labels}

    def label(self, expr: Expr) -> Bools:
        if definition := self._instance.labels.get(expr.value):
            return self.values(definition, np.arange(self.size, dtype=np.int32))
        return super().label(expr)

    def reward_names(self) -> list[str]:
        return [f"r{index}" for index in range(len(self._instance.rewards))]

    def reward_number(self, use: Expr, selector: str) -> int:
        number = audited_reward(self._canonical, self, use, selector)
        if use.op == "bound" and self._mixes_actions(number):
            raise use.error("Storm averages the rewards of actions that are enabled together, so it cannot bound them")
        return number

    def _mixes_actions(self, reward: int) -> bool:
        actions = {command.action for commands in self._instance.modules.values() for command in commands}
        on_actions = any(item.action is not None for item in self._instance.rewards[reward - 1].items)
        return on_actions and len(actions) > 1 and bool(self.states_with("overlap_guards").any())

    def new_chain(self, ptr: Ints, target: Ints, weights: np.ndarray) -> Chain:
        """The audit has checked each command's sum. Under synchronisation, their deviations from 1 add up."""
        return Chain.from_rows(ptr, target, weights, rates=True, entry_error=self._canonical.entry_error)

"""Models in the PRISM language or JANI, which Storm builds from their canonical text."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import stormpy

from bridge.building.builder import Builder
from bridge.expressions.nodes import Bound, Expr, Label
from bridge.host import Needs
from bridge.language.audit import State, audit, audited_reward, least_state
from bridge.language.canonical import Canonical
from bridge.language.instance import Instance
from bridge.language.writing import StormWriter
from bridge.models.earnings import Earnings
from bridge.models.rewarding import computed_earnings
from bridge.models.state_space import StateSpace, row_sums
from bridge.properties.rewards import RewardUse
from bridge.storm import assembly, export
from bridge.storm.model import StormModel
from bridge.storm.quiet import as_file, storm_call
from ubacore import Chain
from ubacore.embedding import Bools
from ubacore.errors import InputError


class ProgramModel(StormModel):
    """Conditions that will be needed become labels, which Storm evaluates as it builds."""

    dialect: type[StormWriter] = StormWriter

    def __init__(self, instance: Instance, needs: Needs, builder: Builder) -> None:
        self.canonical = Canonical(instance, self.dialect, rationals=needs.exact)
        self.instance, self.needs, self.builder = instance, needs, builder
        conditions = self._conditions()
        self.labels = {expr: f"e{number}" for number, group in enumerate(conditions.values()) for expr in group}
        """Storm's name for each of those conditions."""
        space = self.built(list(conditions))
        super().__init__(space, instance.source, exact=instance.exact)
        self.caveats, self.transients = audit(self.canonical, self.search), instance.transients

    def wanted_conditions(self) -> list[Expr]:
        labels = self.instance.labels
        wanted = [labels.get(each.name) if isinstance(each, Label) else each for each in self.needs.expressions]
        return [*filter(None, wanted), *(labels.values() if self.needs.all_labels else ())]

    def watched_conditions(self) -> list[Expr]:
        canonical = self.canonical
        watches = [canonical.hazards, canonical.doubts, *(canonical.reward_hazards if self.needs.rewards else ())]
        return [watch.condition for watch in watches if watch.hazards]

    def _conditions(self) -> dict[str, list[Expr]]:
        """Their texts, each with the expressions that have it."""
        canonical = self.canonical
        texts = {expr: canonical.writer.text(expr) for expr in self.watched_conditions()}
        for expr in self.wanted_conditions():
            # Anything else is evaluated from the variables, which gives better messages.
            with contextlib.suppress(InputError):
                checked = self.instance.checked(expr)
                if canonical.ranges.is_boolean(checked) and self.may_be_a_label(checked):
                    texts[expr] = canonical.writer.text(checked)
        conditions: dict[str, list[Expr]] = {}
        for expr, text in texts.items():
            conditions.setdefault(text, []).append(expr)
        return conditions

    def may_be_a_label(self, condition: Expr) -> bool:
        return not self.canonical.ranges.may_fail(condition)

    def built(self, labels: list[str]) -> StateSpace:
        return self._built(self.canonical.text(labels, rewards=self.needs.rewards), self.needs.variables)

    def _built(self, text: str, valuations: bool) -> StateSpace:
        def build() -> Any:
            model = self._explored(text, valuations)
            assembly.restore_rewards_in_deadlocks(
                model, lambda: self._explored(self.canonical.text(rewards=True, idle=True), valuations=False)
            )
            return model

        return self.builder.state_space(f"{self.needs.exact} {valuations} {text}", build, export.state_space)

    def _explored(self, text: str, valuations: bool) -> Any:
        options = stormpy.BuilderOptions()
        options.set_build_all_labels()
        options.set_build_all_reward_models()
        options.set_add_overlapping_guards_label(self.needs.rewards)
        options.set_build_state_valuations(valuations)
        with self.parsed(text) as program:
            return stormpy.build_model[stormpy.Rational if self.needs.exact else float](program, options=options)

    @contextlib.contextmanager
    def parsed(self, text: str) -> Any:
        """Storm's program. Inside, its errors are put in the user's terms."""
        with as_file(text.encode()) as path, storm_call(self.instance.source, self.canonical.in_users_terms):
            yield stormpy.parse_prism_program(path, prism_compatibility=True, simplify=False)

    def search(self, condition: Expr) -> State | None:
        return least_state(self, condition)

    def in_rationals(self) -> StateSpace:
        return ProgramModel(self.instance, Needs(rewards=self.needs.rewards, exact=True), self.builder).space

    def with_valuations(self) -> StateSpace:
        return self.space if self.needs.variables else self._built(self.canonical.text(), valuations=True)

    def variable_names(self, found: list[str]) -> dict[str, str]:
        return self.canonical.writer.names

    def label_of(self, expr: Expr) -> str | None:
        return self.labels.get(expr)

    def has_only_labels(self) -> bool:
        return False

    def label_names(self) -> Iterable[str]:
        return {"init", "deadlock", *self.instance.labels}

    def label(self, expr: Label) -> Bools:
        if definition := self.instance.labels.get(expr.name):
            return self.values(definition, np.arange(self.size, dtype=np.int32))
        return super().label(expr)

    def reward_names(self) -> list[str]:
        return [f"r{index}" for index in range(len(self.instance.rewards))]

    def reward_number(self, use: RewardUse) -> int:
        number = audited_reward(self.canonical, self.search, use)
        if isinstance(use, Bound) and self.mixes_actions(number):
            raise use.error("Storm averages the rewards of actions that are enabled together, so it cannot bound them")
        return number

    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None:
        self.instance.require_rewards_by_transition(number, by_transition)
        if self.canonical.is_harmless_reward(number - 1) and not (by_transition and self.mixes_actions(number)):
            return self.storms_earnings(number, exact)
        return computed_earnings(self.canonical, number - 1, self.variables(), self.chain(exact), exact, by_transition)

    def storms_earnings(self, number: int, exact: bool) -> Earnings | None:
        """Where commands overlap in a DTMC, Storm takes the probabilities of each to sum to exactly 1."""
        if (earnings := super().earnings(number, exact, by_transition=False)) is None:
            return None
        space, on_leaving = self.space_for(exact), earnings.on_leaving
        if on_leaving is not None and not self.continuous_time and "overlap_guards" in space.labels:
            sums = row_sums(space.ptr, space.fractions if exact and space.fractions is not None else space.weights)
            on_leaving = np.where(space.labels["overlap_guards"], on_leaving / sums, on_leaving)
        return earnings._replace(on_leaving=on_leaving, error=self.canonical.reward_error(number - 1))

    def mixes_actions(self, reward: int) -> bool:
        """Whether some state may have a choice of actions that earn different rewards."""
        actions = {command.action for commands in self.instance.modules.values() for command in commands}
        on_actions = any(item.action is not None for item in self.instance.rewards[reward - 1].items)
        overlaps = self.space.labels.get("overlap_guards")
        return on_actions and len(actions) > 1 and (overlaps is None or bool(overlaps.any()))

    def new_chain(self, weights: np.ndarray) -> Chain:
        """The audit has checked each command's sum. Under synchronisation, their deviations from 1 add up."""
        space = self.space
        return Chain.from_rows(space.ptr, space.target, weights, rates=True, entry_error=self.canonical.entry_error)

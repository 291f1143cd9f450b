"""Models in the PRISM language or JANI, which Storm builds from their canonical text.

The conditions that will be needed become labels, which Storm evaluates as it builds. Valuations slow the build down, so
they are made only when something turns out to need them.
"""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import stormpy

from bridge.building.supervisor import Supervisor
from bridge.expressions import Expr, Label
from bridge.host import Needs
from bridge.language.canonical import Canonical
from bridge.language.instance import Instance
from bridge.language.writing import StormWriter
from bridge.models.built import BuiltModel
from bridge.models.earnings import Earnings, Signed, listed_earnings
from bridge.models.reward_sources import ProgramRewards, program_model
from bridge.models.state_space import OnDemand, StateSpace, row_sums
from bridge.storm import assembly, export
from bridge.storm.quiet import as_file, storm_call
from ubacore.embedding import Bools
from ubacore.errors import InputError

_OVERLAPS = "overlap_guards"


def built_program(instance: Instance, needs: Needs, supervisor: Supervisor) -> BuiltModel:
    canonical = Canonical(instance, StormWriter, rationals=needs.exact)
    texts = {each: canonical.writer.text(each) for each in watched_conditions(canonical, needs)}
    for expr, checked in wanted_conditions(canonical, needs, instance.labels):
        # The variables give a better message for one that can fail, and the right value for one with large integers.
        if not canonical.ranges.may_fail(checked) and canonical.ranges.fits_doubles(checked):
            with contextlib.suppress(InputError):
                texts[expr] = canonical.writer.text(checked)
    labels = label_names(texts)
    space = _built(canonical, canonical.text(list(labels), rewards=needs.rewards), needs, supervisor)

    @functools.cache
    def valuations() -> StateSpace:
        if needs.variables:
            return space
        return _built(canonical, canonical.text(), replace(needs, variables=True), supervisor)

    def column(name: str) -> np.ndarray:
        return valuations().variables[name]

    variables = OnDemand({ours: partial(column, its) for ours, its in canonical.writer.names.items()})
    return program_model(
        replace(space, variables=variables),
        StormRewards(canonical, overlaps=space.labels.get(_OVERLAPS)),
        in_rationals=lambda: built_program(instance, Needs(rewards=needs.rewards, exact=True), supervisor).space,
        conditions=lambda expr: space.labels[labels[texts[expr]]] if expr in texts else None,
    )


def watched_conditions(canonical: Canonical, needs: Needs) -> list[Expr]:
    """The conditions that the audit will search for."""
    watches = [canonical.hazards, canonical.doubts, canonical.large_integers]
    watches += canonical.reward_hazards if needs.rewards else []
    return [watch.condition for watch in watches if watch.hazards]


def wanted_conditions(canonical: Canonical, needs: Needs, labels: Mapping[str, Expr]) -> Iterator[tuple[Expr, Expr]]:
    """The Boolean expressions that the properties will ask for, each with its form for this model."""
    wanted = [labels.get(each.name) if isinstance(each, Label) else each for each in needs.expressions]
    for expr in (*filter(None, wanted), *(labels.values() if needs.all_labels else ())):
        with contextlib.suppress(InputError):
            if canonical.ranges.is_boolean(checked := canonical.instance.checked(expr)):
                yield expr, checked


def label_names(texts: Mapping[Expr, str]) -> dict[str, str]:
    """The name that `Canonical.text` gives to each of these texts, if it gets them in this order."""
    return {text: f"e{number}" for number, text in enumerate(dict.fromkeys(texts.values()))}


@contextlib.contextmanager
def parsed(canonical: Canonical, text: str) -> Iterator[Any]:
    """Storm's program. Inside, its errors are put in the user's terms."""
    with as_file(text.encode()) as path, storm_call(canonical.instance.source, canonical.in_users_terms):
        yield stormpy.parse_prism_program(path, prism_compatibility=True, simplify=False)


def _built(canonical: Canonical, text: str, needs: Needs, supervisor: Supervisor) -> StateSpace:
    def explored(text: str, valuations: bool) -> Any:
        options = stormpy.BuilderOptions()
        options.set_build_all_labels()
        options.set_build_all_reward_models()
        options.set_add_overlapping_guards_label(needs.rewards)
        options.set_build_state_valuations(valuations)
        with parsed(canonical, text) as program:
            return stormpy.build_model[stormpy.Rational if needs.exact else float](program, options=options)

    def build() -> Any:
        model = explored(text, needs.variables)
        assembly.restore_rewards_in_deadlocks(model, lambda: explored(canonical.text(rewards=True, idle=True), False))
        return model

    return supervisor.state_space(f"{needs.exact} {needs.variables} {text}", build, export.state_space)


@dataclass(frozen=True)
class StormRewards(ProgramRewards):
    """A program's rewards as Storm has built them, wherever those are accurate and say enough."""

    overlaps: Bools | None = None
    """The states in which several commands are enabled, if they are known."""

    def earnings(self, model: BuiltModel, number: int, exact: bool, by_transition: bool) -> Signed:
        self.canonical.instance.require_rewards_by_transition(number, by_transition)
        if not self.are_enough(number, by_transition):
            return super().earnings(model, number, exact, by_transition)
        space = model.space_for(exact)
        signed = listed_earnings(space, f"r{number - 1}", model.chain(exact), exact)
        return {sign: self._mended(model, space, each, number) for sign, each in signed.items()}

    def _mended(self, model: BuiltModel, space: StateSpace, earnings: Earnings, number: int) -> Earnings:
        on_leaving = earnings.on_leaving
        if on_leaving is not None and not model.continuous_time and self.overlaps is not None:
            # Where commands overlap, Storm takes the probabilities of each to sum to exactly 1.
            fractions = space.fractions if on_leaving.dtype == object else None
            sums = row_sums(space.ptr, space.weights if fractions is None else fractions)
            on_leaving = np.where(self.overlaps, on_leaving / sums, on_leaving)
        return earnings._replace(on_leaving=on_leaving, error=self.canonical.reward_error(number - 1))

    def are_enough(self, number: int, by_transition: bool) -> bool:
        return self.canonical.is_harmless_reward(number - 1) and not (by_transition and self.mixes_actions(number))

    def mixes_actions(self, number: int) -> bool:
        """Whether some state may have a choice of actions that earn different rewards."""
        on_actions = any(item.action is not None for item in self.canonical.instance.rewards[number - 1].items)
        return on_actions and len(self.canonical.actions) > 1 and (self.overlaps is None or bool(self.overlaps.any()))

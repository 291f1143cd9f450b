"""The two kinds of `RewardSource`, each with the built model that has it: of a file's lists, and of a program."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bridge.expressions import Bound, Expr, walk
from bridge.language.audit import State, audit, require_none
from bridge.language.canonical import Canonical
from bridge.messages import unknown_variable
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.models.earnings import Signed, Steps, listed_earnings, listed_steps
from bridge.models.rewarding import computed_earnings, computed_steps
from bridge.models.state_space import StateSpace
from bridge.properties.rewards import RewardUse, selected_reward
from ubacore.errors import InputError, UbaError


@dataclass(frozen=True)
class ListedRewards:
    """The structures that a state space lists under these `keys`."""

    keys: list[str]
    remarks: list[dict[str, Any]] | None = None
    """What the reader of explicit files says of each. Without them, the keys are the names, and have no order."""

    def number(self, model: BuiltModel, use: RewardUse) -> int:
        if self.remarks is None:
            return selected_reward(use, self.keys, are_ordered=False)
        number = selected_reward(use, [each["name"] for each in self.remarks], are_ordered=True)
        if error := self.remarks[number - 1].get("error"):
            raise InputError(error)
        return number

    def earnings(self, model: BuiltModel, number: int, exact: bool, by_transition: bool) -> Signed:
        signed = listed_earnings(model.space_for(exact), self.keys[number - 1], model.chain(exact), exact)
        caveat = self.remarks[number - 1].get("caveat", "") if self.remarks else ""
        return {sign: each._replace(caveat=caveat) for sign, each in signed.items()}

    def steps(self, model: BuiltModel, numbers: Collection[int], exact: bool) -> Steps:
        return listed_steps(model.space_for(exact), {each: self.keys[each - 1] for each in numbers}, exact)


@dataclass(frozen=True)
class ProgramRewards:
    """The structures of a program, which are computed from the variables."""

    canonical: Canonical
    search: Callable[[BuiltModel, Expr], State | None] = BuiltModel.least_state

    def number(self, model: BuiltModel, use: RewardUse) -> int:
        canonical, number = self.canonical, self.canonical.instance.reward_number(use)
        canonical.instance.require_rewards_by_transition(number, is_needed=isinstance(use, Bound))
        require_none(canonical, canonical.reward_hazards[number - 1], partial(self.search, model))
        return number

    def earnings(self, model: BuiltModel, number: int, exact: bool, by_transition: bool) -> Signed:
        self.canonical.instance.require_rewards_by_transition(number, by_transition)
        return computed_earnings(self.canonical, number - 1, model, exact, by_transition)

    def steps(self, model: BuiltModel, numbers: Collection[int], exact: bool) -> Steps:
        for number in numbers:
            self.canonical.instance.require_rewards_by_transition(number, is_needed=True)
        return computed_steps(self.canonical, model, numbers, exact)


def explicit_model(space: StateSpace, bound: BoundModel) -> BuiltModel:
    """The model of explicit files or of a chain, with its sums checked. Its fractions are used only when needed."""
    source, is_typed = bound.source, space.extras.get("declares_type", True)
    model = BuiltModel(
        name=source.companions[0].path if source.companions else source.name,
        names=source.names,
        entry_error=space.extras.get("entry_error"),
        space=space if bound.options.exact else replace(space, fractions=None),
        rewards=ListedRewards(list(space.rewards), space.extras["rewards"]),
        exact=bound.options.exact,
        in_rationals=lambda: space,
        advice_on_sums="" if is_typed else "; if these are rates, make 'ctmc' the first line",
    )
    model.chain()
    return model


def program_model(space: StateSpace, rewards: ProgramRewards, **fields: Any) -> BuiltModel:
    """The audited model of a program whose canonical text has been built. `fields` are further ones of its own."""
    canonical, instance = rewards.canonical, rewards.canonical.instance
    defaults: dict[str, Any] = {
        "label_definitions": instance.labels,
        "missing_variable": partial(unknown_variable, advice="it declares none"),
    }
    model = BuiltModel(
        name=instance.source,
        space=replace(space, labels=space.built_in_labels),
        rewards=rewards,
        exact=instance.exact,
        entry_error=canonical.entry_error,
        transients=instance.transients,
        has_large_integers=partial(_has_large_integers, canonical),
        **defaults | fields,
    )
    model.caveats[:0] = audit(canonical, partial(rewards.search, model))
    return model


def _has_large_integers(canonical: Canonical, expr: Expr) -> bool:
    try:
        checked, ranges = canonical.instance.checked(expr), canonical.ranges
    except UbaError:  # Evaluating it gives the better message.
        return False
    return not ranges.fits_doubles(checked) and not any(map(ranges.is_real, walk(checked)))

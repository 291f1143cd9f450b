"""The builder: from a bound model to a built one, in this process."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bridge.building.supervisor import Supervisor
from bridge.compiled import search
from bridge.compiled.checker import HostCopy
from bridge.compiled.columns import Columns
from bridge.compiled.expanding import HAZARD, Expansion, expansion
from bridge.compiled.exploring import Exploration
from bridge.compiled.packing import Packing
from bridge.compiled.terms import overflow_message
from bridge.expressions import Expr, Label
from bridge.host import Built, Host, Needs, UnfitEngineError
from bridge.language.audit import State, audit, require_none
from bridge.language.canonical import Canonical
from bridge.language.writing import Writer
from bridge.messages import describe_state
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.models.replaying import exact_weights
from bridge.models.reward_sources import ProgramRewards, program_model
from bridge.models.state_space import OnDemand, StateSpace
from ubacore.embedding import Memo
from ubacore.errors import InputError, LimitError
from ubacore.runtime import jit, linking
from ubacore.runtime.memory import require_room

_LONG_TEXT = 2_000_000
"""The characters of IR from which LLVM takes so long that it runs in a child, where the time limit can stop it."""
_WORTH_OPTIMISING = 25
"""The time of the search, over that of compiling quickly, after which a short model is compiled to faster code."""
_SPARE_BYTES = 200 * 2**20
"""More than the search can fill between two of its pauses."""
_UNDERFLOW = (
    "a product of synchronised rates is too small for doubles, so the result is not certified; --exact avoids that"
)


def build(host: Host, bound: BoundModel, needs: Needs, supervisor: Supervisor) -> Built:
    if (instance := bound.instance) is None:
        raise UnfitEngineError(f"--engine compiled cannot be used: {bound.source.name} lists its states one by one")
    jit.load_at_once()
    canonical, packing = Canonical(instance, Writer, rationals=needs.exact), Packing(instance.variables)
    shared = None
    if (space := supervisor.stored(variant := f"exact={needs.exact}")) is None:
        search_ = partial(_searched, bound, canonical, packing, supervisor)
        space, shared = _in_a_sweep(bound, needs.varied, search_) if needs.varied else (search_(), None)
        supervisor.store(variant, space)
    model = _model_of(space, canonical, packing, shared)
    for expr in needs.expressions:  # As a host does, so that properties under a time limit need not repeat it.
        if condition := instance.labels.get(expr.name) if isinstance(expr, Label) else expr:
            with contextlib.suppress(InputError):
                model.conditions(condition)
    return Built(model, HostCopy(host, bound, needs, supervisor))


def _searched(bound: BoundModel, canonical: Canonical, packing: Packing, supervisor: Supervisor) -> StateSpace:
    code = expansion(canonical, packing)
    with supervisor.in_this_process() as on_progress:
        return _Search(canonical, packing, code, supervisor).finished(bound, on_progress)


def _in_a_sweep(
    bound: BoundModel, varied: tuple[str, ...], search: Callable[[], StateSpace]
) -> tuple[StateSpace, Memo | None]:
    """The states of an earlier point with new weights if that will do, and what they share with it."""
    from bridge.compiled.family import family_of, founded

    if (family := family_of(bound)) is not None and (space := family.space_of(bound)) is not None:
        return space, family.shared
    family = founded(bound, varied, space := search(), family)
    return space, family.shared if family else None


class _Search:
    def __init__(self, canonical: Canonical, packing: Packing, code: Expansion, supervisor: Supervisor) -> None:
        self._canonical, self._packing, self._code, self._supervisor = canonical, packing, code, supervisor

    def finished(self, bound: BoundModel, on_progress: Callable[[str], None]) -> StateSpace:
        """The state space, with the variables still packed."""
        instance, limits = self._canonical.instance, bound.options.limits
        if instance.initial is None:
            initial = self._packing.packed(
                {name: np.array([each.initial]) for name, each in instance.variables.items()}, 1
            )
        else:
            from bridge.compiled.initial import initial_states

            initial = initial_states(
                self._canonical, self._packing, limits, partial(on_progress, "listing initial states")
            )
        on_progress("compiling the model")
        start, library = jit.clock(), self._compiled(level=0)
        optimise_at = jit.clock() + _WORTH_OPTIMISING * (jit.clock() - start)
        optimise_at = optimise_at if len(self._code.text) < _LONG_TEXT / 4 else math.inf
        exploration = Exploration(initial, bound.most_states, self._code.most_moves, instance.continuous_time)
        while not exploration.is_finished:
            if not exploration.go_on(library.address("expand")):
                raise self._failure(exploration)
            _, done, found, _ = exploration.progress
            limits.require("product_states", found, f"{instance.source}: the number of states")
            on_progress(f"building the model: {found:,} states, {found - done:,} of them to explore")
            require_room(_SPARE_BYTES if found > 1_000_000 else 0)
            if jit.clock() > optimise_at and not exploration.is_finished:
                library, optimise_at = self._compiled(level=2), math.inf
        return exploration.space()

    def _compiled(self, level: int) -> linking.Library:
        work = partial(linking.code_of, self._code.text, level)
        return linking.Library(self._supervisor.run(work) if len(self._code.text) > _LONG_TEXT else work())

    def _failure(self, exploration: Exploration) -> InputError:
        """The error of the state at which the search has stopped."""
        status, number, _, _ = exploration.progress
        state, canonical = self._packing.values_in(exploration.states[number]), self._canonical
        if status == HAZARD:
            require_none(canonical, canonical.hazards, lambda _: state)
        if status == search.INFINITE_RATE:
            where = describe_state(state, 0)
            return InputError(f"{canonical.instance.source}: in state {where}, the rates are too large for doubles")
        return self._code.overflows[-status - 1].error(overflow_message(describe_state(state, 0)))


def _model_of(space: StateSpace, canonical: Canonical, packing: Packing, shared: Memo | None) -> BuiltModel:
    states, instance = space.extras["states"], canonical.instance
    if states.shape != (space.size, packing.width):
        raise LimitError(f"the cache's entry for {instance.source} does not fit it; empty the cache")

    def least_state(model: BuiltModel, condition: Expr) -> State | None:
        """The same as the model's, except for the hazards, which the search has ruled out."""
        return None if condition is canonical.hazards.condition else model.least_state(condition)

    def in_rationals() -> StateSpace:
        exact = canonical if canonical.rationals else Canonical(instance, Writer, rationals=True)
        audit(exact, partial(least_state, model))
        return replace(model.space, fractions=exact_weights(exact, model))

    columns = Columns(canonical, packing, states, shared)
    variables = OnDemand({name: partial(packing.column, states, name) for name in instance.variables})
    has_lost_digits = space.extras["has_underflowed"] and instance.continuous_time and not instance.exact
    model = program_model(
        replace(space, variables=variables, extras={"states": states}),
        ProgramRewards(canonical, least_state),
        in_rationals=in_rationals,
        shared=shared,
        conditions=columns.condition,
        safe_column=columns.safely,
        caveats=[f"{instance.source}: {_UNDERFLOW}"] if has_lost_digits else [],
    )
    model.entry_error = max(canonical.entry_error, space.extras.get("error", 0.0))
    return model

"""Asking Storm for the values of one operator, round the faults that we know of."""

import contextlib
import re
import secrets
import time
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import stormpy

from bridge.expressions import Apply, Bound, Expr, Literal, Op, Query, nodes, op_of
from bridge.expressions.printing import identity, to_text, unbracketed
from bridge.host import Callbacks, HostSettings
from bridge.models.state_space import StateSpace
from bridge.properties.for_hosts import native_text
from bridge.properties.paths import bounds_of, can_be_split, temporal_operators
from bridge.properties.rewards import uses_rewards, with_reward
from bridge.storm import assembly, export
from bridge.storm.quiet import storm_call
from ubacore.embedding import Bools, Ints

_DEFAULT_PRECISION = 1e-6


class _Question(NamedTuple):
    """One operator in Storm's language. Its state formulas have become labels."""

    query: Query
    text: str
    labels: dict[str, Bools]


class Native:
    """Storm's copy of a state space."""

    def __init__(self, space: StateSpace, reward_names: list[str]) -> None:
        self._space = replace(space, labels=space.built_in_labels, variables={}, extras={})
        self.is_exact, self._reward_names = space.fractions is not None, reward_names
        self._continuous_time = space.exit_rates is not None

    @cached_property
    def model(self) -> Any:
        return assembly.for_checker(self._space, self.is_exact)

    def by_sign(self, query: Query) -> list["Native"]:
        """This copy; or one for the gains and one for the losses, since Storm's sound methods are wrong on those."""
        if query.kind != "R" or self.is_exact:
            return [self]
        parts = self._space.rewards[key := self._reward_names[int(query.selector) - 1]]
        if not any((each < 0).any() for each in parts.values()):
            return [self]
        signed = ({key: {part: np.maximum(sign * each, 0) for part, each in parts.items()}} for sign in (1, -1))
        return [Native(replace(self._space, rewards=each), self._reward_names) for each in signed]

    def question(self, query: Query, bridge: Callbacks) -> _Question:
        _require_supported(query, self._continuous_time)
        names: dict[str, str] = {}
        labels: dict[str, Bools] = {}
        prefix = f"uba_{secrets.token_hex(4)}_"

        def as_label(expr: Expr) -> str | None:
            """The label for a state formula. Equal ones share it, since Storm's automata grow with each atom."""
            if expr is goal:
                return unbracketed(to_text(expr, lambda each: None if each is goal else as_label(each)))
            if expr is named or expr.is_path or isinstance(expr, Literal | Bound | nodes.Measure):
                return None
            if op_of(expr) is Op.NOT and not isinstance(expr.args[0], Literal):
                return None
            if isinstance(expr, Apply) and expr.op in (Op.AND, Op.OR) and can_be_split(expr):
                return None
            if (text := identity(expr)) not in names:
                names[text] = f"{prefix}{len(names)}"
                labels[names[text]] = bridge.truth(expr, np.arange(self._space.size, dtype=np.int32))
            return f'"{names[text]}"'

        named = self._with_reward_names(query)
        body = named.args[0]  # Storm takes no brackets round the F of a conditional reward.
        is_given = query.kind != "P" and isinstance(body, nodes.Conditional) and _is_eventually(body.event)
        goal = body.args[0] if is_given else None
        return _Question(query, native_text(named, self._continuous_time, _lacks, as_label), labels)

    def _with_reward_names(self, expr: Expr) -> Expr:
        """The operator with Storm's names for its rewards. Those that are nested in it stay as they are."""
        own = [arg for arg in expr.args if arg.is_path or isinstance(arg, Bound | nodes.Measure)]
        expr = expr.with_args([self._with_reward_names(arg) if arg in own else arg for arg in expr.args])
        if not uses_rewards(expr):
            return expr
        name = self._reward_names[int(expr.selector) - 1]
        return with_reward(expr, f'"{name}"' if name else "")

    def values(self, question: _Question, states: Ints, settings: HostSettings) -> tuple[np.ndarray, float]:
        """Storm's values, and the time that its checker took."""
        model, query = self.model, question.query
        if _is_over_at_once(query.body):
            return np.zeros(len(states), object if self.is_exact else np.float64), 0.0
        for name, truth in question.labels.items():
            model.labeling.add_label(name)
            model.labeling.set_states(name, export.to_bits(truth))
        with storm_call(f"{query.place}: Storm cannot check this {query.kind} operator", _plainly):
            text = question.text
            bounds = bounds_of(query.body)
            if (len(bounds) > 1 or any(map(uses_rewards, bounds))) and model.is_discrete_time_model:
                # On a DTMC, Storm 2.0 gives wrong numbers for such bounds, or crashes. On an MDP it is right.
                model, text = assembly.as_mdp(model), text.replace("=? [ ", "max=? [ ", 1)
            formula = stormpy.parse_property(text)
            environment = _environment(model, query, settings)
            only = np.array_equal(states, model.initial_states)
            start = time.perf_counter()
            result = stormpy.model_checking(model, formula, only_initial_states=only, environment=environment)
            seconds = time.perf_counter() - start
            if result is None:
                raise RuntimeError("it does not have this form")
        if result.is_qualitative():
            return np.array([result[state] for state in states.tolist()], bool), seconds
        numbers = [result.get_value(state) for state in states.tolist()]
        texts = [str(number) for number in numbers] if model.is_exact else []
        if model.is_exact and not any("inf" in text for text in texts):
            from flint import fmpq

            return np.array([Fraction(int(q.p), int(q.q)) for q in map(fmpq, texts)], object), seconds
        return np.array([float(number) for number in numbers]), seconds


def _lacks(operator: Expr) -> bool:
    if isinstance(operator, nodes.Temporal):
        return operator.kind in ("W", "R") or (operator.kind == "G" and bool(operator.bounds))
    return op_of(operator) not in (Op.NOT, Op.AND, Op.OR)


def _is_eventually(path: Expr) -> bool:
    return isinstance(path, nodes.Temporal) and path.kind == "F"


def _is_over_at_once(measure: Expr) -> bool:
    match measure:
        case nodes.Cumulative((Bound(limits=(Literal(0),), counts="time"),), None):
            return True
    return False


def _require_supported(query: Query, continuous_time: bool) -> None:
    name, body = query.kind, query.body
    if continuous_time and isinstance(body, nodes.Cumulative) and body.discount:
        raise query.error("Storm has discounted rewards only on a DTMC")
    if continuous_time and (len(bounds := bounds_of(body)) > 1 or any(each.counts != "time" for each in bounds)):
        raise query.error("on a CTMC, Storm has no bounds on rewards, no lists of bounds, and no C steps<=k")
    parts = body.args if isinstance(body, nodes.Conditional) else [body]
    paths = [each for each in parts if not isinstance(each, nodes.Measure)]
    if name in ("R", "T") and any(map(bounds_of, paths)):
        raise query.error(f"Storm takes no bound on the F inside {name}")
    if name == "R" and any(not _is_eventually(each) or len(temporal_operators(each)) > 1 for each in paths):
        raise query.error("Storm has no LTL inside R, only a single F")


def _plainly(message: str) -> str:
    if "Parsing error" in message:
        return "it does not have this form"
    if "Lower bounded until" in message:
        return "it takes a lower bound on a reward, or in a list of bounds, only on F and G"
    if "Exact computations" in message:
        return "it has no exact method for this; leave out --exact"
    return re.sub(r'"uba_\w+"', "…", message)


def _environment(model: Any, query: Query, settings: HostSettings) -> Any:
    environment = stormpy.environments.default(model)
    if settings.precision != _DEFAULT_PRECISION and not model.is_exact:
        # Long-run and timed operators take their precision from global settings, which can be set only once.
        names = "--precision", "--lra:precision", "--timebounded:precision"
        flags = [word for name in names for word in (name, repr(settings.precision))]
        with contextlib.suppress(RuntimeError):
            stormpy.developer.set_from_exploded_string(flags)
        environment = stormpy.developer.EnvironmentBuilder.build_environment()
        environment.solver().force_soundness = True
    environment.solver().native().precision = stormpy.Rational(str(Fraction(repr(settings.precision))))
    if (query.kind in ("S", "LRA") or isinstance(query.body, nodes.Average)) and not model.is_exact:
        # Its default method can go on for ever where a long-run probability is 1.
        methods = stormpy.environments.NativeLinearEquationSolverMethod
        environment.solver().native().method = methods.SOUND_VALUE_ITERATION
    if isinstance(query.body, nodes.Instant) and not model.is_discrete_time_model:
        # In its sound mode, Storm 2.0 refines this by starting again from its last result, which adds up the times.
        environment.solver().force_soundness = False
    if settings.ltl2da_tool:
        environment.modelchecker().ltl2da_tool = settings.ltl2da_tool
    return environment

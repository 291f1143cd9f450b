"""A built DTMC or CTMC. It is data: it knows neither who has built it nor how to check it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from bridge.expressions import Apply, Expr, Label, Name, Op
from bridge.expressions.columns import evaluate, is_boolean
from bridge.expressions.operators import CONNECTIVES
from bridge.language.audit import State
from bridge.messages import describe_state, unknown_label, unknown_variable
from bridge.models.earnings import Signed, Steps, in_kind
from bridge.models.state_space import BUILT_IN_LABELS, StateSpace, row_sums
from bridge.properties.rewards import RewardUse
from ubacore import Chain
from ubacore.embedding import Bools, ExactRates, Ints, Memo, Rates, indices
from ubacore.errors import InputError, LimitError


class RewardSource(Protocol):
    """Where the reward structures of a model come from."""

    def number(self, model: "BuiltModel", use: RewardUse) -> int:
        """The number, from 1, of the structure that is meant. It is an error if that is faulty."""

    def earnings(self, model: "BuiltModel", number: int, exact: bool, by_transition: bool) -> Signed:
        """That structure as arrays. `by_transition` forbids averages of actions."""

    def steps(self, model: "BuiltModel", numbers: Collection[int], exact: bool) -> Steps:
        """The steps of a DTMC, with what each earns in these structures."""


@dataclass(kw_only=True, eq=False)
class BuiltModel:
    name: str
    """Its file, for messages."""
    space: StateSpace
    """Its transitions, with labels and variables under the user's names."""
    rewards: RewardSource
    exact: bool
    """Whether its expressions are decided in rationals."""
    in_rationals: Callable[[], StateSpace] | None = None
    """A way to the same states with fractions. Without one, they are those of `space`, or guessed from its doubles."""
    entry_error: float | None = None
    """The relative error of a transition that was computed from an audited command; None if the rows are a file's."""
    label_definitions: Mapping[str, Expr] = field(default_factory=dict)
    """The labels that are evaluated like conditions."""
    conditions: Callable[[Expr], Bools | None] = lambda _: None
    """The truth of a plain expression in each state, if the builder has evaluated it."""
    safe_column: Callable[[Expr], np.ndarray | None] = lambda _: None
    """The Booleans or the doubles of the model's own expression, which cannot fail, if the builder is quicker at it."""
    has_large_integers: Callable[[Expr], bool] = lambda _: False
    """Whether a plain expression has only integers, of which some may be too large for doubles."""
    missing_variable: Callable[[Name, list[str]], InputError] = unknown_variable
    transients: Mapping[str, Expr] = field(default_factory=dict)
    """JANI's transient variables, as expressions over the others."""
    caveats: list[str] = field(default_factory=list)
    """The reasons why no result on it is certified."""
    full_size: int | None = None
    """The number of states that a quotient stands for; 0 if they are too many to count."""
    names: np.ndarray | None = None
    """The name of each state of a user's chain."""
    has_uncounted_deadlocks: bool = False
    advice_on_sums: str = ""
    shared: Memo | None = None
    """What its questions share with others on the same graph."""

    def __post_init__(self) -> None:
        self.size, self.variables = self.space.size, self.space.variables
        self.initial_states = self.space.initial_states
        self.continuous_time = self.space.exit_rates is not None
        self._chains: dict[bool, Chain] = {}

    def chain(self, exact: bool = False) -> Chain:
        """The chain without labels; with `exact`, in the model's own fractions."""
        if exact not in self._chains:
            chain = self._new_chain(exact)
            if exact and not self.exact and not _have_the_same_graph(chain, self.chain()):
                raise LimitError("the exact model has other transitions than the floating-point one; use --exact")
            self._chains[exact] = chain
        return self._chains[exact]

    def _new_chain(self, exact: bool) -> Chain:
        """The chain with its rows checked, unless its commands were: under synchronisation, their deviations add up."""
        space = self.space_for(exact)
        weights = in_kind(space.weights, exact) if space.fractions is None else space.fractions
        is_rescaled, slack = self.continuous_time or self.entry_error is not None, self.entry_error or 0.0
        try:
            chain = Chain.from_rows(
                space.ptr, space.target, weights, rates=is_rescaled, describe=self.describe, entry_error=slack
            )
        except InputError as error:
            raise InputError(f"{self.name}: {error}{self.advice_on_sums}") from None
        chain.shared = self.shared
        if (exit_rates := self.space.exit_rates) is not None:
            chain.rates = Rates(exit_rates, chain.error_of_sums, lambda: self._exact_rates)
        return chain

    @cached_property
    def _exact_rates(self) -> ExactRates:
        return ExactRates(self.chain(exact=True).rationals, self.exit_rates(exact=True))

    def space_for(self, exact: bool) -> StateSpace:
        return self._exact_space if exact else self.space

    @cached_property
    def _exact_space(self) -> StateSpace:
        try:
            return self.in_rationals() if self.in_rationals and self.space.fractions is None else self.space
        except InputError as error:
            raise LimitError(f"there is no exact model: {error}") from None

    def exit_rates(self, exact: bool) -> np.ndarray:
        """The total rate out of each state of a CTMC."""
        space = self.space_for(exact)
        if exact and space.fractions is not None:
            return row_sums(space.ptr, space.fractions)
        assert space.exit_rates is not None
        return in_kind(space.exit_rates, exact)

    @property
    def label_names(self) -> set[str]:
        return {*self.space.labels, *self.label_definitions}

    def label(self, use: Label) -> Bools:
        if definition := self.label_definitions.get(use.name):
            return self.values(definition, np.arange(self.size, dtype=np.int32))
        if use.name in self.space.labels:
            return self.space.labels[use.name]
        if use.name in BUILT_IN_LABELS:
            return np.zeros(self.size, bool)
        raise unknown_label(use, self.label_names, () if self.names is None else self.names)

    def values(self, expr: Expr, states: Ints) -> np.ndarray:
        """A plain expression in these states. It raises an `UndefinedError` if it fails in one of them."""
        if (truth := self.conditions(expr)) is not None:
            return truth if len(states) == self.size else truth[states]
        if isinstance(expr, Apply) and (expr.op is Op.NOT or (expr.op in CONNECTIVES and not self.variables)):
            operands = [self.values(arg, states) for arg in expr.args]  # The builder may know these.
            expr.require_types([is_boolean(operand) for operand in operands])
            return expr.op.on_arrays(*operands)
        return evaluate(expr, self._column, states, self.exact or self.has_large_integers(expr))

    def _column(self, use: Name) -> np.ndarray:
        if use.name not in self.variables:
            if self.names is not None:
                raise use.error(
                    f'{use.name} is no formula or defined constant; a label or a state needs quotes: "{use.name}"'
                )
            raise self.missing_variable(use, list(self.variables))
        return self.variables[use.name]

    def describe(self, state: int) -> str:
        return describe_state(self.variables, state) if self.names is None else repr(self.names[state])

    def least_state(self, condition: Expr) -> State | None:
        """The state with the least variable values that meets a condition, which is the same for every builder."""
        states = indices(self.values(condition, np.arange(self.size, dtype=np.int32)))
        if not len(states):
            return None
        least = states[self.order_of(states)[:1]]
        return {name: column[least] for name, column in self.variables.items()}

    def order_of(self, states: Ints) -> np.ndarray:
        """The order of these states by their variables, which is PRISM's numbering."""
        columns = [column[states] for column in self.variables.values()]
        return np.lexsort(columns[::-1]) if columns else np.arange(len(states))


def _have_the_same_graph(first: Chain, second: Chain) -> bool:
    return np.array_equal(first.ptr, second.ptr) and np.array_equal(first.successor, second.successor)

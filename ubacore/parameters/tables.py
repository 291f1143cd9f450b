"""The numbers of a question, in a form that says which of them are the same whatever the parameters are."""

from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.products import graph
from ubacore.runtime.jit import Ints
from ubacore.solvers.arithmetic import Arithmetic, Vector
from ubacore.solvers.equations import Amounts, Inputs


class Column(NamedTuple):
    """The numbers ``table[kind]``. There are usually few *kinds*."""

    kind: Ints
    table: Any


class Tables(NamedTuple):
    """Rewards may be negative here."""

    weights: Column
    """For each transition its rate, or its probability before the row is divided by its sum."""
    are_rates: bool
    in_states: Column | None = None
    """For each state, what it earns per step or per unit of time."""
    on_leaving: Column | None = None
    """For each state, the sum of the rewards for leaving it, each times its weight."""
    on_transitions: Column | None = None
    """For each transition, its reward times its weight."""


class OfColumns(Arithmetic, Protocol):
    def column(self, column: Column) -> Vector: ...


def inputs_of(tables: Tables, chain: Chain, arithmetic: OfColumns) -> Inputs:
    @cache
    def totals() -> Vector:
        return arithmetic.sums(chain.ptr, arithmetic.column(tables.weights))

    def for_a_visit(amounts: Vector) -> Vector:
        return amounts / totals() if tables.are_rates else amounts

    def rewards() -> Amounts:
        assert tables.in_states is not None
        of_states = for_a_visit(arithmetic.column(tables.in_states))
        if tables.on_leaving is not None:
            of_states = of_states + arithmetic.column(tables.on_leaving) / totals()
        if tables.on_transitions is None:
            return Amounts(of_states)
        return Amounts(of_states, arithmetic.column(tables.on_transitions) / totals()[graph.owners(chain.ptr)])

    return Inputs(chain, rewards, lambda: Amounts(for_a_visit(arithmetic.given(np.ones(chain.size, bool)))))

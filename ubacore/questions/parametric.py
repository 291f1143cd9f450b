"""Questions as equations, for those who want more than their values: derivatives, or closed forms."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ubacore.automata.automaton import Specification
from ubacore.chains.chain import ROW_SUM_TOLERANCE, Chain, Rewards, doubles_of
from ubacore.chains.matrices import sparse_rows
from ubacore.errors import InputError, LimitError
from ubacore.options import Options
from ubacore.parameters.signed import Signed
from ubacore.parameters.tables import Column, Tables
from ubacore.parameters.tape import slopes_of
from ubacore.products import graph
from ubacore.result import Derivative, Statistics
from ubacore.rewards.horizon import total_equations
from ubacore.rewards.long_run import long_run_equations
from ubacore.rewards.until import reward_equations
from ubacore.routes.choice import probability_equations
from ubacore.routes.pipeline import Task
from ubacore.runtime.jit import Bools, Ints
from ubacore.solvers.bounds import LARGEST
from ubacore.solvers.equations import Equations

_FEW_TRANSITIONS = 20_000
"""The size up to which rationals are worth a try for a derivative whose bounds are wide."""


class Questions(NamedTuple):
    """The equations of each untimed question. Of the `rewards`, it only matters where they are 0."""

    chain: Chain
    states: Ints
    options: Options

    @property
    def _task(self) -> Task:
        return Task(*self[:2], replace(self.options, method="auto", explain=False), Statistics())

    def probability(self, specification: Specification) -> Equations:
        return probability_equations(self._task, specification)

    def reward(self, rewards: Rewards, until: Specification, given: Specification | None) -> Equations:
        return reward_equations(self._task, rewards, until, given)

    def total(self, rewards: Rewards) -> Equations:
        return total_equations(self._task, rewards)

    def long_run(self, rewards: Rewards, within: Bools | None) -> Equations:
        return long_run_equations(self._task, rewards, within)


def turns_for_derivatives(chain: Chain, options: Options) -> list[Options]:
    """The options to try in turn, as long as bounds are too wide."""
    is_worth_rationals = not options.exact and len(chain.successor) <= _FEW_TRANSITIONS
    return [options, replace(options, exact=True)] if is_worth_rationals else [options]


def derivative_of(number: Signed) -> Derivative:
    """The first of these numbers."""
    if (exact := number.fractions()[0] if number.is_exact else None) is not None and abs(exact) > LARGEST / 2:
        raise LimitError("a derivative is too large for doubles")
    (lower,), (upper,) = number.ends()
    value = doubles_of(np.array([exact], object))[0] if number.is_exact else np.nan_to_num(number.middle[0])
    return Derivative(float(value), float(lower), float(upper), exact)


def derivatives_of(
    equations: Equations,
    chain: Chain,
    changes: Mapping[str, Any],
    options: Options,
    rewards: tuple[Any, Any] = (0, None),
) -> dict[str, Derivative]:
    """The derivatives of the value under the initial distribution, from those of the matrix."""
    from ubacore.rewards.amounts import checked_rewards

    if not isinstance(changes, Mapping):
        raise InputError("derivatives must map each parameter's name to the derivative of the matrix")
    if np.isinf(equations.known).any():
        raise InputError("the expected reward is infinite, so it has no derivative")
    by_transition = {name: _by_transition(chain, name, matrix) for name, matrix in changes.items()}
    prior = np.array(chain.initial_weights, object)[equations.open] / sum(chain.initial_weights)
    for turn in turns_for_derivatives(chain, options):
        with np.errstate(all="ignore"):
            slopes = _by_entries(equations, chain, checked_rewards(chain, *rewards), prior, turn)
            found = {
                name: derivative_of((slopes * Signed.of(entries, turn.exact)).total())
                for name, entries in by_transition.items()
            }
        if all(each.upper - each.lower <= options.precision * abs(each.value) for each in found.values()):
            break
    return {name: each if options.exact else replace(each, exact=None) for name, each in found.items()}


def _by_entries(equations: Equations, chain: Chain, rewards: Rewards, prior: np.ndarray, options: Options) -> Signed:
    """The derivative by each entry of the matrix."""

    def column(table: Signed) -> Column:
        return Column(np.arange(len(table), dtype=np.int32), table)

    exact = options.exact
    if not len(equations.open):
        return Signed.zeros(len(chain.successor), exact)
    weights = Signed.of(chain.weights, exact, chain.entry_error)
    tables = Tables(column(weights), chain.rates is not None, column(Signed.of(rewards.of_states, exact)))
    earned = None if rewards.of_transitions is None else Signed.of(rewards.of_transitions, exact)
    tables = tables if earned is None else tables._replace(on_transitions=column(earned * weights))
    slopes = slopes_of(equations, chain, tables, Signed.of(prior, exact), options, Statistics())
    return slopes["weights"] if earned is None else slopes["weights"] + slopes["on_transitions"] * earned


def _by_transition(chain: Chain, name: str, matrix: Any) -> np.ndarray:
    """The derivative of each transition."""
    what = f"the derivative of the matrix by {name}"
    matrix, shown = chain.naming.by_pairs(matrix, what), chain.naming.shown
    try:
        ptr, target, entries = sparse_rows(matrix)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    source, doubles = graph.owners(ptr), doubles_of(entries)
    if len(ptr) - 1 > chain.size or not np.isfinite(doubles).all():
        raise InputError(f"{what} must have finite entries for {chain.size} states")
    pairs = source.astype(np.int64) << 32 | target
    is_there = np.isin(pairs, graph.owners(chain.ptr).astype(np.int64) << 32 | chain.successor)
    if (is_new := ~is_there & (doubles != 0) & ~((source == target) & (chain.rates is not None))).any():
        here, there = (shown(each[is_new.argmax()]) for each in (source, target))
        raise InputError(f"{what} is not 0 from state {here} to {there}, where the chain has no transition")
    sums, sizes = (np.bincount(source, each, chain.size) for each in (doubles, np.abs(doubles)))
    if chain.rates is None and (is_off := np.abs(sums) > ROW_SUM_TOLERANCE * sizes).any():
        row = int(is_off.argmax())
        raise InputError(f"{what} must have rows that sum to 0, but row {shown(row)} has {sums[row]:g}")
    if len(np.unique(pairs)) < len(pairs):
        entries = np.array([Fraction(each) for each in entries.tolist()], object)  # They add up, and may cancel.
    return chain.by_transition(source, target, entries)

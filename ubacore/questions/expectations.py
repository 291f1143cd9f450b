"""The front doors beside `check`: expected rewards, long-run averages, and the conditioned chain."""

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ubacore.automata.automaton import Automaton, Specification
from ubacore.chains.chain import EPSILON, Chain, Conditioned, Rewards
from ubacore.chains.memo import Memo
from ubacore.chains.rates import per_visit
from ubacore.errors import InputError
from ubacore.options import Options
from ubacore.questions.checking import (
    NOT_IN_TIME,
    check_with,
    finished,
    parsed,
    prior_of,
    sharing,
    states_of_interest,
    with_derivatives,
)
from ubacore.result import Result, Statistics
from ubacore.runtime.jit import Bools, Ints
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.values import Values

if TYPE_CHECKING:
    from ubacore.products.live import Live
    from ubacore.routes.pipeline import Task


def expected_reward(
    chain: Chain,
    rewards: Any,
    until: Automaton | str,
    *,
    given: Automaton | str | None = None,
    transition_rewards: Any = None,
    derivatives: Mapping[str, Any] | None = None,
    states: Any | Literal["all"] | None = None,
    **options: Any,
) -> Result:
    """The expected reward until a co-safe formula is fulfilled. It is infinite unless that happens almost surely.

    Parameters
    ----------
    rewards
        What a state earns for each step, or with rates per unit of time: one number for all, or one for each, as an
        array, a Series or a mapping. None may be negative.
    until
        LTL over labels, such as ``F goal``. As in PRISM, each ``X`` in it takes a step, even that of ``X true``.
        Or an automaton that accepts only by entering a state with a loop on every letter.
    given
        A condition: any LTL formula, or an unambiguous automaton. It must be possible in each state of interest.
    transition_rewards
        A matrix, in any form that `Chain` takes.
    derivatives, states, options
        As for `check`, apart from ``method``, ``explain`` and ``witnesses``.

    Examples
    --------
    >>> coin = Chain([[0.5, 0.5], [0.5, 0.5]], {"heads": [False, True]})
    >>> expected_reward(coin, 1, "F (heads & X heads)", exact=True).exact
    Fraction(6, 1)
    """
    from ubacore.ltl.parser import parse_as_written

    wanted, settings = states_of_interest(chain, states), Options(**options)
    goal = parse_as_written(until, chain.rates is not None) if isinstance(until, str) else parsed(until, chain)
    condition = None if given is None else parsed(given, chain)
    amounts = _by_visit(chain, rewards, transition_rewards, settings)
    if derivatives is not None and condition is not None and len(chain.initial_states) > 1:
        raise InputError("the derivative of a conditional reward needs a single initial state")
    result = reward_with(chain := sharing(chain, derivatives), amounts, goal, condition, wanted, settings)
    earned = rewards, transition_rewards
    return with_derivatives(
        result, chain, derivatives, settings, lambda it: it.reward(amounts, goal, condition), earned
    )


def cumulative_reward(
    chain: Chain,
    rewards: Any,
    time: Any = None,
    *,
    transition_rewards: Any = None,
    derivatives: Mapping[str, Any] | None = None,
    states: Any | Literal["all"] | None = None,
    **options: Any,
) -> Result:
    """The expected reward up to a `time`, which without rates is a number of steps. By default it is the whole path's.

    The other arguments are those of `expected_reward`.
    """
    wanted, settings = states_of_interest(chain, states), Options(**options)
    amounts = _by_visit(chain, rewards, transition_rewards, settings)
    if time is None:
        result = total_with(chain := sharing(chain, derivatives), amounts, wanted, settings)
        earned = rewards, transition_rewards
        return with_derivatives(result, chain, derivatives, settings, lambda it: it.total(amounts), earned)
    if derivatives is not None:
        raise InputError(NOT_IN_TIME)
    return in_time_with(chain, amounts, _checked_time(chain, time), True, wanted, settings, Memo())


def instant_reward(
    chain: Chain, rewards: Any, time: Any, *, states: Any | Literal["all"] | None = None, **options: Any
) -> Result:
    """The expected reward of the state at that `time`. The arguments are those of `cumulative_reward`."""
    from ubacore.rewards.amounts import checked_rewards

    wanted, amounts = states_of_interest(chain, states), checked_rewards(chain, rewards, None)
    return in_time_with(chain, amounts, _checked_time(chain, time), False, wanted, Options(**options), Memo())


def long_run_reward(
    chain: Chain,
    rewards: Any,
    *,
    transition_rewards: Any = None,
    derivatives: Mapping[str, Any] | None = None,
    states: Any | Literal["all"] | None = None,
    **options: Any,
) -> Result:
    """The reward per step, or per unit of time, in the long run; for a Boolean array, the share in those states.

    The arguments are those of `expected_reward`.
    """
    wanted, settings = states_of_interest(chain, states), Options(**options)
    amounts = _by_visit(chain, rewards, transition_rewards, settings)
    is_a_share = np.asarray(list(rewards.values()) if isinstance(rewards, Mapping) else rewards).dtype == bool
    within = amounts.of_states > 0 if is_a_share and transition_rewards is None else None
    chain, earned = sharing(chain, derivatives), (rewards, transition_rewards)
    result = long_run_with(chain, amounts, _by_visit(chain, 1, None, settings), within, wanted, settings)
    return with_derivatives(result, chain, derivatives, settings, lambda it: it.long_run(amounts, within), earned)


def conditioned(chain: Chain, specification: Automaton | str, **options: Any) -> Conditioned:
    """The chain whose paths are those of `chain` from its initial distribution, given that they are accepted.

    `options` are as for `expected_reward`. Each transition has the relative ``precision``, or is ``exact``.
    """
    wanted = states_of_interest(chain, None)
    return conditioned_with(chain, parsed(specification, chain), wanted, Options(**options))


def reward_with(
    chain: Chain, rewards: Rewards, until: Specification, given: Specification | None, states: Ints, options: Options
) -> Result:
    """`expected_reward` for callers whose arguments are parsed already."""
    from ubacore.rewards.amounts import expectations
    from ubacore.rewards.until import reward_equations

    task = _task(chain, states, options)
    values, likelihood = expectations(task, reward_equations(task, rewards, until, given), rewards), None
    if given is not None and len(chain.initial_states) > 1:  # The condition makes some of them more likely.
        result = check_with(chain, given, states, options)
        likelihood = Values(result.values, Bounds(result.lowers, result.uppers), result.exacts)
    return finished(task, values, is_probability=False, likelihood=likelihood)


def total_with(chain: Chain, rewards: Rewards, states: Ints, options: Options) -> Result:
    from ubacore.rewards.amounts import expectations
    from ubacore.rewards.horizon import total_equations

    task = _task(chain, states, options)
    return finished(task, expectations(task, total_equations(task, rewards), rewards), is_probability=False)


def in_time_with(
    chain: Chain, rewards: Rewards, time: Fraction, is_summed: bool, states: Ints, options: Options, memo: Memo
) -> Result:
    """`cumulative_reward` if `is_summed`, whose rewards are for one visit; and otherwise `instant_reward`."""
    from ubacore.rewards.horizon import values_in_time

    task = _task(chain, states, options)
    return finished(task, values_in_time(task, rewards, time, is_summed, memo), is_probability=False)


def long_run_with(
    chain: Chain, rewards: Rewards, durations: Rewards, within: Bools | None, states: Ints, options: Options
) -> Result:
    from ubacore.rewards.long_run import long_run_values

    task = _task(chain, states, options)
    return finished(task, long_run_values(task, rewards, durations, within), is_probability=within is not None)


def conditioned_with(
    chain: Chain, specification: "Specification | Live", states: Ints, options: Options
) -> Conditioned:
    from ubacore.routes.conditioning import conditioned_chain

    return conditioned_chain(_task(chain, states, options), specification, prior_of(chain, states))


def rewards_by_state(chain: Chain, rewards: Any) -> np.ndarray:
    """A user's rewards for the states, as a checked array."""
    from ubacore.rewards.amounts import checked_rewards

    return checked_rewards(chain, rewards, None).of_states


def _by_visit(chain: Chain, of_states: Any, of_transitions: Any, options: Options) -> Rewards:
    from ubacore.rewards.amounts import checked_rewards

    rewards = checked_rewards(chain, of_states, of_transitions)
    if chain.rates is None:
        return rewards
    amounts = per_visit(chain.rates, rewards.of_states, options.exact)
    return Rewards(amounts, rewards.of_transitions, chain.rates.error + 2 * EPSILON)


def _checked_time(chain: Chain, time: Any) -> Fraction:
    time = time.item() if isinstance(time, np.generic) else time
    if not (isinstance(time, int | float | Fraction) and 0 <= time < np.inf):
        raise InputError(f"the time must be a finite number, 0 or more, not {time!r}")
    if chain.rates is None and time % 1 != 0:
        raise InputError(f"on a chain without rates, the time must be a whole number of steps, not {time!r}")
    return Fraction(time)


def _task(chain: Chain, states: Ints, options: Options) -> "Task":
    from ubacore.routes.pipeline import Task

    if options.method != "auto":
        raise InputError(f"the method {options.method!r} is for probabilities alone")
    return Task(chain, states, options, Statistics())

"""Rewards up to a time, at a time, and over the whole path."""

from fractions import Fraction
from functools import partial

import numpy as np

from ubacore.chains.chain import Chain, Rewards
from ubacore.chains.memo import Memo
from ubacore.errors import NotRationalError
from ubacore.ltl import formula as ltl
from ubacore.products import graph
from ubacore.products.product import Edges
from ubacore.rewards.amounts import collecting_states, per_step
from ubacore.rewards.until import reward_equations
from ubacore.routes.pipeline import Task
from ubacore.runtime.jit import Bools, Ints
from ubacore.solvers.arithmetic import InDoubles, InField
from ubacore.solvers.equations import Equations
from ubacore.solvers.stepping import Rule, in_one_thread
from ubacore.solvers.system import Matrix
from ubacore.solvers.values import Values
from ubacore.tableau.outermost import possible_outcomes
from ubacore.tableau.splitting import FAILS, HOLDS, WAITS
from ubacore.transient.expectation import Expectation
from ubacore.transient.flow import Flow
from ubacore.transient.formulas import SHARE


def total_equations(task: Task, rewards: Rewards) -> Equations:
    """The reward of the whole path, which is that until nothing more can be collected."""
    chain = task.chain
    is_over = ~_reaching(chain, collecting_states(chain, rewards), task.states)
    task = task._replace(chain=chain.with_labels({"over": is_over}))
    return reward_equations(task, rewards, ltl.eventually(ltl.atom("over")), None)


def values_in_time(task: Task, rewards: Rewards, time: Fraction, is_summed: bool, memo: Memo) -> Values:
    """The reward that is collected until that time if `is_summed`, and otherwise that of the state at that time."""
    chain, states, options, statistics, _ = task
    is_discrete, statistics.route = chain.rates is None or time == 0, "timed"
    if is_discrete:
        options.limits.require("step_bound", int(time), f"the step bound {int(time):,}")
    if is_discrete and options.exact:
        return _in_rationals(task, rewards, int(time), is_summed)
    if time == 0:
        amounts = np.zeros(len(states)) if is_summed else rewards.of_states[states]
        return Values.of_amounts(InDoubles(0.0, False, statistics).given(amounts, rewards.error))
    with statistics.stage("product"):
        make = partial(_Earning, task, rewards, is_summed)
        earning = memo.get((is_summed, options.precision, options.exact), [states, *rewards[:2]], make)
    statistics.product_states, open_ = earning.size, earning.open
    known = Values.certain(np.zeros(len(states)), options.exact)
    if not len(open_):
        return known
    if options.exact:
        raise NotRationalError
    with statistics.stage("solving"):
        bounds = earning.expectation.at(time, options.limits, statistics).at(earning.places)
        if is_discrete and not bounds.lower.all():  # Too small for doubles, or out of reach in just these steps?
            bounds.upper[~_is_possible(chain, earning.collects, int(time), is_summed)[states[open_]]] = 0
    return known.replaced(open_, Values.of_amounts(bounds))


class _Earning:
    """What does not depend on the time. The `open` states of interest are those that can collect something."""

    def __init__(self, task: Task, rewards: Rewards, is_summed: bool) -> None:
        chain, states, options, statistics, _ = task
        self.collects = collecting_states(chain, rewards)
        is_open = _reaching(chain, self.collects, states)
        self.size, self.open = int(np.count_nonzero(is_open)), np.flatnonzero(is_open[states])
        if not self.size or options.exact:
            return
        watched, self.places = np.unique(states[self.open], return_inverse=True)
        numbers, arithmetic = np.arange(len(chain.successor), dtype=np.int32), InDoubles(0.0, False, statistics)
        with np.errstate(over="ignore"):
            vector = per_step(chain, rewards, arithmetic)
            if is_summed and chain.rates is not None:
                vector = vector * arithmetic.given(chain.rates.exit, chain.rates.error)
        flow = Flow(chain, Edges(numbers[: chain.size], chain.ptr, chain.successor, numbers), is_open, watched)
        self.expectation = Expectation(flow, vector, is_summed, options.precision * SHARE)


def _reaching(chain: Chain, goal: Bools, states: Ints) -> Bools:
    """Of the states that `states` reach, those with a path to the goal."""
    return graph.reaching(chain.ptr, chain.successor, graph.components(chain.ptr, chain.successor, states), goal)


def _is_possible(chain: Chain, collects: Bools, steps: int, is_summed: bool) -> Bools:
    verdicts = np.where(collects & is_summed, HOLDS, WAITS).astype(np.uint8)
    at_the_end = np.where(collects & (not is_summed), 1 << HOLDS, 1 << FAILS).astype(np.uint8)
    return possible_outcomes(chain.ptr, chain.successor, verdicts, at_the_end, steps) & (1 << HOLDS) > 0


def _in_rationals(task: Task, rewards: Rewards, steps: int, is_summed: bool) -> Values:
    from ubacore.solvers.flint_solver import Field

    chain, arithmetic = task.chain, InField(Field.rationals())
    task.statistics.solvers.append("rationals")
    with task.statistics.stage("solving"):
        amounts = per_step(chain, rewards, arithmetic)
        start, each_step = (amounts * 0, amounts) if is_summed else (amounts, amounts * 0)
        weight = arithmetic.probabilities(chain, np.arange(len(chain.successor), dtype=np.int32))
        rule = Rule(graph.indices(_reaching(chain, collecting_states(chain, rewards), task.states)), each_step, 0)
        values = in_one_thread.interpreted(Matrix(chain.ptr, chain.successor, weight), rule, start, steps)
    return Values.of_rationals(values[task.states].tolist())

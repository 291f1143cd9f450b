"""What a path collects."""

from functools import partial
from typing import Any

import numpy as np

from ubacore.chains.chain import Chain, Rewards, doubles_of
from ubacore.chains.matrices import numbers_of, sparse_rows
from ubacore.errors import InputError
from ubacore.products import graph
from ubacore.products.product import ACCEPT, Product
from ubacore.routes.pipeline import Task
from ubacore.runtime.jit import Bools
from ubacore.solvers.arithmetic import Arithmetic, Vector
from ubacore.solvers.equations import Amounts, Equations, Inputs
from ubacore.solvers.escalation import computed
from ubacore.solvers.values import Values


def collecting_nodes(product: Product, rewards: Rewards) -> Bools:
    collects = (rewards.of_states != 0).astype(bool)[product.state]
    if rewards.of_transitions is not None:
        collects[graph.owners(product.ptr)[(rewards.of_transitions != 0).astype(bool)[product.via]]] = True
    collects[ACCEPT] = False
    return collects


def collecting_states(chain: Chain, rewards: Rewards) -> Bools:
    collects = (rewards.of_states != 0).astype(bool)
    if rewards.of_transitions is None:
        return collects
    return collects | np.logical_or.reduceat((rewards.of_transitions != 0).astype(bool), chain.ptr[:-1])


def amounts_of(chain: Chain, rewards: Rewards, arithmetic: Arithmetic) -> Amounts:
    of_states = arithmetic.given(rewards.of_states, rewards.error)
    if rewards.of_transitions is None:
        return Amounts(of_states)
    probabilities = arithmetic.probabilities(chain, np.arange(len(chain.successor), dtype=np.int32))
    return Amounts(of_states, arithmetic.given(rewards.of_transitions, rewards.error) * probabilities)


def per_step(chain: Chain, rewards: Rewards, arithmetic: Arithmetic) -> Vector:
    return amounts_of(chain, rewards, arithmetic).per_step(chain, arithmetic)


def zeros_of(rewards: Rewards) -> list[Bools | None]:
    """Where nothing is collected, which is all that a graph depends on."""
    return [None if each is None else (each == 0).astype(bool) for each in rewards[:2]]


def expectations(task: Task, equations: Equations, rewards: Rewards, durations: Rewards | None = None) -> Values:
    """The values of the states of interest."""
    chain, known = task.chain, Values.certain(equations.known, task.options.exact)

    def solve(arithmetic: Arithmetic) -> Vector:
        amounts = (partial(amounts_of, chain, each, arithmetic) for each in (rewards, durations or rewards))
        return equations.solve(arithmetic, Inputs(chain, *amounts))

    with task.statistics.stage("solving"):
        if not len(equations.open):
            return known
        return known.replaced(equations.open, computed(solve, equations.product, task.options, task.statistics))


def checked_rewards(chain: Chain, of_states: Any, of_transitions: Any) -> Rewards:
    """The validated rewards, from a user's number or array, and a matrix in any form that `Chain` takes."""
    of_states = chain.naming.by_state(of_states, "rewards")
    of_transitions = chain.naming.by_pairs(of_transitions, "transition_rewards")
    try:
        given = np.broadcast_to(np.asarray(of_states), chain.size)
        amounts = _valid(numbers_of(given.tolist()) if given.dtype == object else given.astype(np.float64))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"rewards must be a number, or one for each of {chain.size} states: finite, and 0 or more"
        ) from None
    if of_transitions is None:
        return Rewards(amounts)
    try:
        ptr, target, entries = sparse_rows(of_transitions)
        if len(ptr) - 1 > chain.size:
            raise ValueError
        return Rewards(amounts, chain.by_transition(graph.owners(ptr), target, _valid(entries)))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"transition rewards must be a matrix for {chain.size} states: finite, and 0 or more"
        ) from None


def _valid(numbers: np.ndarray) -> np.ndarray:
    doubles = doubles_of(numbers)
    if not ((doubles >= 0) & (doubles < np.inf)).all():
        raise ValueError
    return numbers

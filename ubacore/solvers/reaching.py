"""An until of two sets of states, solved on the chain's own arrays. It needs no product, and copies nothing."""

from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Chain, Transitions
from ubacore.products import graph
from ubacore.products.graph import Components
from ubacore.products.product import NodeSets, Product
from ubacore.result import Statistics
from ubacore.runtime.jit import Bools, Bytes, Ints, in_place_kernel, usual
from ubacore.solvers.arithmetic import Arithmetic, Vector
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.equations import Equations, Inputs
from ubacore.solvers.escalation import turns_in_doubles
from ubacore.solvers.values import Values

_MAY_HOLD, _MAY_FAIL = 1, 2
"""The *outcomes* that paths from a state can have, as bits. A state that has both is *open*."""
_OPEN = _MAY_HOLD | _MAY_FAIL


class Until(NamedTuple):
    """The paths that stay in the states of `left` until they reach one of `right`; if `is_negated`, all the others."""

    left: Bools
    right: Bools
    is_negated: bool


class _Graph(NamedTuple):
    outcomes: Bytes
    sccs: Components
    """The open ones."""
    itself: Product
    """The chain as a product, which the solvers take: each node is its state, and each edge its transition."""
    nodes: int
    """The size that the tableau would have."""


def until_values(chain: Chain, until: Until, states: Ints, precision: float, statistics: Statistics) -> Values | None:
    """The probability from each of these states; None if doubles do not reach the precision."""
    outcomes, sccs, itself, statistics.product_states = _graph_of(chain, until, states)
    zero, one, wanted = outcomes[states] == _MAY_FAIL, outcomes[states] == _MAY_HOLD, itself.starts.nodes
    if not len(wanted):
        return Values.certain(one, exact=False)
    for name, turn in turns_in_doubles(precision, statistics):
        lower = (outcomes == _MAY_HOLD).astype(np.float64)
        turn.solve_in_place(itself.over(chain), sccs, z := Bounds(lower, lower.copy()), wanted)
        statistics.solvers.append(name)
        if not z.at(wanted).imprecise(precision).any():
            return Values.within(z.at(states), zero, one)
    statistics.solvers.clear()
    return None


def until_equations(chain: Chain, until: Until, states: Ints) -> Equations:
    outcomes, sccs, itself, _ = _graph_of(chain, until, states)

    def solve(arithmetic: Arithmetic, inputs: Inputs) -> Vector:
        wanted, given = itself.starts.nodes, arithmetic.given(outcomes == _MAY_HOLD)
        return arithmetic.solution(itself.over(inputs.chain), sccs, given, wanted)[wanted]

    return Equations((outcomes[states] == _MAY_HOLD) * 1.0, np.flatnonzero(outcomes[states] == _OPEN), solve, itself)


def _graph_of(chain: Chain, until: Until, states: Ints) -> _Graph:
    def found() -> _Graph:
        reached, missed = (_MAY_FAIL, _MAY_HOLD) if until.is_negated else (_MAY_HOLD, _MAY_FAIL)
        outcomes = until.right.view(np.uint8) * np.uint8(reached) + ~(until.left | until.right) * np.uint8(missed)
        roots = np.concatenate((states, np.arange(chain.size, dtype=np.int32)))
        sccs = graph.components(chain.ptr, chain.successor, roots, graph.indices(outcomes != 0))
        count = _keep_open_sccs(chain.transitions, sccs, outcomes, missed, int(sccs.of_node[states].max()) + 1)
        sccs = Components(sccs.order[: sccs.bounds[count]], sccs.bounds[: count + 1], sccs.of_node)
        wanted = states[outcomes[states] == _OPEN]
        numbers = np.arange(len(chain.successor) if len(wanted) else 0, dtype=np.int32)
        itself = Product(chain, numbers[: chain.size], chain.ptr, chain.successor, numbers, NodeSets.singletons(wanted))
        return _Graph(outcomes, sccs, itself, chain.size + int(np.count_nonzero(outcomes == _OPEN)))

    return chain.remembered(("until", until.is_negated), [states, until.left, until.right], found)


@usual
@in_place_kernel
def _keep_open_sccs(chain: Transitions, sccs: Components, outcomes: Bytes, missed: int, needed: int) -> int:
    """Fill in the outcomes of all SCCs, and move the open ones among the first `needed` to the front. Returns how many.

    An SCC that paths never leave has the outcome `missed`. They leave any other for sure.
    """
    (order, bounds, _), count, kept, first = sccs, 0, 0, 0
    for component in range(len(bounds) - 1):
        end, found = bounds[component + 1], 0
        for position in range(first, end):
            for transition in range(chain.ptr[order[position]], chain.ptr[order[position] + 1]):
                found |= outcomes[chain.successor[transition]]
            if found == _OPEN:
                break
        for position in range(first, end):
            outcomes[order[position]] = found if found else missed
            order[kept + position - first] = order[position]
        if found == _OPEN and component < needed:
            count, kept = count + 1, kept + end - first
            bounds[count] = kept
        first = end
    return count

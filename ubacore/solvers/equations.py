"""A question whose graph is settled, so that only numbers are left to compute. Those may come from any arithmetic."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.products import graph
from ubacore.products.product import ACCEPT, Product
from ubacore.runtime.jit import Ints
from ubacore.solvers.arithmetic import Arithmetic, Vector
from ubacore.solvers.floating import busiest, normaliser_in, parts_of


class Amounts(NamedTuple):
    """Rewards as vectors."""

    of_states: Vector
    weighted: Vector | None = None
    """The reward of each transition times its probability."""

    def per_step(self, chain: Chain, arithmetic: Arithmetic) -> Vector:
        """The reward that is expected for leaving each state."""
        return self.of_states if self.weighted is None else self.of_states + arithmetic.sums(chain.ptr, self.weighted)


class Inputs(NamedTuple):
    """The numbers of a question. What it does not need is never made."""

    chain: Chain
    rewards: Callable[[], Amounts]
    durations: Callable[[], Amounts]
    """The mean time of a visit to each state."""


class Equations(NamedTuple):
    """They hold for each chain with the same graph, and for all rewards that are 0 where those of the question were."""

    known: np.ndarray
    """For each state of interest that is not `open`, its value: 0, 1 or infinity."""
    open: np.ndarray
    solve: Callable[[Arithmetic, Inputs], Vector]
    """The values of the open ones."""
    product: Product
    """The largest graph that is solved."""


def values_by_solutions(arithmetic: Arithmetic, live: Product, wanted: Ints) -> Vector:
    """The values of a live product's `wanted` nodes. In a recurrent SCC, one node is fixed and the rest normalised."""
    (recurrent, sccs), z = parts_of(live), arithmetic.given(np.arange(live.size) == ACCEPT)
    if recurrent.total:
        nodes, is_pivot = recurrent.nodes, np.zeros(live.size, bool)
        is_pivot[pivots := busiest(live, recurrent)] = True
        rest = graph.components(live.ptr, live.target, nodes, pivots)
        relative = arithmetic.solution(live, rest, arithmetic.given(is_pivot), nodes)[nodes]
        weights = np.zeros(live.size, object)
        for members in np.split(nodes, recurrent.ptr[1:-1]):
            for node, weight in normaliser_in(live, members.tolist()).items():
                weights[node] = Fraction(int(weight.numerator), int(weight.denominator))
        totals = arithmetic.sums(recurrent.ptr, arithmetic.given(weights[nodes]) * relative)
        z[nodes] = relative / totals[graph.owners(recurrent.ptr)]
    return arithmetic.solution(live, sccs, z, wanted)

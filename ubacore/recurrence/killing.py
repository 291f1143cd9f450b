"""A cheap proof of transience: a path of the chain that kills a whole fibre."""

from typing import NamedTuple

import numpy as np

from ubacore.products.product import Edges, Product
from ubacore.runtime.containers import ints, scrambled
from ubacore.runtime.jit import Bools, Ints, Longs, helper, in_place_kernel

_WORK_PER_NODE, _LEAST_WORK = 4, 32


def killed(inner: Product, bounds: Ints) -> Bools:
    """For each SCC, whether a pseudo-random walk kills its first fibre, with work in proportion to the SCC's size.

    SCC ``c`` has the nodes from ``bounds[c]`` to ``bounds[c + 1]``, sorted by state, and no edge leaves it.
    """
    result = np.zeros(len(bounds) - 1, bool)
    runs = _Runs(ints(inner.size), ints(inner.size), np.zeros(inner.size, np.int64))
    _walk(inner.chain.ptr, inner.edges, bounds, runs, result)
    return result


class _Runs(NamedTuple):
    alive: Ints
    following: Ints
    last_step: Longs
    """For each node, the last step at which a run was there."""


@in_place_kernel
def _walk(chain_ptr: Ints, inner: Edges, bounds: Ints, runs: _Runs, result: Bools) -> None:
    step = 0
    for scc in range(len(bounds) - 1):
        first, last = bounds[scc], bounds[scc + 1]
        count = 0
        while first + count < last and inner.state[first + count] == inner.state[first]:
            runs.alive[count] = first + count
            count += 1
        budget = _WORK_PER_NODE * np.int64(last - first) + _LEAST_WORK
        while count and budget > 0:
            step, budget = step + 1, budget - count
            here = inner.state[runs.alive[0]]
            transition = chain_ptr[here] + (scrambled(step) >> 8) % (chain_ptr[here + 1] - chain_ptr[here])
            count = _advance(inner, runs, count, transition, step)
        result[scc] = count == 0


@helper
def _advance(inner: Edges, runs: _Runs, count: int, transition: int, step: int) -> int:
    """Move the `count` runs that are alive along a transition. Returns how many there are then."""
    reached = 0
    for position in range(count):
        for edge in range(inner.ptr[runs.alive[position]], inner.ptr[runs.alive[position] + 1]):
            node = inner.target[edge]
            if inner.via[edge] == transition and runs.last_step[node] != step:
                runs.last_step[node], runs.following[reached] = step, node
                reached += 1
    for position in range(reached):
        runs.alive[position] = runs.following[position]
    return reached

"""A cheap proof of transience: a path of the chain that kills a whole fibre."""

import numpy as np

from ubacore.jit import Bools, Ints, kernel
from ubacore.products.product import Product, scrambled


def killed(inner: Product, bounds: Ints) -> Bools:
    """For each SCC, whether a pseudo-random walk kills its first fibre, with work in proportion to the SCC's size.

    SCC ``c`` has the nodes from ``bounds[c]`` to ``bounds[c + 1]``, sorted by state, and no edge leaves it.
    """
    return _killed(inner.chain.ptr, inner.state, inner.ptr, inner.target, inner.via, bounds)


@kernel
def _killed(chain_ptr: Ints, state: Ints, ptr: Ints, target: Ints, via: Ints, bounds: Ints) -> Bools:
    result = np.zeros(len(bounds) - 1, np.bool_)
    alive = np.empty(len(state), np.int32)
    following = np.empty(len(state), np.int32)
    stamps = np.zeros(len(state), np.int64)
    step = 0
    for scc in range(len(bounds) - 1):
        first, last = bounds[scc], bounds[scc + 1]
        count = 0
        while first + count < last and state[first + count] == state[first]:
            alive[count] = first + count
            count += 1
        budget = 4 * np.int64(last - first) + 32
        while count and budget > 0:
            step += 1
            budget -= count
            here = state[alive[0]]
            transition = chain_ptr[here] + (scrambled(step) >> 8) % (chain_ptr[here + 1] - chain_ptr[here])
            reached = 0
            for position in range(count):
                for edge in range(ptr[alive[position]], ptr[alive[position] + 1]):
                    if via[edge] == transition and stamps[target[edge]] != step:
                        stamps[target[edge]], following[reached] = step, target[edge]
                        reached += 1
            alive, following, count = following, alive, reached
        result[scc] = count == 0
    return result

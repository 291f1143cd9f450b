"""A given number of matrix-vector products, for step bounds. Each row is summed alone, so threads change nothing."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ubacore.runtime import threads
from ubacore.runtime.jit import Floats, Ints, in_place_helper, in_place_kernel, kernel
from ubacore.solvers.system import Matrix


class Rule(NamedTuple):
    """A step: ``x ← B x`` on `waiting` nodes, `fixed` elsewhere. Values below `flush` become 0: denormals are slow."""

    waiting: Ints
    fixed: Floats
    flush: float


def stepped(matrix: Matrix, rule: Rule, x: Floats, steps: int) -> Floats:
    """`x` after that many steps. It is used up."""
    edges = np.cumsum(matrix.ptr[rule.waiting + 1] - matrix.ptr[rule.waiting])
    total = int(edges[-1]) if len(edges) else 0
    if (count := min(total // threads.WORTH_A_THREAD, threads.available())) <= 1:
        return in_one_thread(matrix, rule, x, steps)
    parts = np.split(rule.waiting, np.searchsorted(edges, np.arange(1, count) * total // count))
    earlier = rule.fixed.copy()
    for step in range(steps):
        changed = threads.in_parallel(
            [partial(_part, matrix, rule._replace(waiting=part), x, earlier) for part in parts]
        )
        x, earlier = earlier, rule.fixed.copy() if step == 0 else x
        if step and not any(changed):
            break
    return x


@kernel
def in_one_thread(matrix: Matrix, rule: Rule, x: Floats, steps: int) -> Floats:
    earlier = rule.fixed.copy()
    for step in range(steps):
        changed = _step(matrix, rule, x, earlier)
        x, earlier = earlier, rule.fixed.copy() if step == 0 else x
        if step and not changed:
            break
    return x


@in_place_kernel
def _part(matrix: Matrix, rule: Rule, x: Floats, earlier: Floats) -> bool:
    return _step(matrix, rule, x, earlier)


@in_place_helper
def _step(matrix: Matrix, rule: Rule, x: Floats, earlier: Floats) -> bool:
    """Write the waiting nodes of `earlier`. Returns whether one differs from `x`."""
    changed = False
    for position in range(len(rule.waiting)):
        node = np.uint32(rule.waiting[position])
        total = rule.fixed[node]
        for edge in range(np.uint32(matrix.ptr[node]), np.uint32(matrix.ptr[node + 1])):
            total += matrix.weight[edge] * x[np.uint32(matrix.column[edge])]
        earlier[node] = total if total >= rule.flush else rule.fixed[node]
        changed |= earlier[node] != x[node]
    return changed

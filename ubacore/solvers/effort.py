"""How much work an SCC gets: a little of each strategy at first, and much more only if that fails.

Elimination counts its work in multiplications, and iteration in sweeps. An SCC's *entries* are its nodes and edges.
"""

import logging
from typing import NamedTuple

import numpy as np

from ubacore.products.product import ACCEPT, Product
from ubacore.runtime.jit import Ints, helper
from ubacore.solvers.ordering import markowitz_order, mesh_order


class Effort(NamedTuple):
    budget: int
    """The multiplications that elimination may spend."""
    sweeps: int


BY_SIZE, NONE = Effort(-1, -1), Effort(0, 0)
AT_FIRST = BY_SIZE
"""What the kernel spends on each SCC before it asks for help. With `NONE`, tests send even the smallest to `large`."""

_LARGE_ENTRIES = 30_000
"""The number of entries from which the strategies of `large` are worth their overhead in Python."""
_SMALL = 48
"""The nodes up to which elimination is cheap however dense the SCC is: `_BUDGET_FOR_SMALL` covers it."""
_BUDGET_FOR_SMALL = 60_000
_SPARSE_DEGREE = 12
"""The edges per node above which fill-in makes elimination hopeless, and iteration usually converges quickly."""
_DENSE_DEGREE = 32
"""The edges per node above which runs mix so well that plain sweeps are tried first even on a large SCC."""
_BUDGET_PER_ENTRY = 12
_FIRST_SWEEPS = 500

_LONG, _THIN_DEGREE = 10_000, 2
"""The size and degree of a long, thin SCC. It is sure to be cheap in a good order, so little is spent before that."""
_THIN_BUDGET_PER_NODE, _THIN_SWEEPS = 28, 12

_ORDERING_PER_ENTRY, _ORDERED_BUDGET_PER_ENTRY, _SECOND_SWEEPS = 100, 400, 3000
_MOST_WORK = 20_000_000_000
"""The multiplications that each last resort may spend: about a minute."""
_OVERCOUNT = 8
"""The factor by which the count of the work may be too high, since it takes each edge both ways."""
_SWEEP_PER_ENTRY, _SWEEP_OVERHEAD = 4, 100_000
_WORTH_A_WARNING = 1000
_log = logging.getLogger("ubacore")


def say_last_resort(method: str, states: int) -> None:
    """Warn that a slow method begins. With too few states for it to take long, it is only a stage of the progress."""
    message = f"no quick method suits {states:,} states of this system; trying {method}, which can take a minute"
    if states >= _WORTH_A_WARNING:
        _log.warning("warning: %s", message)
    _log.info("%s", method)


@helper
def first_effort(nodes: int, edges: int) -> Effort:
    """The effort to spend on an SCC in the order in which it was found."""
    if is_large(nodes, edges) and edges <= _DENSE_DEGREE * nodes:
        return NONE
    if nodes > _LONG and edges <= _THIN_DEGREE * nodes:
        return Effort(_THIN_BUDGET_PER_NODE * nodes, _THIN_SWEEPS)
    if nodes <= _SMALL or edges <= _SPARSE_DEGREE * nodes:
        return Effort(_BUDGET_PER_ENTRY * (nodes + edges) + _BUDGET_FOR_SMALL, _FIRST_SWEEPS)
    return Effort(0, _FIRST_SWEEPS)


@helper
def is_large(nodes: int, edges: int) -> bool:
    """Whether `large` is tried before the search for a better order."""
    return nodes + edges >= _LARGE_ENTRIES and edges > _THIN_DEGREE * nodes


def banded_budget(entries: int) -> int:
    return 2 * _ORDERED_BUDGET_PER_ENTRY * entries


def with_cheap_order(scc: Product) -> tuple[Ints | None, Effort]:
    """A new order of the nodes, if one is found quickly, and the effort to spend on it."""
    entries = len(scc.target) + scc.size
    order = markowitz_order(scc, _ORDERING_PER_ENTRY * entries)
    return order, Effort(0 if order is None else _ORDERED_BUDGET_PER_ENTRY * entries, _SECOND_SWEEPS)


def with_best_order(scc: Product) -> tuple[Ints | None, Effort]:
    """The last resort: the best order and its effort. Elimination gets nothing if a count shows it to be hopeless."""
    say_last_resort("elimination, and then plain iteration", scc.size - 1)
    entries = len(scc.target) + scc.size
    order = mesh_order(scc.ptr, scc.target, _OVERCOUNT * _MOST_WORK)
    sweeps = max(_MOST_WORK // (_SWEEP_PER_ENTRY * entries + _SWEEP_OVERHEAD), 1)
    if order is None:
        return None, Effort(0, sweeps)
    return order[order != ACCEPT] - np.int32(1), Effort(_MOST_WORK, sweeps)

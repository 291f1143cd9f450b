"""How much work an SCC gets: a little of each strategy at first, and much more only if that fails.

Elimination counts its work in multiplications, and iteration in sweeps. An SCC's *entries* are its nodes and edges.
"""

from typing import NamedTuple

from ubacore.jit import Ints, helper
from ubacore.products.product import Product
from ubacore.solvers.ordering import markowitz_order, mesh_order


class Effort(NamedTuple):
    budget: int
    """For elimination."""
    sweeps: int


_SMALL = 48
"""Up to this size, elimination is cheap however dense the SCC is: `_BUDGET_FOR_SMALL` covers it."""
_BUDGET_FOR_SMALL = 60_000
_SPARSE_DEGREE = 12
"""With more edges per node than this, fill-in makes elimination hopeless, and iteration usually converges quickly."""
_BUDGET_PER_ENTRY = 12
_FIRST_SWEEPS = 500

_LARGE, _THIN_DEGREE = 10_000, 2
"""A large SCC that is this thin is sure to be cheap in a good order. So little is spent before looking for one."""
_THIN_BUDGET_PER_NODE, _THIN_SWEEPS = 28, 12

_ORDERING_PER_ENTRY, _ORDERED_BUDGET_PER_ENTRY, _SECOND_SWEEPS = 100, 400, 3000
_MOST_WORK = 20_000_000_000
"""About a minute."""
_SWEEP_PER_ENTRY, _SWEEP_OVERHEAD = 4, 100_000


@helper
def first_effort(nodes: int, edges: int) -> Effort:
    """In the order in which the SCC was found."""
    if nodes > _LARGE and edges <= _THIN_DEGREE * nodes:
        return Effort(_THIN_BUDGET_PER_NODE * nodes, _THIN_SWEEPS)
    if nodes <= _SMALL or edges <= _SPARSE_DEGREE * nodes:
        return Effort(_BUDGET_PER_ENTRY * (nodes + edges) + _BUDGET_FOR_SMALL, _FIRST_SWEEPS)
    return Effort(0, _FIRST_SWEEPS)


def further_effort(scc: Product, attempt: int) -> tuple[Ints | None, Effort] | None:
    """For an SCC that has failed `attempt` times: a new order of its nodes, if any, and the effort. None gives up."""
    entries = len(scc.target) + scc.size
    if attempt == 1:
        order = markowitz_order(scc, _ORDERING_PER_ENTRY * entries)
        return order, Effort(0 if order is None else _ORDERED_BUDGET_PER_ENTRY * entries, _SECOND_SWEEPS)
    if attempt == 2:
        return mesh_order(scc), Effort(_MOST_WORK, max(_MOST_WORK // (_SWEEP_PER_ENTRY * entries + _SWEEP_OVERHEAD), 1))
    return None

"""The order in which the strategies for a large SCC are tried. Each is judged by how it converges on this very SCC."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ubacore.result import Statistics
from ubacore.solvers.large.direct import sparse_lu
from ubacore.solvers.large.enclosing import Demand, Encloser, Method
from ubacore.solvers.large.incomplete import Incomplete, factorise
from ubacore.solvers.large.krylov import Preconditioner
from ubacore.solvers.large.multigrid import multigrid
from ubacore.solvers.large.wells import Cut, deepest_well, enclose_through_wells
from ubacore.solvers.system import Bounds, System

_log = logging.getLogger("ubacore")

_LEAST_FILL = 0.02
"""The probability from which incomplete factors keep a new entry. From 0.01 to 0.03 it matters little."""
_LONGEST_STAY = 1e6
"""After this many steps, rounding has used up the tolerance that the default precision gives."""
_MOST_WELLS = 32
_GLANCE, _LONG_LOOK = 1, 12


class Large(NamedTuple):
    system: System
    is_deterministic: bool
    may_magnify: bool
    """Whether all probabilities are far above the end of the doubles."""
    demand: Demand


class _Prepared(NamedTuple):
    cut: Cut
    factors: Incomplete


class Strategy(NamedTuple):
    name: str
    preconditioner: Callable[[_Prepared], Preconditioner | None]
    steps: int
    """For the certificate's y, which is found first. A strategy that needs more is dropped."""


STRATEGIES = (
    # These steps cost about as much as setting up multigrid.
    Strategy("krylov", lambda prepared: prepared.factors.solve, 30),
    Strategy("multigrid", lambda prepared: multigrid(prepared.cut.system.matrix), 20),
    Strategy("krylov", lambda prepared: prepared.factors.solve, 200),
    Strategy("lu", lambda prepared: sparse_lu(prepared.cut.system.matrix), 6),
    Strategy("krylov", lambda prepared: prepared.factors.solve, 2000),
)


def enclose_large(large: Large, statistics: Statistics) -> Bounds | None:
    """Bounds that meet the demand, or None."""
    with np.errstate(all="ignore"):
        prepared = _with_wells_cut(large, _prepared(Cut(large.system, large.system)), _GLANCE)
        pending, has_looked = list(STRATEGIES), False
        while pending:
            strategy = pending.pop(0)
            if (precondition := strategy.preconditioner(prepared)) is None:
                continue
            encloser = Encloser(prepared.cut.system, Method(precondition, strategy.steps, strategy.name == "krylov"))
            is_stiff = encloser.is_stiff(large.demand.tolerance)
            _log.debug(
                "%s with %d wells: runs stay %s steps", strategy.name, len(prepared.cut.wells), encloser.condition
            )
            if encloser.condition is not None and not is_stiff and (x := _enclosed(large, prepared.cut, encloser)):
                statistics.count(f"{strategy.name}_sccs", 1)
                if prepared.cut.wells:
                    statistics.count("wells", len(prepared.cut.wells))
                return x
            if not has_looked and (is_stiff or strategy.name == "multigrid"):
                has_looked, before, prepared = True, prepared, _with_wells_cut(large, prepared, _LONG_LOOK)
                pending = pending if prepared is before else list(STRATEGIES)
                is_stiff &= prepared is before
            if is_stiff:
                break
    return None


def _prepared(cut: Cut) -> _Prepared:
    return _Prepared(cut, factorise(cut.system.matrix, _LEAST_FILL))


def _with_wells_cut(large: Large, prepared: _Prepared, patience: int) -> _Prepared:
    while large.is_deterministic and len(prepared.cut.wells) < _MOST_WELLS:
        well = deepest_well(prepared.cut.system, prepared.factors, _LONGEST_STAY, patience)
        if well is None or well in prepared.cut.wells:
            break
        prepared = _prepared(prepared.cut.also_at(well))
    return prepared


def _enclosed(large: Large, cut: Cut, encloser: Encloser) -> Bounds | None:
    if cut.wells:
        return enclose_through_wells(cut, encloser, large.demand, large.may_magnify)
    return encloser.enclose(large.system.b, large.demand)

"""The order in which the strategies for a large SCC are tried. Each is judged by how it converges on this very SCC."""

import enum
import logging
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.result import Statistics
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.effort import banded_budget, say_last_resort
from ubacore.solvers.large.direct import sparse_lu, widest_front
from ubacore.solvers.large.enclosing import Demand, Encloser, Method, enclose_both_ends
from ubacore.solvers.large.incomplete import Incomplete, factorise
from ubacore.solvers.large.krylov import Preconditioner
from ubacore.solvers.large.multigrid import multigrid
from ubacore.solvers.large.wells import Cut, deepest_well, enclose_through_wells
from ubacore.solvers.system import System

if TYPE_CHECKING:
    from ubacore.solvers.large.hierarchy import Visits

_log = logging.getLogger("ubacore")

_LEAST_FILL = 0.02
"""The probability from which incomplete factors keep a new entry. From 0.01 to 0.03 it matters little."""
_LONGEST_STAY = 1e6
"""The steps after which rounding has used up the tolerance that the default precision gives."""
_FEW_WELLS, _MOST_WELLS = 8, 32
_WIDE = 1000
"""The width of a wide well: runs take more steps than this to come back to its most visited node."""
_UNEVEN = 8
_LATE = 3
"""The number of dear strategies at the end. With fewer than this left, layers are tried in any case."""
_LEAST_REWARD = 1e-15
_HAS_LAYERS = True
"""Whether layers are tried. Tests turn them off, to reach the other strategies."""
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
    """The steps allowed for the certificate's y, which is found first. A strategy that needs more is dropped."""
    last_resort: str = ""
    """What to call the strategy when it begins, if it can take long."""


STRATEGIES = (
    # These steps cost about as much as setting up multigrid.
    Strategy("krylov", lambda prepared: prepared.factors.solve, 30),
    Strategy("multigrid", lambda prepared: multigrid(prepared.cut.system.matrix), 20),
    Strategy("krylov", lambda prepared: prepared.factors.solve, 200),
    Strategy("lu", lambda prepared: sparse_lu(prepared.cut.system.matrix), 6, "a sparse LU decomposition"),
    Strategy("krylov", lambda prepared: prepared.factors.solve, 2000, "a long Krylov iteration"),
)


class Unsolved(enum.Enum):
    """Why there are no bounds."""

    RESISTS = enum.auto()
    OVERFLOWS = enum.auto()
    """Runs stay so long that what they collect is beyond the doubles."""
    THIN = enum.auto()
    """The SCC is stiff, and elimination is cheap in the order that it has."""


def enclose_large(large: Large, statistics: Statistics, may_eliminate: bool) -> Bounds | Unsolved:
    """Bounds on a large SCC that meet the demand, or why there are none."""
    with np.errstate(all="ignore"):
        layers = _Layers(large, statistics)
        if may_eliminate and _is_thin(large) and layers.are_called_for:
            return Unsolved.THIN
        prepared, is_wide = _with_wells_cut(large, _prepared(Cut(large.system, large.system)), _GLANCE, _FEW_WELLS)
        if is_wide and (found := layers.tried()):
            return found
        pending, has_looked = list(STRATEGIES), False
        while pending:
            strategy = pending.pop(0)
            if strategy.last_resort:
                say_last_resort(strategy.last_resort, len(large.system.leak))
            if (precondition := strategy.preconditioner(prepared)) is None:
                continue
            encloser = Encloser(prepared.cut.system, Method(precondition, strategy.steps, strategy.name == "krylov"))
            is_stiff = encloser.is_stiff(large.demand.relaxed.tolerance)
            _log.debug(
                "%s with %d wells: runs stay %s steps", strategy.name, len(prepared.cut.wells), encloser.condition
            )
            if encloser.condition is not None and not is_stiff and (x := _enclosed(large, prepared.cut, encloser)):
                statistics.count(f"{strategy.name}_sccs", 1)
                if prepared.cut.wells:
                    statistics.count("wells", len(prepared.cut.wells))
                return x
            is_late = len(pending) < _LATE
            if (is_stiff or prepared.cut.wells or is_late or layers.are_called_for) and (found := layers.tried()):
                return found
            if not has_looked and (is_stiff or strategy.name == "multigrid"):
                has_looked, before = True, prepared
                prepared, _ = _with_wells_cut(large, prepared, _LONG_LOOK, _MOST_WELLS)
                pending = pending if prepared is before else list(STRATEGIES)
                is_stiff &= prepared is before
            if is_stiff:
                break
        return layers.tried() or Unsolved.RESISTS


def _is_thin(large: Large) -> bool:
    """Whether elimination is cheap, and its rounding, which grows with its work, within the demand."""
    matrix = large.system.matrix
    nodes, edges = len(matrix.ptr) - 1, int(matrix.ptr[-1])
    work = nodes * widest_front(matrix) ** 2
    return 2 * work <= banded_budget(nodes + edges) and work * EPSILON <= 2 * large.demand.relaxed.tolerance


class _Layers:
    """The strategy for stiff systems, which is tried once at most. Its module is imported only then."""

    def __init__(self, large: Large, statistics: Statistics) -> None:
        self._large, self._statistics, self._is_open = large, statistics, large.is_deterministic and _HAS_LAYERS

    @cached_property
    def _visits(self) -> "Visits":
        from ubacore.solvers.large.hierarchy import Visits

        return Visits(self._large.system.matrix, self._large.system.leak)

    @cached_property
    def are_called_for(self) -> bool:
        """Whether runs stay for long. Where all edges are about equally likely, that is left to multigrid."""
        ptr, _, weight = self._large.system.matrix
        if not self._is_open or weight[: ptr[-1]].max() < _UNEVEN * weight[: ptr[-1]].min():
            return False
        self._visits.cycle(np.ones(len(ptr) - 1))
        return self._visits.are_endless or self._visits.mean_stay > _LONGEST_STAY

    def tried(self) -> Bounds | Unsolved | None:
        """The bounds from layers, or why there can be none. None if the other strategies should go on."""
        if not self._is_open:
            return None
        from ubacore.solvers.large.stiff import StiffEncloser

        system, self._is_open = self._large.system, False
        _log.info("solving a stiff system of %s states", f"{len(system.leak):,}")
        if x := enclose_both_ends(StiffEncloser(system, self._visits).enclose, system.b, self._large.demand.relaxed):
            self._statistics.count("layered_sccs", 1)
            return x
        collects_everywhere = system.b.lower.min() > _LEAST_REWARD
        return Unsolved.OVERFLOWS if self._visits.are_endless and collects_everywhere else None


def _prepared(cut: Cut) -> _Prepared:
    return _Prepared(cut, factorise(cut.system.matrix, _LEAST_FILL))


def _with_wells_cut(large: Large, prepared: _Prepared, patience: int, most: int) -> tuple[_Prepared, bool]:
    """The system cut at up to `most` wells, and whether there are further wells. At a glance, a wide one is not cut."""
    while large.is_deterministic:
        well = deepest_well(prepared.cut.system, prepared.factors, _LONGEST_STAY, patience)
        if well is None or well.node in prepared.cut.wells:
            break
        if len(prepared.cut.wells) >= min(most, _MOST_WELLS) or (patience == _GLANCE and well.width > _WIDE):
            return prepared, True
        prepared = _prepared(prepared.cut.also_at(well.node))
    return prepared, False


def _enclosed(large: Large, cut: Cut, encloser: Encloser) -> Bounds | None:
    if cut.wells:
        return enclose_through_wells(cut, encloser, large.demand, large.may_magnify)
    return encloser.enclose(large.system.b, large.demand)

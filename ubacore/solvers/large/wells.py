"""Stiff systems, cut at their wells.

A *well* is a node to which runs return very often before they leave. Once the edges into the wells count as leaving,
runs end soon, and the *cut* system is easy. Its solutions say, for each node, with which probability a run first enters
each well or leaves, and what it collects until then. Read at the wells themselves, that is a small chain, which is
solved in rationals. Nothing is subtracted, so all this is for deterministic SCCs, whose leaks are not negative.
"""

from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Floats, Ints, in_place_kernel
from ubacore.runtime.threads import in_parallel
from ubacore.solvers.bounds import UNDERFLOW, Bounds
from ubacore.solvers.large.enclosing import Demand, Encloser, least_ratio
from ubacore.solvers.large.incomplete import Incomplete, scatter_row
from ubacore.solvers.system import Matrix, System

_SHALLOW = 100
"""The number of visits that a node must exceed to be a well."""
_SETTLED = 0.25
"""The ratio of the rate at which runs leave, after a step to before it, from which the search ends."""
_MAGNIFIED = 860
"""The power of two to which what runs collect is scaled. A well magnifies all that is lost to underflow."""


class _Entrance(NamedTuple):
    """The edges into a well."""

    rows: Ints
    weight: Floats


class Cut(NamedTuple):
    """A cut system: `system` lacks the edges into the `wells`, and leaks that much more than the `whole` one."""

    whole: System
    system: System
    wells: tuple[int, ...] = ()
    entrances: tuple[_Entrance, ...] = ()

    def also_at(self, well: int) -> Self:
        ptr, column, weight = self.system.matrix
        entries = np.flatnonzero(column[: ptr[-1]] == well)
        entrance = _Entrance((np.searchsorted(ptr, entries, "right") - 1).astype(np.int32), weight[entries])
        weight, leak = weight.copy(), self.system.leak + self._dense(entrance).upper
        weight[entries] = 0
        system = self.system._replace(matrix=Matrix(ptr, column, weight), leak=leak)
        return self._replace(system=system, wells=(*self.wells, well), entrances=(*self.entrances, entrance))

    def entering(self, index: int) -> Bounds:
        """The right-hand side for entering one of the wells."""
        return self._dense(self.entrances[index])

    def _dense(self, entrance: _Entrance) -> Bounds:
        b = np.bincount(entrance.rows, entrance.weight, len(self.whole.leak)).astype(np.float64)
        return Bounds(b, b)


class Well(NamedTuple):
    node: int
    width: float
    """The steps between two visits to the well."""


def deepest_well(system: System, factors: Incomplete, longest_stay: float, patience: int) -> Well | None:
    """The most visited node, if runs stay for more than `longest_stay` steps. It takes at least `patience` steps."""
    visits, change = np.ones(len(system.leak)), np.empty(len(system.leak))
    factors.solve_transposed(visits)
    previous, steps = np.inf, 0
    while True:
        _set_inflow(system.matrix, visits, change)
        factors.solve_transposed(change)
        visits = np.fmax(visits + change, 0)
        leaving, steps = np.einsum("i,i", visits, system.leak) / visits.sum(), steps + 1
        if steps >= patience and leaving * longest_stay < 1:
            well = int(visits.argmax())
            width = visits.sum() / visits[well]
            return Well(well, width) if _SHALLOW * leaving * width < 1 else None
        if steps >= patience and not leaving < _SETTLED * previous:
            return None
        previous = leaving


@in_place_kernel
def _set_inflow(matrix: Matrix, visits: Floats, inflow: Floats) -> None:
    """Set `inflow` to what one step brings to each node, less what it takes away."""
    for i in range(len(visits)):
        inflow[i] = -visits[i]
    for i in range(len(visits)):
        scatter_row(matrix, i, visits[i], inflow)


def enclose_through_wells(cut: Cut, encloser: Encloser, demand: Demand, may_magnify: bool) -> Bounds | None:
    """Bounds by the cut system's `encloser`, or None. `may_magnify` says that no probability is near underflow."""
    wells = np.array(cut.wells, np.int32)
    tolerances = [each / (2 * len(wells) + 2) for each in (demand.tolerance, demand.fallback)]
    everywhere = Demand(np.append(demand.wanted, wells), demand.loose, *tolerances)
    at_wells = Demand(wells, wells[:0], *tolerances)
    exponent = max(_MAGNIFIED - int(np.frexp(cut.whole.b.upper.max())[1]), 0) if may_magnify else 0
    b = Bounds(*(np.ldexp(end, exponent) for end in cut.whole.b))
    tasks = [(b, everywhere), (Bounds(cut.whole.leak, cut.whole.leak), at_wells)]
    if len(wells) > 1:
        tasks += [(cut.entering(index), everywhere) for index in range(len(wells))]
    found = in_parallel([partial(encloser.enclose, *task) for task in tasks], encloser.is_worth_threads)
    if len(solutions := [each for each in found if each is not None]) < len(tasks):
        return None
    collected, leaving, *entering = solutions
    if (values := _at_wells(wells, collected, exponent, leaving, entering)) is None:
        return None
    # Magnified, the right-hand side has lost its allowance for underflow. A run meets that at most once, as it leaves.
    leaks = cut.whole.leak > 0
    lost = 2 * (cut.whole.underflow[leaks] / cut.whole.leak[leaks]).max(initial=0) if exponent else 0
    collected = Bounds(np.ldexp(collected.lower, -exponent) - lost, np.ldexp(collected.upper, -exponent) + lost)
    if not entering:  # A run that does not leave enters the only well. That saves a solve unless it is rare.
        staying = Bounds(np.fmax(1 - leaving.upper, 0), 1 - leaving.lower)
        if demand.is_met(x := _combined(collected, [staying], values)):
            return x
        if (only := encloser.enclose(cut.entering(0), everywhere)) is None:
            return None
        entering = [only]
    x = _combined(collected, entering, values)
    # What is wide because the right-hand side is, no other solver can mend.
    return x if demand.relaxed.is_met(x) or least_ratio(cut.whole.b) < 1 - demand.tolerance else None


def _at_wells(wells: Ints, collected: Bounds, exponent: int, leaving: Bounds, entering: list[Bounds]) -> Bounds | None:
    """The values of the wells.

    Each is a quotient of two polynomials with positive coefficients in the entries of the small chain, by the matrix
    tree theorem. So its least numerator goes with the greatest denominator, and the other way round.
    """
    from flint import fmpq, fmpq_mat

    def exact(number: Any) -> Any:
        return fmpq(*float(number).as_integer_ratio())

    numerators, denominators = [], []
    for gained, lost, *entered in zip(collected, leaving, *entering, strict=True):  # The lower ends, then the upper.
        matrix = fmpq_mat(len(wells), len(wells))
        for i, well in enumerate(wells):
            matrix[i, i] = exact(lost[well])
            for j in set(range(len(wells))) - {i}:
                matrix[i, j] = -exact(entered[j][well])
                matrix[i, i] -= matrix[i, j]
        if (determinant := matrix.det()) == 0:
            return None
        b = fmpq_mat([[exact(gained[well]) / 2**exponent] for well in wells])
        numerators.append([value * determinant for value in matrix.solve(b).entries()])
        denominators.append(determinant)

    def rounded(end: int, towards: float) -> Floats:
        quotients = [each / denominators[1 - end] for each in numerators[end]]
        return np.nextafter([int(each.p) / int(each.q) if each < 2**1023 else np.inf for each in quotients], towards)

    return Bounds(rounded(0, 0), rounded(1, np.inf))


def _combined(collected: Bounds, entering: list[Bounds], values: Bounds) -> Bounds:
    """What a run collects before it enters a well, and the value of that well. `entering` may be rounded once."""
    lower, upper = (
        sum((each * value for each, value in zip(entered, at_wells, strict=True)), gained)
        for gained, at_wells, *entered in zip(collected, values, *entering, strict=True)
    )
    rounding = (len(entering) + 3) * EPSILON
    return Bounds(np.fmax(lower * (1 - rounding) - UNDERFLOW, 0), upper * (1 + rounding) + UNDERFLOW)

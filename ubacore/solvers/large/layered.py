"""Solving with layered vectors (see `hierarchy`), and the residual in a form that does not depend on the stay.

In a deterministic system, the residual of row i is ``Σ B(i,j)·(x(j) − x(i)) − leak(i)·x(i) + b(i)``. The rounding of B
then multiplies only differences, which are tiny wherever runs stay long.
"""

from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Floats, in_place_helper, in_place_kernel, inlined_helper
from ubacore.solvers.iteration import row_times
from ubacore.solvers.large.hierarchy import INSIDE, NO_GROUP, Hierarchy
from ubacore.solvers.large.krylov import Krylov, Products, shadow_vector
from ubacore.solvers.system import System


class Unfolded(NamedTuple):
    """What a layered vector amounts to: at each node, and along each edge."""

    value: Floats
    difference: Floats

    @classmethod
    def empty(cls, hierarchy: Hierarchy) -> "Unfolded":
        return cls(np.empty(len(hierarchy.leak)), np.empty(len(hierarchy.matrix.column)))


class Checked(NamedTuple):
    """The value and the residual of each row of the system, with errors that allow for all rounding."""

    value: Floats
    value_error: Floats
    residual: Floats
    residual_error: Floats


class LayeredKrylov(Krylov):
    """A Krylov solver whose solutions are layered, and whose preconditioner is one V-cycle through the hierarchy."""

    def __init__(self, system: System, hierarchy: Hierarchy) -> None:
        shadow = shadow_vector(len(system.leak))
        super().__init__(system.matrix, self._cycle, shadow, len(hierarchy.leak))
        self._system, self._hierarchy = system, hierarchy
        self._unfolded, self._errors = Unfolded.empty(hierarchy), Unfolded.empty(hierarchy)
        self._right = np.empty(len(hierarchy.leak))

    def zeros(self) -> Floats:
        return np.zeros(len(self._hierarchy.leak))

    def _cycle(self, b: Floats, x: Floats) -> None:
        self._right[: len(b)], self._right[len(b) :] = b, 0
        _cycle(self._hierarchy, self._right, x, self._unfolded)

    def _set_image(self, z: Floats, scale: Floats, image: Floats, other: Floats) -> Products:
        """Set `image` to ``(I − B) z``, relative to the scale. The cycle that has made `z` has left it unfolded."""
        return _set_image(self._hierarchy, self._unfolded, scale, image, other)

    def _set_residual(self, b: Floats, x: Floats, scale: Floats, r: Floats) -> float:
        np.divide(self.checked(b, x).residual, scale, out=r)
        return float(np.abs(r).max())

    def checked(self, b: Floats, x: Floats) -> Checked:
        size = len(b)
        _unfold(self._hierarchy, x, self._unfolded, self._errors)
        result = Checked(self._unfolded.value[:size].copy(), self._errors.value[:size].copy(), *np.empty((2, size)))
        _set_residuals(self._system, b, self._unfolded, self._errors, result)
        return result


@inlined_helper
def _of_group(hierarchy: Hierarchy, values: Floats, node: int) -> float:
    group = hierarchy.group[np.uint32(node)]
    return 0.0 if group == NO_GROUP else values[np.uint32(group)]


@inlined_helper
def _from_above(hierarchy: Hierarchy, unfolded: Unfolded, node: int, edge: int) -> float:
    """The difference along an edge that the levels above make."""
    coarse = hierarchy.coarse_edge[np.uint32(edge)]
    if coarse >= 0:
        return unfolded.difference[np.uint32(coarse)]
    if coarse == INSIDE:
        return 0.0
    target = hierarchy.matrix.column[edge]
    return _of_group(hierarchy, unfolded.value, target) - _of_group(hierarchy, unfolded.value, node)


@in_place_kernel
def _cycle(hierarchy: Hierarchy, right: Floats, x: Floats, unfolded: Unfolded) -> None:
    """Run a V-cycle: sweep each level forwards going up, and backwards going down. `right` is 0 above level 0."""
    matrix, first = hierarchy.matrix, hierarchy.first
    for i in range(len(x)):
        x[i] = 0.0
    for level in range(len(first) - 1):
        for i in range(first[level], first[level + 1]):
            x[i] = right[i] + row_times(matrix, i, x)
        for i in range(first[level], first[level + 1]):
            if hierarchy.group[i] != NO_GROUP:
                right[hierarchy.group[i]] += hierarchy.share[i] * (right[i] + row_times(matrix, i, x) - x[i])
    for level in range(len(first) - 2, -1, -1):
        _sweep_backwards(hierarchy, first[level], first[level + 1], right, x, unfolded)


@in_place_helper
def _sweep_backwards(hierarchy: Hierarchy, begin: int, end: int, right: Floats, x: Floats, unfolded: Unfolded) -> None:
    (ptr, column, weight), (value, difference) = hierarchy.matrix, unfolded
    for i in range(end - 1, begin - 1, -1):
        total = right[i] - hierarchy.leak[i] * _of_group(hierarchy, value, i)
        for edge in range(np.uint32(ptr[i]), np.uint32(ptr[i + 1])):
            difference[edge] = above = _from_above(hierarchy, unfolded, i, edge)
            total += weight[edge] * (above + x[np.uint32(column[edge])])
        x[i] = total
    for i in range(begin, end):
        value[i] = x[i] + _of_group(hierarchy, value, i)
        for edge in range(np.uint32(ptr[i]), np.uint32(ptr[i + 1])):
            difference[edge] += x[np.uint32(column[edge])] - x[i]


@in_place_kernel
def _set_image(hierarchy: Hierarchy, unfolded: Unfolded, scale: Floats, image: Floats, other: Floats) -> Products:
    ptr, _, weight = hierarchy.matrix
    with_itself = with_other = 0.0
    for i in range(len(image)):
        total = hierarchy.leak[i] * unfolded.value[i]
        for edge in range(np.uint32(ptr[i]), np.uint32(ptr[i + 1])):
            total -= weight[edge] * unfolded.difference[edge]
        image[i] = total = total / scale[i]
        with_itself, with_other = with_itself + total * total, with_other + total * other[i]
    return Products(with_itself, with_other)


@in_place_kernel
def _unfold(hierarchy: Hierarchy, x: Floats, unfolded: Unfolded, errors: Unfolded) -> None:
    """Unfold `x`. Each sum adds `EPSILON` of its size to the `errors`: twice its rounding, which covers theirs too."""
    (ptr, column, _), (value, difference) = hierarchy.matrix, unfolded
    for i in range(len(x) - 1, -1, -1):
        value[i] = x[i] + _of_group(hierarchy, value, i)
        errors.value[i] = EPSILON * abs(value[i]) + _of_group(hierarchy, errors.value, i)
        for edge in range(ptr[i], ptr[i + 1]):
            j, coarse = column[edge], hierarchy.coarse_edge[edge]
            own = x[j] - x[i]
            difference[edge] = own + _from_above(hierarchy, unfolded, i, edge)
            inherited = errors.difference[coarse] if coarse >= 0 else 0.0
            if coarse < INSIDE:  # One of the two is 0, so their difference is not rounded.
                inherited = _of_group(hierarchy, errors.value, i) + _of_group(hierarchy, errors.value, j)
            errors.difference[edge] = EPSILON * (abs(own) + abs(difference[edge])) + inherited


@in_place_kernel
def _set_residuals(system: System, b: Floats, unfolded: Unfolded, errors: Unfolded, result: Checked) -> None:
    """Put each row's residual and its error into `result`. The system's edges are the first of the hierarchy's."""
    ptr, _, weight = system.matrix
    for i in range(len(b)):
        lost = system.leak[i] * unfolded.value[i]
        total, terms, inherited = b[i] - lost, abs(b[i]) + abs(lost), system.leak[i] * errors.value[i]
        largest = max(1.0, abs(unfolded.value[i]))
        for edge in range(ptr[i], ptr[i + 1]):
            term = weight[edge] * unfolded.difference[edge]
            total, terms, largest = total + term, terms + abs(term), max(largest, abs(unfolded.difference[edge]))
            inherited += weight[edge] * errors.difference[edge]
        result.residual[i] = total
        result.residual_error[i] = system.rounding[i] * (terms + inherited) + inherited + system.underflow[i] * largest

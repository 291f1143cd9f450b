"""BiCGSTAB (van der Vorst) for ``x = B x + b``, with each row measured on a scale of its own.

SciPy's has one absolute norm, and breaks down at once on a sparse right-hand side, which a random shadow vector avoids.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ubacore.runtime.containers import scrambled
from ubacore.runtime.jit import Floats, in_place_kernel
from ubacore.runtime.threads import Block, blocks_of
from ubacore.solvers.iteration import row_times
from ubacore.solvers.system import Matrix

Preconditioner = Callable[[Floats, Floats], None]
"""A function that writes a rough solution for its first argument into the second."""

_MOST_REDUCTION = 1e-13
"""The most that one run aims to shrink the residual by, since the one that it carries along parts from the true one."""


class Products(NamedTuple):
    """The scalar products of a vector with itself, and with another."""

    own: float
    other: float


class _Residual(NamedTuple):
    largest: float
    on_shadow: float


def shadow_vector(size: int) -> Floats:
    """Numbers between 0 and 1 that look random. Hashing is quicker than importing NumPy's generators."""
    return (scrambled(np.arange(1, size + 1)) & 0xFFFFFFFF) / 2**32


class Krylov:
    """The work space for one solve at a time."""

    def __init__(self, matrix: Matrix, precondition: Preconditioner, shadow: Floats, unknowns: int = 0) -> None:
        """Allocate the vectors. A subclass may have solutions with more `unknowns` than there are rows."""
        self._matrix, self._precondition, self._shadow = matrix, precondition, shadow
        self._vectors, self._z = np.empty((5, len(shadow))), np.empty(unknowns or len(shadow))
        self._blocks = blocks_of(len(shadow), int(matrix.ptr[-1]))

    def residual(self, b: Floats, x: Floats, scale: Floats) -> float:
        """The largest residual in any row, relative to its scale."""
        return self._set_residual(b, x, scale, self._vectors[0])

    def _set_residual(self, b: Floats, x: Floats, scale: Floats, r: Floats) -> float:
        return max(_set_residual.on_each(self._blocks, self._matrix, b, x, scale, r))

    def _set_image(self, z: Floats, scale: Floats, image: Floats, other: Floats) -> Products:
        parts = _set_image.on_each(self._blocks, self._matrix, z, scale, image, other)
        return Products(*map(sum, zip(*parts, strict=True)))

    def improve(self, b: Floats, x: Floats, scale: Floats, goal: float, steps: int) -> float | None:
        """Change `x` until no row's residual is above ``goal * scale``. Returns the largest, or None if it gives up.

        A *step* applies the preconditioner once.
        """
        (r, p, v, t, given), z = self._vectors, self._z
        largest = self.residual(b, x, scale)
        goal, hopeless = max(goal, _MOST_REDUCTION * largest), largest / _MOST_REDUCTION
        p[:] = r
        rho = _subtract(r, 0.0, r, self._shadow).on_shadow

        def image(direction: Floats, result: Floats, other: Floats) -> Products:
            self._precondition(np.multiply(direction, scale, out=given), z)
            return self._set_image(z, scale, result, other)

        for _ in range(0, steps, 2):
            if not goal < largest < hopeless:
                break
            alpha = np.divide(rho, image(p, v, self._shadow).other)
            _add(x, alpha, z)
            if (largest := _subtract(r, alpha, v, self._shadow).largest) <= goal:
                break
            own, other = image(r, t, r)
            omega = np.divide(other, own)
            _add(x, omega, z)
            previous, (largest, rho) = rho, _subtract(r, omega, t, self._shadow)
            _turn(p, np.divide(rho * alpha, previous * omega), omega, v, r)
        return largest if largest <= goal < np.inf else None


@in_place_kernel
def _set_residual(rows: Block, matrix: Matrix, b: Floats, x: Floats, scale: Floats, r: Floats) -> float:
    largest = 0.0
    for i in range(max(rows.first, 0), rows.end):
        r[i] = (b[i] + row_times(matrix, i, x) - x[i]) / scale[i]
        largest = max(largest, abs(r[i])) if r[i] == r[i] else np.inf
    return largest


@in_place_kernel
def _set_image(rows: Block, matrix: Matrix, x: Floats, scale: Floats, image: Floats, other: Floats) -> Products:
    """Set those rows of `image` to ``(I − B) x``, relative to the scale. Returns their scalar products."""
    with_itself = with_other = 0.0
    for i in range(max(rows.first, 0), rows.end):
        image[i] = value = (x[i] - row_times(matrix, i, x)) / scale[i]
        with_itself, with_other = with_itself + value * value, with_other + value * other[i]
    return Products(with_itself, with_other)


@in_place_kernel
def _add(x: Floats, factor: float, y: Floats) -> None:
    for i in range(len(x)):
        x[i] += factor * y[i]


@in_place_kernel
def _subtract(r: Floats, factor: float, y: Floats, shadow: Floats) -> _Residual:
    largest = on_shadow = 0.0
    for i in range(len(r)):
        r[i] = value = r[i] - factor * y[i]
        largest, on_shadow = max(largest, abs(value)), on_shadow + value * shadow[i]
    return _Residual(largest if on_shadow == on_shadow else np.inf, on_shadow)


@in_place_kernel
def _turn(p: Floats, beta: float, omega: float, v: Floats, r: Floats) -> None:
    """Turn `p` into the next direction of the search."""
    for i in range(len(p)):
        p[i] = r[i] + beta * (p[i] - omega * v[i])

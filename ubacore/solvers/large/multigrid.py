"""Ruge–Stüben multigrid as a preconditioner, for SCCs in which runs diffuse, as on a mesh.

The parts are PyAMG's. They are put together here because its own set-up cannot be stopped where the levels fill in.
"""

from typing import Any, NamedTuple

import numpy as np

from ubacore.runtime.jit import Floats
from ubacore.solvers.large.krylov import Preconditioner
from ubacore.solvers.system import Matrix

_STRONG = 0.25
"""The part of its row's largest that an entry must reach to count for the coarse level."""
_COARSEST = 50
_WORK_PER_ENTRY = 40
"""The most multiplications for all coarse levels, per entry of the matrix. A mesh in three dimensions takes 25."""


class _Level(NamedTuple):
    matrix: Any
    restriction: Any
    interpolation: Any


def multigrid(matrix: Matrix) -> Preconditioner | None:
    """One V-cycle as a preconditioner, or None if the levels would be too dense."""
    from pyamg.relaxation.relaxation import gauss_seidel

    levels: list[_Level] = []
    coarsest = matrix.subtracted_from_identity()
    budget = _WORK_PER_ENTRY * coarsest.nnz
    while coarsest.shape[0] > _COARSEST or not levels:
        if (coarsened := _coarsened(coarsest, budget)) is None:
            return None
        level, coarsest, budget = coarsened
        levels.append(level)
    if not np.isfinite(coarsest.data).all():
        return None
    inverse = np.linalg.pinv(coarsest.toarray())

    def cycle(b: Floats, x: Floats, depth: int = 0) -> None:
        if depth == len(levels):
            x[:] = np.einsum("ij,j", inverse, b)
            return
        level, x[:] = levels[depth], 0
        gauss_seidel(level.matrix, x, b, sweep="forward")
        correction = np.empty(level.restriction.shape[0])
        cycle(level.restriction @ (b - level.matrix @ x), correction, depth + 1)
        x += level.interpolation @ correction
        gauss_seidel(level.matrix, x, b, sweep="backward")

    return cycle


def _coarsened(matrix: Any, budget: int) -> tuple[_Level, Any, int] | None:
    """The level, the next matrix, and the budget that is left."""
    from pyamg.classical.interpolate import direct_interpolation
    from pyamg.classical.split import RS
    from pyamg.strength import classical_strength_of_connection

    strong = classical_strength_of_connection(matrix, _STRONG, norm="min")
    is_coarse = RS(strong)
    if not 0 < is_coarse.sum() < len(is_coarse):
        return None
    interpolation = direct_interpolation(matrix, strong, is_coarse)
    restriction = interpolation.T.tocsr()
    if (budget := budget - _work(matrix, interpolation)) < 0:
        return None
    half = matrix @ interpolation
    if (budget := budget - _work(restriction, half)) < 0:
        return None
    return _Level(matrix, restriction, interpolation), restriction @ half, budget


def _work(left: Any, right: Any) -> int:
    """The multiplications in a product."""
    return int(np.diff(right.indptr)[left.indices].sum(dtype=np.int64))

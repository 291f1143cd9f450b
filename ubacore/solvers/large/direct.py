"""SuperLU's complete factors as a preconditioner, where the fill-in is predicted to be affordable."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ubacore.runtime.jit import Floats
from ubacore.runtime.processes import is_own_process
from ubacore.solvers.large.krylov import Preconditioner
from ubacore.solvers.ordering import mesh_order
from ubacore.solvers.system import Matrix

_MOST_WORK = 50_000_000_000
"""The multiplications that the factors may take. SuperLU does them in dense blocks, in about half a minute."""


def sparse_lu(matrix: Matrix) -> Preconditioner | None:
    from scipy.sparse.linalg import splu

    if widest_front(matrix) ** 3 > _MOST_WORK or (order := mesh_order(matrix.ptr, matrix.column, _MOST_WORK)) is None:
        return None
    permuted = matrix.subtracted_from_identity()[order][:, order].tocsc()
    try:
        with _one_thread():
            factors = splu(permuted, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # It is singular in doubles.
        return None

    def solve(b: Floats, x: Floats) -> None:
        with _one_thread():
            x[order] = factors.solve(b[order])

    return solve


def _one_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread, which fixes the order of its sums. That is for the whole process, so not as a guest."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas") if is_own_process() else nullcontext()


def widest_front(matrix: Matrix) -> int:
    """The most nodes that are found and not yet visited, in the breadth-first search that has numbered them.

    Elimination ends on a dense block of about this size. It tells cheaply where even finding an order is hopeless.
    """
    size = len(matrix.ptr) - 1
    furthest = np.minimum.reduceat(np.append(matrix.column[: matrix.ptr[-1]], size), matrix.ptr[:-1])
    return int((np.arange(size) - furthest).max())

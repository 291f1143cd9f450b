"""Users' matrices with numbered states, in any of their forms, as rows of doubles or fractions."""

import contextlib
from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

import numpy as np

from ubacore.errors import InputError


def numbers_of(values: Sequence[Any]) -> Any:
    """An array of doubles, or of fractions if any value is one."""
    try:
        if any(isinstance(value, Rational) and not isinstance(value, Integral) for value in values):
            return np.array([Fraction(value) for value in values], dtype=object)
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        culprit = "".join([f", which {each!r} is not" for each in values if not _is_a_number(each)][:1])
        raise InputError(f"probabilities must be finite numbers{culprit}") from None


def _is_a_number(value: Any) -> bool:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        return bool(np.isfinite(float(value)))
    return False


def sparse_rows(matrix: Any) -> tuple[Any, Any, Any]:
    if hasattr(matrix, "tocsr"):
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"the transition matrix must be square, not of shape {matrix.shape}")
        rows = matrix.tocsr(copy=True)
        return rows.indptr, rows.indices, rows.data.astype(np.float64, copy=False)
    if isinstance(matrix, Mapping):
        pairs = sorted(matrix)
        source, target = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        if not pairs or source[0] < 0:
            raise InputError("a chain needs at least one transition, and its states are numbered from 0")
        size = max(source.max(), target.max()) + 1
        weights = numbers_of([matrix[pair] for pair in pairs])
    else:
        dense = matrix if isinstance(matrix, np.ndarray) else np.array(matrix, dtype=object)
        if dense.ndim != 2 or dense.shape[0] != dense.shape[1]:
            raise InputError(f"the transition matrix must be square, not of shape {dense.shape}")
        source, target = np.nonzero(dense != 0)
        size = len(dense)
        weights = numbers_of(dense[source, target].tolist())
    return np.searchsorted(source, np.arange(size + 1)), target, weights

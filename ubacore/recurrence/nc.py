"""The normaliser of the paper's NC procedure (Section 7), computed in rationals and sequentially."""

from typing import Any

import numpy as np

from ubacore.errors import LimitError
from ubacore.recurrence.loops import Loops

_MAX_PARTNERS = 1500


def nc_normaliser(loops: Loops) -> dict[int, Any]:
    """The weights η on a recurrent SCC: the solution of ξᵀ = ξᵀ(A − E) + χ(d)ᵀ, where A averages the loops at d."""
    from flint import fmpq_mat

    members = np.append(0, loops.partners)
    size = len(members)
    if size > _MAX_PARTNERS:
        raise LimitError(f"the NC normaliser would need a dense system of {size:,} unknowns; use --normalizer cut")
    counts = np.eye(size, dtype=np.int64)  # The loop for d itself is the empty word.
    for partner in loops.partners.tolist():
        word = loops.word(partner)
        for row, member in enumerate(members):
            counts[row] += loops.after(np.arange(len(loops.fibre)) == member, word)[members]
    system = size * np.eye(size, dtype=np.int64) - counts
    system[0, 0] += size
    eta = fmpq_mat(system.T.tolist()).solve(fmpq_mat(size, 1, [size] + [0] * (size - 1)))
    return {int(node): weight for node, weight in zip(loops.fibre[members], eta.entries(), strict=True) if weight}

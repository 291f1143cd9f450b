"""One reward structure of a built model, as arrays."""

from typing import NamedTuple

import numpy as np


class Earnings(NamedTuple):
    """Doubles, or fractions."""

    in_states: np.ndarray
    """Per step, or in a CTMC per unit of time."""
    on_leaving: np.ndarray | None = None
    """For each state, on average over its transitions."""
    on_transitions: np.ndarray | None = None
    """For each transition of the `Chain`."""
    error: float = 0.0
    """A bound on their relative error."""
    caveat: str = ""
    """Why no result with them is certified."""

    def is_negative(self) -> bool:
        return any(each is not None and bool((each < 0).any()) for each in self[:3])

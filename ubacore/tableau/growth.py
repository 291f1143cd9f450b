"""Telling early that the steps of a lower bound make the tableau grow exponentially."""

import math
from itertools import pairwise

from ubacore.errors import LimitError
from ubacore.ltl.formula import Formula
from ubacore.ltl.writing import abridged

_STEPS_WATCHED = 4
_LEAST_GROWTH = 0.2
_STEADY = 0.95
"""The part of the first step's rate of growth that the last must keep. Polynomial growth slows from step to step."""
_BEYOND_ANY_LIMIT = 10
"""The number of states, as a power of ten, that is beyond any limit."""
_LONGEST_TEXT = 12


class TableauTooLarge(LimitError):
    pass


class TableauDoubles(TableauTooLarge):
    pass


def refuse_doubling(operator: Formula, sizes: list[int]) -> None:
    """Raise `TableauDoubles` if `sizes`, the nodes after each step of the operator so far, grow beyond any limit."""
    growth = [after / before - 1 for before, after in pairwise(sizes[-_STEPS_WATCHED - 1 :])]
    if len(growth) < _STEPS_WATCHED or min(growth) < _LEAST_GROWTH or growth[-1] < _STEADY * growth[0]:
        return
    factor = 1 + min(growth)
    exponent = math.log10(sizes[-1]) + (operator.low - len(sizes)) * math.log10(factor)
    if exponent >= _BEYOND_ANY_LIMIT:
        raise TableauDoubles(
            f"the tableau grows {factor:.1f}-fold with each of the {operator.low:,} steps of "
            f"{abridged(operator, _LONGEST_TEXT)}, towards 1e{exponent:.0f} states; inside another temporal "
            "operator, a lower bound or a run of X has to remember every step that it spans, so use fewer steps, or an "
            "upper bound alone"
        )

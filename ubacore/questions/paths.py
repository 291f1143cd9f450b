"""The questions that are about the graph alone. Their modules are imported late, so that a host can begin sooner."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ubacore.chains.chain import Chain, Transitions
from ubacore.ltl.formula import Formula
from ubacore.options import Limits
from ubacore.runtime.jit import Bools, Ints

if TYPE_CHECKING:
    from ubacore.products.counting import Unfolded


def on_some_path(chain: Chain, formula: Formula, limits: Limits) -> Bools:
    """The states from which some path satisfies the formula, even if those paths have probability 0."""
    from ubacore.tableau import some_path

    return some_path.on_some_path(chain, formula, limits)


def with_counters(
    ptr: Ints, target: Ints, counters: Sequence[tuple[np.ndarray, Fraction]], states: Ints, limits: Limits
) -> "Unfolded":
    """A graph with counters, each given as the costs of the edges and the largest total that matters."""
    from ubacore.products.counting import Counter, unfolded

    return unfolded(Transitions(ptr, target), [Counter(*each) for each in counters], states, limits)

"""A discount as a chain that ends: each step is the last with some probability."""

from fractions import Fraction

import numpy as np

from ubacore.chains.chain import EPSILON, SMALLEST, Chain, Rewards, doubles_of
from ubacore.chains.rates import as_fractions


class Ending:
    """The `chain` that goes on with the probability `factor`, and otherwise stays in one more state for ever."""

    def __init__(self, original: Chain, factor: Fraction, exact: bool) -> None:
        self._original, self._exact, size, ptr = original, exact, original.size, original.ptr
        self._error = 2.01 * original.entry_error + (2 * int(np.diff(ptr).max()) + 8) * EPSILON
        self._probability, shares = original.probability, np.array([factor, 1 - factor, 1], object)
        if exact:
            rationals = (original.rationals[each] for each in range(len(original.successor)))
            self._probability = np.array([Fraction(int(each.p), int(each.q)) for each in rationals], object)
        on, off, one = shares if exact else doubles_of(shares)
        weights = self._probability * on if exact else np.maximum(self._probability * on, SMALLEST)
        self.chain = Chain.from_rows(
            np.append(ptr + np.arange(size + 1), ptr[-1] + size + 1),
            np.append(np.insert(original.successor, ptr[1:], size), size),
            np.append(np.insert(weights, ptr[1:], off), one),
            rates=True,
            entry_error=0.0 if exact else self._error,
        )

    def rewards(self, rewards: Rewards) -> Rewards:
        """The same rewards on it. Those of transitions are averaged, since the last step earns them too."""
        amounts, of_transitions, error = rewards
        if of_transitions is not None:
            starts = self._original.ptr[:-1]
            terms = self._probability * (as_fractions(of_transitions) if self._exact else of_transitions)
            terms = terms if self._exact else np.maximum(terms, SMALLEST * (of_transitions > 0))
            amounts, error = amounts + np.add.reduceat(terms, starts), error + self._error
        return Rewards(np.append(amounts, 0), None, error)

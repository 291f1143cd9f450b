"""The weights of a series. A *horizon* is a random number N of steps: fixed in a DTMC, Poisson in a CTMC.

Step k has the weight P(N = k) for a value at the horizon, and P(N > k) for one that `is_summed` up to it.
"""

import decimal
import math
from abc import ABC, abstractmethod
from decimal import Decimal
from functools import cached_property

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.runtime.jit import Floats

_DIGITS = decimal.Context(prec=60, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])
"""Its ``exp`` and ``ln`` are correctly rounded, and it has digits to spare for what cancels below."""
_ONE = Decimal(1)


class Horizon(ABC):
    """N is at least `first` and below `end`, except with a probability under 1e-312."""

    mean: float
    is_summed: bool
    first: int
    end: int
    usual: int
    """The steps that are enough unless the value is a rare event's."""
    error: float
    """The relative error of `weights` and `rest`."""

    @abstractmethod
    def _window(self) -> tuple[Floats, Floats]:
        """The weights from `first` to `end`, and the sum of those from each on."""

    @abstractmethod
    def _power(self, step: int, ratio: Decimal) -> Decimal:
        """The expectation of ratio ** (N - step)."""

    @abstractmethod
    def _is_ahead(self, step: int, ratio: float) -> bool:
        """Whether it is negligible that N < step, also if each N is weighted by ratio ** N."""

    def weights(self, start: int, stop: int) -> Floats:
        weights = np.full(stop - start, float(self.is_summed))
        if stop > self.first:
            window = self._window()[0][max(start - self.first, 0) : stop - self.first]
            weights[len(weights) - len(window) :] = window
        return weights

    def rest(self, step: int) -> float:
        """The sum of the weights from that step on."""
        if step <= self.first:
            return self.mean - step if self.is_summed else 1.0
        return float(self._window()[1][step - self.first]) if step < self.end else 0.0

    def geometric(self, step: int, ratio: float, is_upper: bool) -> float:
        """A bound on the sum of weight(step + j) * ratio ** j over all j, up to its own rounding to a double."""
        if step > self.first:
            with np.errstate(under="ignore"):
                powers = np.cumprod(np.append(1, np.full(self.end - step - 1, ratio)))
                total = float(np.einsum("k,k", self.weights(step, self.end), powers))
            return total * (1 + (self.error if is_upper else -self.error))
        if not (ratio > 0 and self._is_ahead(step, min(ratio, 1))):
            if not is_upper:
                return 0.0
            return 1 / (1 - ratio) if ratio < 1 and self.is_summed else math.inf
        if ratio == 1:
            return self.rest(step)
        with decimal.localcontext(_DIGITS):
            power = self._power(step, Decimal(ratio))
            return float((power - _ONE) / (Decimal(ratio) - _ONE) if self.is_summed else power)


class Fixed(Horizon):
    def __init__(self, steps: int, is_summed: bool) -> None:
        self.mean, self.is_summed, self.error = steps, is_summed, 0.0
        self.first, self.end = steps, steps + (not is_summed)
        self.usual = self.end

    def _window(self) -> tuple[Floats, Floats]:
        return np.ones(1), np.ones(1)

    def _power(self, step: int, ratio: Decimal) -> Decimal:
        return ((self.first - step) * ratio.ln()).exp()

    def _is_ahead(self, step: int, ratio: float) -> bool:
        return step <= self.first


class Poisson(Horizon):
    """By Bernstein's inequality, it is within 38 standard deviations of its mean, and 500 more above."""

    def __init__(self, mean: float, is_summed: bool) -> None:
        self.mean, self.is_summed, deviation = mean, is_summed, math.isqrt(int(mean)) + 2
        self.first, self.end = _first(mean), int(mean) + 38 * deviation + 502
        self.usual, self.error = int(mean) + 8 * deviation, 4 * (self.end - self.first) * EPSILON

    def _window(self) -> tuple[Floats, Floats]:
        return self._computed

    @cached_property
    def _computed(self) -> tuple[Floats, Floats]:
        """The window, from the ratios of neighbours. They are taken outwards from the mode, so nothing overflows."""
        mode = int(self.mean)
        with np.errstate(under="ignore"):
            below = np.cumprod(np.arange(mode, self.first, -1) / self.mean)[::-1]
            weights = np.concatenate((below, [1.0], np.cumprod(self.mean / np.arange(mode + 1, self.end))))
            weights /= weights.sum()
        weights = np.append(_from_each_on(weights)[1:], 0) if self.is_summed else weights
        return weights, _from_each_on(weights)

    def _power(self, step: int, ratio: Decimal) -> Decimal:
        return (Decimal(self.mean) * (ratio - _ONE) - step * ratio.ln()).exp()

    def _is_ahead(self, step: int, ratio: float) -> bool:
        return step <= _first(self.mean * ratio * (1 - EPSILON))


def _first(mean: float) -> int:
    return max(int(mean) - 38 * (math.isqrt(int(mean)) + 2), 0)


def _from_each_on(weights: Floats) -> Floats:
    return np.cumsum(weights[::-1])[::-1]

"""A small CTMC at any time: its matrix exponential by scaling and squaring, in interval arithmetic ("balls")."""

import contextlib
from collections import defaultdict
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from ubacore.chains.chain import SMALLEST
from ubacore.errors import LimitError
from ubacore.runtime.jit import Floats
from ubacore.solvers.bounds import LARGEST, Bounds
from ubacore.transient.flow import Flow

_BITS = (96, 320, 1280)
"""The bits beyond those that squaring loses. The last are enough for the least of doubles."""


class Squaring:
    """The same values as a series has, but in units of time. It takes the rates that were meant, if they are known."""

    def __init__(self, flow: Flow, start: Floats, is_summed: bool) -> None:
        self._flow, self._start, self._is_summed = flow, start[flow.nodes].tolist(), is_summed
        chain, (state, ptr, target, via) = flow.chain, flow.edges
        assert chain.rates is not None
        probability, exits, self._error = chain.probability, chain.rates.exit, flow.entry_error
        self._underflow = flint.arb(0, SMALLEST) * float(exits.max()) * len(probability)
        with contextlib.suppress(LimitError):
            (probability, exits), self._error, self._underflow = chain.rates.in_fractions(), 0.0, flint.arb(0)
        self._row_of = {node: row for row, node in enumerate(flow.nodes.tolist())}
        self._generator: dict[tuple[int, int], Any] = defaultdict(int)
        for node, row in self._row_of.items():
            transitions = range(chain.ptr[state[node]], chain.ptr[state[node] + 1])
            rate = {each: _rational(probability[each]) * _rational(exits[state[node]]) for each in transitions}
            self._generator[row, row] = -sum(rate.values())
            for edge in range(ptr[node], ptr[node + 1]):
                if target[edge] in self._row_of:
                    self._generator[row, self._row_of[target[edge]]] += rate[via[edge]]

    def enclosure(self, time: Fraction, precision: float) -> Bounds:
        lost_bits = 2 * int(Fraction(self._flow.pace) * time).bit_length()
        for bits in _BITS:
            with flint.ctx.workprec(bits + lost_bits):
                balls = self._balls(_rational(time))
                lower = np.array([float(ball.lower()) for ball in balls]).clip(0, LARGEST)
                upper = np.nan_to_num([float(ball.upper()) for ball in balls], nan=np.inf, posinf=np.inf)
            bounds = Bounds(np.nextafter(np.nan_to_num(lower), 0), np.nextafter(upper, np.inf))
            if not bounds.imprecise(precision).any():
                break
        return bounds

    def _balls(self, time: Any) -> list[Any]:
        """The values at the watched nodes. One more column makes the exponential add up the vector."""
        size, wobble = len(self._start), flint.arb(1, self._error)
        matrix, vector = flint.arb_mat(size + 1, size + 1), flint.arb_mat(size + 1, 1)
        for place, rate in self._generator.items():
            matrix[place] = (flint.arb(rate) * wobble + self._underflow) * time
        for row, entry in enumerate(self._start):
            if self._is_summed:
                matrix[row, size] = flint.arb(entry) * time
            else:
                vector[row, 0] = entry
        vector[size, 0] = 1
        values = matrix.exp() * vector
        return [values[self._row_of[node], 0] for node in self._flow.watched.tolist()]


def _rational(number: Any) -> Any:
    return number if isinstance(number, flint.fmpq) else flint.fmpq(*number.as_integer_ratio())

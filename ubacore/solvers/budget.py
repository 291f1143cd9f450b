"""The limits on elimination in python-flint's numbers. Going past one raises a `LimitError`."""

from collections.abc import Iterable
from typing import Any

from ubacore.errors import LimitError
from ubacore.products.product import Product
from ubacore.runtime.memory import peak_bytes, usable_bytes
from ubacore.solvers.ordering import dense_core

DENSE_SIZE = 4_000
"""The most unknowns that are solved as a dense matrix."""
_SPARSE_WORK = 200_000_000
"""The operations allowed for getting down to `DENSE_SIZE`. On Python's objects, they take minutes at least."""
_BALL_WORK = 100_000_000
"""The work that elimination in balls may do, in multiplications of short balls: about a minute."""
_SHORT_BITS = 2048
_DENSE_SPEED = 10
_BYTES_PER_ENTRY = 64


class Budget:
    """The budget for balls of that many `bits`, or for rationals. Users ask for those, so they may take any time."""

    def __init__(self, bits: int | None = None) -> None:
        self._bits, self._memory, self._peak = bits, usable_bytes(), peak_bytes()
        self._work = float("inf") if bits is None else _BALL_WORK / max(bits / _SHORT_BITS, 1) ** 1.5
        self._numbers = "rationals" if bits is None else "interval arithmetic"

    def admit(self, scc: Product) -> None:
        """Refuse at once what the graph alone shows to be hopeless."""
        if (core := dense_core(scc, _SPARSE_WORK)) > DENSE_SIZE:
            raise self.too_dense(core)

    def too_dense(self, states: int) -> LimitError:
        return LimitError(
            f"an SCC with {states:,} densely connected states is too large for elimination in {self._numbers}; "
            f"the limit is {DENSE_SIZE:,}"
        )

    def spend(self, multiplications: float) -> None:
        self._work -= multiplications
        if self._work < 0:
            raise LimitError(f"elimination in {self._numbers} would take too long")

    def check_memory(self) -> None:
        if peak_bytes() - self._peak > self._memory // 2:
            raise LimitError(f"elimination in {self._numbers} has taken half of the memory, and is not done")

    def spend_densely(self, size: int, entries: Iterable[Any]) -> None:
        """Pay for a dense solve. A rational solution has `size` times an entry's digits, and is copied a few times."""
        self.spend(size**3 / 3 / _DENSE_SPEED)
        bits = self._bits or max((each.height_bits() for each in entries), default=0)
        if (needed := size**2 * (_BYTES_PER_ENTRY + bits)) > self._memory:
            raise LimitError(
                f"a dense system of {size:,} states in {self._numbers} needs about {needed / 2**30:,.1f} GiB, "
                f"and there are {self._memory / 2**30:,.1f}"
            )

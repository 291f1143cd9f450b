"""Vectors of numbers that are not negative, in three kinds with one interface, so that an algorithm is written once.

A *vector* can be indexed, added, multiplied and divided like an array. It is `Bounds` of doubles, or an array of
python-flint's balls or rationals.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ubacore.chains.chain import EPSILON, Chain, doubles_of
from ubacore.products import graph
from ubacore.products.product import NodeSets, Product
from ubacore.result import Statistics
from ubacore.runtime.jit import Ints
from ubacore.solvers.bottom_up import Aim, Room, solve_bottom_up
from ubacore.solvers.bounds import LARGEST, NEGLIGIBLE, Bounds
from ubacore.solvers.floating import enclose_nodes, summed
from ubacore.solvers.system import rounding_of

if TYPE_CHECKING:
    from ubacore.solvers.flint_solver import Field

Vector = Any


class Arithmetic(Protocol):
    def given(self, numbers: np.ndarray, error: float = 0.0) -> Vector:
        """A vector of these doubles or fractions, which may be off by that relative error."""

    def probabilities(self, chain: Chain, via: Ints) -> Vector:
        """The probabilities of these transitions."""

    def sums(self, ptr: Ints, terms: Vector) -> Vector:
        """The sum of the `terms` in each row."""

    def values(self, live: Product) -> Vector:
        """The values of a live product's nodes, as far as the start sets reach them."""

    def solution(self, product: Product, sccs: graph.Components, given: Vector, wanted: Ints) -> Vector:
        """The z with z = B z + `given` at the nodes of `sccs`, which runs leave for sure, and `given` at the others."""


@dataclass
class InDoubles:
    """The arithmetic of `Bounds`. `Aim` explains the fields that it has too."""

    tolerance: float
    is_thorough: bool
    statistics: Statistics
    room: Room = Room.NONE
    """What the solvers have left for another turn to gain, so far."""
    fallback: float = 0.0

    def given(self, numbers: np.ndarray, error: float = 0.0) -> Bounds:
        doubles = doubles_of(numbers)
        return Bounds(doubles, doubles).widened(doubles != 0, error + 2 * EPSILON)

    def probabilities(self, chain: Chain, via: Ints) -> Bounds:
        return self.given(chain.probability[via], rounding_of(np.diff(chain.ptr).max(), 0, chain.entry_error))

    def sums(self, ptr: Ints, terms: Bounds) -> Bounds:
        rows = graph.owners(ptr)
        sums = Bounds(*(np.bincount(rows, end, len(ptr) - 1).astype(np.float64, copy=False) for end in terms))
        return sums.widened(sums.upper != 0, (np.diff(ptr) + 2) * EPSILON)

    def values(self, live: Product) -> Bounds:
        if self.is_thorough:
            live = live.from_sets(NodeSets.singletons(np.arange(live.size, dtype=np.int32)))
        return self._of_nodes(live)

    def start_values(self, live: Product) -> Bounds:
        """Bounds on the value of each start set."""
        return summed(live.starts, *self._of_nodes(live))

    def _of_nodes(self, live: Product) -> Bounds:
        bounds, room = enclose_nodes(live, self.tolerance, self.is_thorough, self.statistics)
        self.room |= room
        return bounds

    def solve_in_place(self, product: Product, sccs: graph.Components, z: Bounds, wanted: Ints) -> None:
        """Fill in bounds on the probabilities at the nodes of `sccs`, given those at the others."""
        self.room |= solve_bottom_up(product, sccs, z, Aim(self.tolerance, wanted, self.is_thorough), self.statistics)

    def solution(self, product: Product, sccs: graph.Components, given: Bounds, wanted: Ints) -> Bounds:
        z = Bounds(given.lower.copy(), given.upper.copy())
        aim = Aim(self.tolerance, wanted, self.is_thorough, np.inf, self.fallback)
        self.room |= solve_bottom_up(product, sccs, z, aim, self.statistics)
        # The solvers' allowance for underflow is for values up to 1, and they have none for overflow.
        is_out_of_range = product.chain.probability.min() < NEGLIGIBLE and not z.upper.max() <= 1
        if is_out_of_range or not z.lower.max() <= LARGEST:
            z.lower[sccs.order], z.upper[sccs.order] = 0, np.inf
        return z


@dataclass(frozen=True)
class InField:
    field: "Field"

    def given(self, numbers: np.ndarray, error: float = 0.0) -> np.ndarray:
        from flint import fmpq

        entries = numbers.tolist()
        factor = self.field.one_within(error + EPSILON if error and numbers.dtype != object else 0)
        converted = {each: self.field.number(fmpq(*each.as_integer_ratio())) * factor for each in set(entries)}
        return _array([converted[each] for each in entries])

    def probabilities(self, chain: Chain, via: Ints) -> np.ndarray:
        from ubacore.solvers.flint_solver import error_of_entries

        factor = self.field.one_within(error_of_entries(chain))
        return _array([self.field.number(chain.rationals[each]) * factor for each in via.tolist()])

    def sums(self, ptr: Ints, terms: np.ndarray) -> np.ndarray:
        entries, zero = terms.tolist(), self.field.number(0)
        return _array([sum(entries[first:end], zero) for first, end in pairwise(ptr.tolist())])

    def values(self, live: Product) -> np.ndarray:
        from ubacore.solvers.flint_solver import node_values

        return self._widened(node_values(live, self.field), live)

    def solution(self, product: Product, sccs: graph.Components, given: np.ndarray, wanted: Ints) -> np.ndarray:
        from ubacore.solvers.flint_solver import fill_in

        fill_in(value := given.tolist(), product, sccs, self.field)
        return self._widened(value, product)

    def _widened(self, values: list[Any], product: Product) -> np.ndarray:
        from ubacore.solvers.flint_solver import error_of_solution

        factor = self.field.one_within(error_of_solution(product))
        return _array(values if factor == 1 else [each * factor for each in values])


def _array(numbers: list[Any]) -> np.ndarray:
    return np.fromiter(numbers, object, len(numbers))

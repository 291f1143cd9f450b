"""Vectors of numbers that are not negative, in three kinds with one interface, so that an algorithm is written once.

A *vector* can be indexed, added, multiplied and divided like an array. It is `Intervals` of doubles, or an array of
python-flint's balls or rationals.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ubacore.chain import EPSILON, Chain, doubles_of
from ubacore.jit import Bools, Floats, Ints
from ubacore.products import graph
from ubacore.products.product import NodeSets, Product
from ubacore.result import Statistics
from ubacore.solvers.bottom_up import Aim, solve_bottom_up
from ubacore.solvers.floating import enclose_nodes
from ubacore.solvers.system import UNDERFLOW, Bounds, rounding_of
from ubacore.solvers.values import LARGEST, NEGLIGIBLE

if TYPE_CHECKING:
    from ubacore.solvers.flint_solver import Field

Vector = Any


class Arithmetic(Protocol):
    def given(self, numbers: np.ndarray, error: float = 0.0) -> Vector:
        """Doubles or fractions, which may be off by that relative error."""

    def probabilities(self, chain: Chain, via: Ints) -> Vector:
        """Of these transitions."""

    def sums(self, ptr: Ints, terms: Vector) -> Vector:
        """Of each row."""

    def values(self, live: Product) -> Vector:
        """Of the nodes that the start sets reach."""

    def solution(self, product: Product, sccs: graph.Components, given: Vector, wanted: Ints) -> Vector:
        """Of z = B z + `given` at the nodes of `sccs`, which runs leave for sure, and z = `given` at the others."""


@dataclass(frozen=True)
class Intervals:
    """Each operation rounds outwards. An upper bound is 0 only if the number is."""

    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, lower: Floats, upper: Floats, is_positive: Bools, error: Any = 2 * EPSILON) -> "Intervals":
        lower = np.fmax(np.minimum(lower, LARGEST) * (1 - error) - UNDERFLOW, 0)
        return cls(lower, np.where(is_positive, upper * (1 + error) + UNDERFLOW, 0))

    def __getitem__(self, index: Any) -> "Intervals":
        return Intervals(self.lower[index], self.upper[index])

    def __setitem__(self, index: Any, other: "Intervals") -> None:
        self.lower[index], self.upper[index] = other.lower, other.upper

    def __add__(self, other: "Intervals") -> "Intervals":
        upper = self.upper + other.upper
        return self.around(self.lower + other.lower, upper, upper != 0)

    def __mul__(self, other: "Intervals") -> "Intervals":
        return self.around(self.lower * other.lower, self.upper * other.upper, (self.upper != 0) & (other.upper != 0))

    def __truediv__(self, other: "Intervals") -> "Intervals":
        return self.around(self.lower / other.upper, self.upper / other.lower, self.upper != 0)


@dataclass(frozen=True)
class InDoubles:
    """`Aim` explains the first two."""

    tolerance: float
    is_thorough: bool
    statistics: Statistics

    def given(self, numbers: np.ndarray, error: float = 0.0) -> Intervals:
        doubles = doubles_of(numbers)
        return Intervals.around(doubles, doubles, doubles != 0, error + 2 * EPSILON)

    def probabilities(self, chain: Chain, via: Ints) -> Intervals:
        return self.given(chain.probability[via], rounding_of(np.diff(chain.ptr).max(), 0, chain.entry_error))

    def sums(self, ptr: Ints, terms: Intervals) -> Intervals:
        rows = graph.owners(ptr)
        lower, upper = (
            np.bincount(rows, each, len(ptr) - 1).astype(np.float64, copy=False) for each in (terms.lower, terms.upper)
        )
        return Intervals.around(lower, upper, upper != 0, (np.diff(ptr) + 2) * EPSILON)

    def values(self, live: Product) -> Intervals:
        if self.is_thorough:
            live = live.from_sets(NodeSets.singletons(np.arange(live.size, dtype=np.int32)))
        return Intervals(*enclose_nodes(live, self.tolerance, self.is_thorough, self.statistics))

    def solution(self, product: Product, sccs: graph.Components, given: Intervals, wanted: Ints) -> Intervals:
        z = Bounds(given.lower.copy(), given.upper.copy())
        solve_bottom_up(product, sccs, z, Aim(self.tolerance, wanted, self.is_thorough, np.inf), self.statistics)
        # The solvers' allowance for underflow is for values up to 1, and they have none for overflow.
        is_out_of_range = product.chain.probability.min() < NEGLIGIBLE and not z.upper.max() <= 1
        if is_out_of_range or not z.lower.max() <= LARGEST:
            z.lower[sccs.order], z.upper[sccs.order] = 0, np.inf
        return Intervals(*z)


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

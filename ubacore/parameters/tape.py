"""Derivatives by all inputs at once: an arithmetic that records its steps, and then takes them back (reverse mode).

The *slope* of a number is the derivative of the answer by that number.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.options import Options
from ubacore.parameters.signed import Signed
from ubacore.parameters.tables import Column, Tables, inputs_of
from ubacore.parameters.transposed import add_by_probabilities, by_weights, transposed
from ubacore.products import graph
from ubacore.products.product import Product
from ubacore.result import Statistics
from ubacore.runtime.jit import Ints
from ubacore.runtime.threads import WORTH_A_THREAD, in_parallel
from ubacore.solvers.arithmetic import InDoubles, InField
from ubacore.solvers.equations import Equations, values_by_solutions
from ubacore.solvers.system import rounding_of

_OF_VALUES, _OF_VISITS = (1e-5, 1 / 40), (1 / 40, 10)
"""The parts of the precision that each SCC aims at, and makes do with. Only differences of values count."""
_COARSEST = 1e-4


def slopes_of(
    equations: Equations, chain: Chain, tables: Tables, seed: Signed, options: Options, statistics: Statistics
) -> dict[str, Signed]:
    """For each column of the tables, by its name, the derivative by each kind.

    It is that of the sum of the open values, each times its `seed`.
    """
    tape, columns = _Tape(chain, options, statistics), tables._asdict()
    with np.errstate(all="ignore"):
        equations.solve(tape, inputs_of(tables, chain, tape)).node.add(seed)
        tape.run_backwards()
        found = {name: tape.slope_of(each) for name, each in columns.items() if isinstance(each, Column)}
        found["weights"] += by_weights(tape.by_probabilities, chain, tables.weights)
    return found


class _Node:
    """A vector, with its slope so far. It is not `active` if it is the same whatever the parameters are."""

    def __init__(self, value: Signed, is_active: bool) -> None:
        self.value, self.is_active = value, is_active
        self.slope: Signed | None = None

    def add(self, slope: Signed) -> None:
        self.slope = slope if self.slope is None else self.slope + slope


_Backwards = Callable[[Signed], Signed]
"""A function from the slope of a result to that of one operand."""


class _Vector:
    def __init__(self, tape: "_Tape", node: _Node) -> None:
        self._tape, self.node = tape, node

    def __getitem__(self, index: np.ndarray) -> "_Vector":
        count = len(self.node.value)
        return self._tape.made(self.node.value[index], (self.node, lambda slope: slope.scattered(index % count, count)))

    def __setitem__(self, index: np.ndarray, other: "_Vector") -> None:
        old, new, nothing = self.node, other.node, Signed.zeros(1, other.node.value.is_exact)
        uses = (old, lambda slope: slope.replaced(index, nothing)), (new, lambda slope: slope[index])
        self.node = self._tape.made(old.value.replaced(index, new.value), *uses).node

    def __add__(self, other: "_Vector") -> "_Vector":
        a, b = self.node, other.node
        return self._tape.made(a.value + b.value, (a, lambda slope: slope), (b, lambda slope: slope))

    def __mul__(self, other: "_Vector") -> "_Vector":
        a, b = self.node, other.node
        return self._tape.made(
            a.value * b.value, (a, lambda slope: slope * b.value), (b, lambda slope: slope * a.value)
        )

    def __truediv__(self, other: "_Vector") -> "_Vector":
        a, b = self.node, other.node
        ratio = a.value / b.value
        return self._tape.made(ratio, (a, lambda slope: slope / b.value), (b, lambda slope: -slope * ratio / b.value))


class _Tape:
    def __init__(self, chain: Chain, options: Options, statistics: Statistics) -> None:
        self._exact, self._precision, self._statistics = options.exact, options.precision, statistics
        self._steps: list[tuple[_Node, Callable[[Signed], None]]] = []
        self._tables: dict[int, _Vector] = {}
        self.by_probabilities = Signed.zeros(len(chain.successor), self._exact)

    def made(self, value: Signed, *operands: tuple[_Node, _Backwards]) -> _Vector:
        active = [(node, backwards) for node, backwards in operands if node.is_active]

        def step(slope: Signed) -> None:
            for node, backwards in active:
                node.add(backwards(slope))

        return self._recorded(value, step) if active else _Vector(self, _Node(value, is_active=False))

    def _recorded(self, value: Signed, step: Callable[[Signed], None]) -> _Vector:
        self._steps.append((node := _Node(value, is_active=True), step))
        return _Vector(self, node)

    def run_backwards(self) -> None:
        while self._steps:
            node, step = self._steps.pop()
            if node.slope is not None:
                step(node.slope)

    def column(self, column: Column) -> _Vector:
        return self._tables.setdefault(id(column), _Vector(self, _Node(column.table, is_active=True)))[column.kind]

    def slope_of(self, column: Column) -> Signed:
        slope = self._tables[id(column)].node.slope if id(column) in self._tables else None
        return Signed.zeros(len(column.table), self._exact) if slope is None else slope

    def given(self, numbers: np.ndarray, error: float = 0.0) -> _Vector:
        return self.made(Signed.of(numbers, self._exact, error))

    def probabilities(self, chain: Chain, via: Ints) -> _Vector:
        def step(slope: Signed) -> None:
            self.by_probabilities += slope.scattered(via, len(chain.successor))

        return self._recorded(self._probabilities(chain, via), step)

    def _probabilities(self, chain: Chain, via: Ints) -> Signed:
        if self._exact:
            return Signed(_in_rationals().probabilities(chain, via), np.zeros(len(via)))
        return Signed.of(chain.probability[via], False, rounding_of(np.diff(chain.ptr).max(), 0, chain.entry_error))

    def sums(self, ptr: Ints, terms: _Vector) -> _Vector:
        rows = graph.owners(ptr)
        return self.made(terms.node.value.scattered(rows, len(ptr) - 1), (terms.node, lambda slope: slope[rows]))

    def values(self, live: Product) -> _Vector:
        return values_by_solutions(self, live, np.arange(live.size, dtype=np.int32))

    def solution(self, product: Product, sccs: graph.Components, given: _Vector, wanted: Ints) -> _Vector:
        constant, turned, nothing = given.node, transposed(product, sccs), Signed.zeros(1, self._exact)
        is_inside = np.zeros(product.size, bool)
        is_inside[sccs.order] = True
        outside = np.flatnonzero(~is_inside)

        def visits_for(slope: Signed) -> Signed:
            return self._solved(*turned, slope.replaced(outside, nothing), _OF_VISITS)

        tasks = [partial(self._solved, product, sccs, constant.value, _OF_VALUES)]
        if len(wanted) == 1:  # Its slope only scales the visits, so another core can find those meanwhile.
            tasks.append(partial(visits_for, Signed.of(np.arange(product.size) == wanted[0], self._exact)))
        x, *from_wanted = in_parallel(tasks, not self._exact and len(product.target) >= WORTH_A_THREAD)

        def step(slope: Signed) -> None:
            visits = from_wanted[0] * slope[wanted] if from_wanted else visits_for(slope)
            add_by_probabilities(self.by_probabilities, product, visits, x)
            if constant.is_active:
                source = graph.owners(product.ptr)
                exits = np.flatnonzero(is_inside[source] & ~is_inside[product.target])
                flow = visits[source[exits]] * self._probabilities(product.chain, product.via[exits])
                arrivals = flow.scattered(product.target[exits], product.size)[outside] + slope[outside]
                constant.add(visits.replaced(outside, arrivals))

        return self._recorded(x, step)

    def _solved(self, product: Product, sccs: graph.Components, given: Signed, shares: tuple[float, float]) -> Signed:
        """The solution for a constant term of either sign, which is the difference of those for its two parts."""
        if self._exact:
            return Signed(_in_rationals().solution(product, sccs, given.middle, sccs.order), given.radius)
        aim, fallback = (min(self._precision * each, _COARSEST) for each in shares)
        arithmetic = InDoubles(aim, True, self._statistics, fallback=fallback)
        gains, losses = (
            Signed.between(*arithmetic.solution(product, sccs, part, sccs.order)) if part.upper.any() else None
            for part in (given.positive_part(), (-given).positive_part())
        )
        if gains is None or losses is None:
            return gains if gains is not None else given if losses is None else -losses
        return gains - losses


def _in_rationals() -> Any:
    from ubacore.solvers.flint_solver import Field

    return InField(Field.rationals())

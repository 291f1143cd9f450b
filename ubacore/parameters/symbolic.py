"""Closed forms: the arithmetic of rational functions. A vector holds their numbers, so equal ones are computed once."""

import logging
import operator
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.parameters.functions import Function, Functions
from ubacore.parameters.lumping import ZERO, Numbered, lumped
from ubacore.parameters.tables import Column, Tables, inputs_of
from ubacore.products import graph
from ubacore.products.product import Product
from ubacore.runtime.jit import Ints
from ubacore.solvers.budget import Budget
from ubacore.solvers.equations import Equations, values_by_solutions
from ubacore.solvers.flint_solver import Field, eliminate

_PAUSE_SECONDS = 0.2
_log = logging.getLogger("ubacore")


def functions_of(equations: Equations, chain: Chain, tables: Tables, field: Functions) -> list[Function]:
    """The open values, from tables of functions."""
    arithmetic = _Symbolic(field, chain, tables.weights)
    found = equations.solve(arithmetic, inputs_of(tables, chain, arithmetic))
    return [arithmetic.functions[each] for each in found.numbers.tolist()]


class _Vector:
    def __init__(self, arithmetic: "_Symbolic", numbers: Ints) -> None:
        self._arithmetic, self.numbers = arithmetic, numbers

    def __getitem__(self, index: np.ndarray) -> "_Vector":
        return _Vector(self._arithmetic, self.numbers[index])

    def __setitem__(self, index: np.ndarray, other: "_Vector") -> None:
        self.numbers[index] = other.numbers

    def _with(self, operation: Callable[[Function, Function], Function], other: "_Vector") -> "_Vector":
        functions = self._arithmetic.functions
        pairs, places = np.unique(self.numbers.astype(np.int64) << 32 | other.numbers, return_inverse=True)
        results = [operation(functions[pair >> 32], functions[pair & 0xFFFFFFFF]) for pair in pairs.tolist()]
        return self._arithmetic.vector(results)[places]

    def __add__(self, other: "_Vector") -> "_Vector":
        return self._with(operator.add, other)

    def __mul__(self, other: "_Vector") -> "_Vector":
        return self._with(operator.mul, other)

    def __truediv__(self, other: "_Vector") -> "_Vector":
        return self._with(operator.truediv, other)


class _Symbolic:
    def __init__(self, field: Functions, chain: Chain, weights: Column) -> None:
        self._field, self.functions, self._numbers = field, list[Function](), dict[Function, int]()
        self.vector([field.number(0), field.number(1)])
        given = self.column(weights)
        self._probabilities = given / self.sums(chain.ptr, given)[graph.owners(chain.ptr)]

    def vector(self, functions: Sequence[Function]) -> _Vector:
        numbers = np.empty(len(functions), np.int32)
        for place, each in enumerate(functions):
            numbers[place] = number = self._numbers.setdefault(each, len(self.functions))
            if number == len(self.functions):
                self.functions.append(each)
        return _Vector(self, numbers)

    def column(self, column: Column) -> _Vector:
        return self.vector(column.table)[column.kind]

    def given(self, numbers: np.ndarray, error: float = 0.0) -> _Vector:
        distinct, places = np.unique(numbers, return_inverse=True)
        return self.vector([self._field.number(each) for each in distinct.tolist()])[places]

    def probabilities(self, chain: Chain, via: Ints) -> _Vector:
        return self._probabilities[via]

    def sums(self, ptr: Ints, terms: _Vector) -> _Vector:
        lengths = np.diff(ptr)
        sums, rows = _Vector(self, np.full(len(lengths), ZERO, np.int32)), np.arange(len(lengths))
        for position in range(lengths.max(initial=0)):
            rows = rows[lengths[rows] > position]
            sums[rows] = sums[rows] + terms[ptr[rows] + position] if position else terms[ptr[rows]]
        return sums

    def values(self, live: Product) -> _Vector:
        return values_by_solutions(self, live, np.arange(live.size, dtype=np.int32))

    def solution(self, product: Product, sccs: graph.Components, given: _Vector, wanted: Ints) -> _Vector:
        """The solution at the `wanted` nodes, and 0 at the others."""
        _log.info("lumping %s states", f"{len(sccs.order):,}")
        system = Numbered(product.ptr, product.target, self._probabilities.numbers[product.via], given.numbers)
        quotient, of_node = lumped(system, sccs)
        classes, places = np.unique(of_node[wanted], return_inverse=True)
        result = _Vector(self, np.full(product.size, ZERO, np.int32))
        result[wanted] = self.vector(self._solved(quotient, classes))[places]
        return result

    def _solved(self, system: Numbered, wanted: Ints) -> list[Function]:
        """Solve SCC by SCC. A function is forgotten when its last edge has read it."""
        sccs = graph.components(system.ptr, system.target, wanted)
        ptr, target, weight, constant = (each.tolist() for each in system)
        order, bounds, functions = sccs.order.tolist(), sccs.bounds.tolist(), self.functions
        readers = Counter([*system.target[graph.entries(system.ptr, sccs.order)[1]].tolist(), *wanted.tolist()])
        value, field, reported = dict[int, Any](), Field(self._field.number, None, Budget()), time.perf_counter()
        for component in range(sccs.total):
            rows: dict[int, dict[int, Any]] = {node: {} for node in order[bounds[component] : bounds[component + 1]]}
            constants = {node: functions[constant[node]] for node in rows}
            for node, row in rows.items():
                for edge in range(ptr[node], ptr[node + 1]):
                    other, factor = target[edge], functions[weight[edge]]
                    row[other] = row[other] + factor if other in row else factor
                    readers[other] -= 1
                for other in [other for other in row if other not in rows]:
                    constants[node] += row.pop(other) * (value[other] if readers[other] else value.pop(other))
            value |= eliminate(rows, constants, field) if any(rows.values()) else constants
            if time.perf_counter() > reported + _PAUSE_SECONDS:
                done, reported = bounds[component + 1], time.perf_counter()
                _log.info(
                    "closed form: %s of %s states, %s terms",
                    *(f"{n:,}" for n in (done, len(order), self._field.most_terms)),
                )
                field.budget.check_memory()
        return [value[each] for each in wanted.tolist()]

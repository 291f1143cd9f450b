"""The augmented linear system in python-flint's numbers: rationals, or balls of any precision.

This is the general way out where doubles fail. The numbers are Python objects, so these loops are not compiled.
"""

import heapq
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import flint
import numpy as np

from ubacore.chains.chain import EPSILON, Chain
from ubacore.products import graph
from ubacore.products.product import ACCEPT, Product
from ubacore.solvers.budget import DENSE_SIZE, Budget
from ubacore.solvers.floating import normaliser_in

_DENSE_COST = 150


class Field(NamedTuple):
    """The numbers and matrices of python-flint for one computation, which uses up its `budget`."""

    number: Callable[..., Any]
    matrix: Callable[..., Any] | None
    """None if there are no dense matrices of these numbers."""
    budget: Budget

    @classmethod
    def rationals(cls) -> "Field":
        return cls(flint.fmpq, flint.fmpq_mat, Budget())

    @classmethod
    def balls(cls, bits: int) -> "Field":
        return cls(flint.arb, flint.arb_mat, Budget(bits))

    def one_within(self, error: float) -> Any:
        """The factor that allows for a relative error. Rationals take their input as it is."""
        return flint.arb(1, error) if error and self.number is flint.arb else self.number(1)


def error_of_entries(chain: Chain) -> float:
    """How far the chain's `rationals` may be from the probabilities that were meant, where a host computed those."""
    return 2.01 * (chain.entry_error + EPSILON / 2) if chain.entry_error and not chain.has_fractions else 0.0


def error_of_solution(product: Product) -> float:
    """The relative error that `error_of_entries` makes in a deterministic product's values and 1 minus a probability.

    Each is a quotient of two polynomials with positive coefficients that are linear in each row (O'Cinneide, 1993).
    Another product has no such bound. There the error is the radius of each entry, and grows with the stay.
    """
    if not (error := error_of_entries(product.chain)) or not product.is_deterministic():
        return 0.0
    return float(np.expm1(2.01 * product.size * error / (1 - error))) if error < 1 else np.inf


def solve(product: Product, field: Field, complement: bool = False) -> list[Any]:
    """The value of each start set of a live product, or 1 minus it. Coarse balls may raise `ZeroDivisionError`."""
    value, starts, nodes = node_values(product, field), product.starts.ptr.tolist(), product.starts.nodes.tolist()
    sums = [sum((value[node] for node in nodes[a:b]), field.number(0)) for a, b in itertools.pairwise(starts)]
    factor = field.one_within(error_of_solution(product))
    return [(1 - each if complement else each) * factor for each in sums]


def node_values(product: Product, field: Field) -> list[Any]:
    """The value of each node that the start sets reach, and 0 elsewhere. The `error_of_solution` is left to add."""
    sccs = graph.components(product.ptr, product.target, product.starts.nodes, np.zeros(1, np.int32))
    value = [field.number(0)] * product.size
    value[ACCEPT] = field.number(1)
    fill_in(value, product, sccs, field)
    return value


def fill_in(value: list[Any], product: Product, sccs: graph.Components, field: Field) -> None:
    """Solve ``value = B value + c`` for the nodes of `sccs`, at which `value` has c beforehand."""
    recurrent = (graph.bottom(product.ptr, product.target, sccs) & (not product.is_transposed)).tolist()
    ptr, target, via = product.ptr.tolist(), product.target.tolist(), product.via.tolist()
    order, bounds = sccs.order.tolist(), sccs.bounds.tolist()
    probability, number = product.chain.rationals, field.number
    radius = 0.0 if number is flint.fmpq or product.is_deterministic() else error_of_entries(product.chain)
    zero = number(0)
    factor = field.one_within(radius)
    for component in np.flatnonzero(np.diff(sccs.bounds) > DENSE_SIZE).tolist():
        field.budget.admit(product.restricted(sccs.members(component)))

    for component, is_recurrent in enumerate(recurrent):
        members = order[bounds[component] : bounds[component + 1]]
        if is_recurrent:
            value[members[0]] = number(1)
        rows: dict[int, dict[int, Any]] = {node: {} for node in members[is_recurrent:]}
        constants = {node: value[node] for node in rows}
        for node, row in rows.items():
            for edge in range(ptr[node], ptr[node + 1]):
                other, weight = target[edge], number(probability[via[edge]])
                weight = weight * factor if radius else weight
                if other in rows:
                    row[other] = row.get(other, zero) + weight
                else:
                    constants[node] += weight * value[other]
        for node, solution in (eliminate(rows, constants, field) if any(rows.values()) else constants).items():
            value[node] = solution
        if is_recurrent:
            total = sum(number(weight) * value[node] for node, weight in normaliser_in(product, members).items())
            for node in members:
                value[node] /= total


def eliminate(rows: dict[int, dict[int, Any]], constants: dict[int, Any], field: Field) -> dict[int, Any]:
    """Solve ``x = rows · x + constants``: cheapest unknown first (Markowitz), and densely once none is cheap."""
    users: dict[int, set[int]] = {node: set() for node in rows}
    for node, row in rows.items():
        for other in row:
            users[other].add(node)
    queue = [(len(users[node]) * len(row), node) for node, row in rows.items()]
    heapq.heapify(queue)
    eliminated = []
    while queue:
        promised, node = heapq.heappop(queue)
        if (cost := len(users[node]) * len(rows[node])) > promised:
            heapq.heappush(queue, (cost, node))
            continue
        if field.matrix and cost > max(_DENSE_COST, len(rows) ** 2 // 100) and len(rows) <= DENSE_SIZE:
            break
        if cost > DENSE_SIZE**2 // 100:
            raise field.budget.too_dense(len(rows))
        if cost > _DENSE_COST:
            field.budget.spend(cost)
            field.budget.check_memory()
        row = rows.pop(node)
        if node in row:
            scale = 1 / (1 - row.pop(node))
            row = {other: weight * scale for other, weight in row.items()}
            constants[node] *= scale
            users[node].remove(node)
        for other in row:
            users[other].remove(node)
            users[other] |= users[node]
        for user in users.pop(node):
            changed = rows[user]
            factor = changed.pop(node)
            constants[user] += factor * constants[node]
            for other, weight in row.items():
                changed[other] = changed[other] + factor * weight if other in changed else factor * weight
        eliminated.append((node, row))

    solution = _solve_densely(rows, constants, field) if rows else {}
    for node, row in reversed(eliminated):
        solution[node] = sum((weight * solution[other] for other, weight in row.items()), constants[node])
    return solution


def _solve_densely(rows: dict[int, dict[int, Any]], constants: dict[int, Any], field: Field) -> dict[int, Any]:
    assert field.matrix is not None
    field.budget.spend_densely(len(rows), (weight for row in rows.values() for weight in row.values()))
    index = {node: position for position, node in enumerate(rows)}
    matrix = field.matrix(len(rows), len(rows))
    for node, position in index.items():
        matrix[position, position] = 1
        for other, weight in rows[node].items():
            matrix[position, index[other]] -= weight
    solution = matrix.solve(field.matrix(len(rows), 1, [constants[node] for node in rows]))
    return dict(zip(rows, solution.entries(), strict=True))

"""The augmented linear system in python-flint's numbers: rationals, or balls of any precision.

This is the general way out where doubles fail. The numbers are Python objects, so these loops are not compiled.
"""

import heapq
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import flint
import numpy as np

from ubacore.errors import LimitError
from ubacore.products import graph
from ubacore.products.product import ACCEPT, Product
from ubacore.solvers.floating import normaliser_in

_DENSE_COST = 150
_DENSE_SIZE = 4_000


class Field(NamedTuple):
    number: Callable[..., Any]
    matrix: Callable[..., Any]


RATIONALS = Field(flint.fmpq, flint.fmpq_mat)
BALLS = Field(flint.arb, flint.arb_mat)


def solve(product: Product, field: Field) -> list[Any]:
    """The value of each start set of a live product. Balls that are too coarse may raise `ZeroDivisionError`."""
    value, starts, nodes = node_values(product, field), product.starts.ptr.tolist(), product.starts.nodes.tolist()
    return [sum((value[node] for node in nodes[a:b]), field.number(0)) for a, b in itertools.pairwise(starts)]


def node_values(product: Product, field: Field) -> list[Any]:
    """The same for each node that the start sets reach. The others get 0."""
    sccs = graph.components(product.ptr, product.target, product.starts.nodes, np.zeros(1, np.int32))
    value = [field.number(0)] * product.size
    value[ACCEPT] = field.number(1)
    fill_in(value, product, sccs, field)
    return value


def fill_in(value: list[Any], product: Product, sccs: graph.Components, field: Field) -> None:
    """Solve ``value = B value + c`` for the nodes of `sccs`, at which `value` has c beforehand."""
    recurrent = graph.bottom(product.ptr, product.target, sccs).tolist()
    ptr, target, via = product.ptr.tolist(), product.target.tolist(), product.via.tolist()
    order, bounds = sccs.order.tolist(), sccs.bounds.tolist()
    probability, number = product.chain.rationals, field.number
    zero = number(0)

    for component, is_recurrent in enumerate(recurrent):
        members = order[bounds[component] : bounds[component + 1]]
        if is_recurrent:
            value[members[0]] = number(1)
        rows: dict[int, dict[int, Any]] = {node: {} for node in members[is_recurrent:]}
        constants = {node: value[node] for node in rows}
        for node, row in rows.items():
            for edge in range(ptr[node], ptr[node + 1]):
                other, weight = target[edge], number(probability[via[edge]])
                if other in rows:
                    row[other] = row.get(other, zero) + weight
                else:
                    constants[node] += weight * value[other]
        for node, solution in (_eliminate(rows, constants, field) if any(rows.values()) else constants).items():
            value[node] = solution
        if is_recurrent:
            total = sum(number(weight) * value[node] for node, weight in normaliser_in(product, members).items())
            for node in members:
                value[node] /= total


def _eliminate(rows: dict[int, dict[int, Any]], constants: dict[int, Any], field: Field) -> dict[int, Any]:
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
        if cost > max(_DENSE_COST, len(rows) ** 2 // 100) and len(rows) <= _DENSE_SIZE:
            break
        if cost > _DENSE_SIZE**2 // 100:
            raise LimitError(f"an SCC with {len(rows):,} densely connected states is too large for elimination")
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
    index = {node: position for position, node in enumerate(rows)}
    matrix = field.matrix(len(rows), len(rows))
    for node, position in index.items():
        matrix[position, position] = 1
        for other, weight in rows[node].items():
            matrix[position, index[other]] -= weight
    solution = matrix.solve(field.matrix(len(rows), 1, [constants[node] for node in rows]))
    return dict(zip(rows, solution.entries(), strict=True))

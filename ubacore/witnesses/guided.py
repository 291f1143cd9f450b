"""The N cheapest deciding paths of a product that is too large to determinise: A* on sets of nodes, made on demand.

A path that goes on from a set and is accepted can be no more probable than the set's value. Nor can it be more
probable than the best run from the set to a state over which there are enough nodes for the value 1. With those two
estimates, the search keeps to few sets.
"""

import bisect
import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.product import ACCEPT, NodeSets, Product
from ubacore.recurrence.span import immortal
from ubacore.result import Statistics
from ubacore.runtime.jit import Floats, Ints
from ubacore.solvers.floating import enclose_nodes
from ubacore.witnesses.costs import Path, backwards, towards

_Nodes = frozenset[int]
_TOLERANCE, _ROUNDING = 1e-6, 1e-12
_DIGITS = 9
"""The digits to which costs agree in a tie. Then the longest path goes on, so that one of very many gets to its end."""
_PRODUCT_STATES_PER_STEP = 20
"""The number of states of a product that take about the memory of one step of this search."""


class GuidedSearch:
    def __init__(self, product: Product, limits: Limits) -> None:
        self._product, self._limits = product, limits
        self._is_tableau = product.normaliser is None
        self._widths = np.bincount(product.state[1:], minlength=product.chain.size)
        everywhere = NodeSets.singletons(np.arange(product.size, dtype=np.int32))
        self._values, _ = enclose_nodes(product.from_sets(everywhere), _TOLERANCE, False, Statistics())
        self._backwards = backwards(product.ptr, product.target, -np.log(product.chain.probability[product.via]))
        self._moves_of, self._successors, self._verdict = cache(self._moves), cache(self._after), cache(self._decided)

    def best(self, accepted: bool, start_costs: Floats, count: int) -> list[Path]:
        sets = self._product.starts
        starts = [frozenset(nodes.tolist()) for nodes in np.split(sets.nodes, sets.ptr[1:-1])]
        if self._is_tableau and not accepted:  # The rest of a fibre has the other cases.
            starts, accepted = [self._rest_of_fibre(nodes) for nodes in starts], True
        cost_left = cache(self._until_accepted(starts) if accepted else self._until_rejected)
        queue: list[tuple[Any, ...]] = []
        serial, found = itertools.count(), list[Path]()
        arrivals: dict[_Nodes, list[float]] = defaultdict(list)

        def consider(nodes: _Nodes, cost: float, length: int, trail: tuple[Any, ...]) -> None:
            verdict = self._verdict(nodes)
            if verdict != (not accepted) and (total := cost + (cost_left(nodes) if verdict is None else 0)) < math.inf:
                heapq.heappush(queue, (round(total, _DIGITS), -length, next(serial), cost, nodes, trail))

        for start, nodes in enumerate(starts):
            consider(nodes, float(start_costs[start]), 0, (None, start))
        while queue and len(found) < count:
            _, minus_length, steps, cost, nodes, trail = heapq.heappop(queue)
            self._limits.require("product_states", steps * _PRODUCT_STATES_PER_STEP, "the search for witnesses")
            if self._verdict(nodes) is not None:
                found.append(_path_of(trail))
            elif bisect.bisect_right(arrivals[nodes], cost + _ROUNDING) < count:  # Else enough paths are as good.
                bisect.insort(arrivals[nodes], cost)
                for via, step_cost, reached in self._successors(nodes):
                    consider(reached, cost + step_cost, 1 - minus_length, (trail, via))
        return found

    def _rest_of_fibre(self, nodes: _Nodes) -> _Nodes:
        if not nodes or ACCEPT in nodes:
            return frozenset({ACCEPT}) - nodes
        state = self._product.state
        return frozenset(np.flatnonzero(state == state[next(iter(nodes))]).tolist()) - nodes

    def _until_accepted(self, starts: list[_Nodes]) -> Callable[[_Nodes], float]:
        """A function that gives a lower bound on the cost that is left until a set is accepted."""
        product, upper = self._product, self._values.upper
        roots = np.fromiter(frozenset().union(*starts), np.int32)
        reached = graph.components(product.ptr, product.target, roots, np.zeros(1, np.int32)).order
        state = product.state[reached]
        if self._is_tableau:
            is_enough = np.bincount(state, minlength=len(self._widths)) == self._widths
        else:
            is_enough = np.bincount(state, upper[reached], len(self._widths)) * (1 + _ROUNDING) >= 1
        by_one_run = towards(np.append(np.int32(ACCEPT), reached[is_enough[state]]), self._backwards).cost

        def cost_left(nodes: _Nodes) -> float:
            members = _array(nodes)
            return max(-math.log(upper[members].sum()), by_one_run[members].min().item())

        return cost_left

    def _until_rejected(self, nodes: _Nodes) -> float:
        return -math.log(min(1 - self._values.lower[_array(nodes)].sum() + _ROUNDING, 1))

    def _decided(self, nodes: _Nodes) -> bool | None:
        """True if the set has the value 1, false if it has 0, and otherwise None."""
        if not nodes or ACCEPT in nodes:
            return bool(nodes)
        if self._is_tableau:
            return bool(len(nodes) == self._widths[self._product.state[next(iter(nodes))]]) or None
        alone = NodeSets(np.array([0, len(nodes)], np.int32), _array(nodes))
        may_be_one = self._values.upper[alone.nodes].sum() * (1 + _ROUNDING) >= 1
        return bool(may_be_one and immortal(self._product.from_sets(alone), self._limits)[0]) or None

    def _moves(self, node: int) -> list[tuple[int, int]]:
        first, end = self._product.ptr[node : node + 2]
        return list(zip(self._product.via[first:end].tolist(), self._product.target[first:end].tolist(), strict=True))

    def _after(self, nodes: _Nodes) -> list[tuple[int, float, _Nodes]]:
        """Each transition, its cost, and the set that it leads to."""
        chain, state = self._product.chain, self._product.state[next(iter(nodes))]
        reached: dict[int, list[int]] = {via: [] for via in range(chain.ptr[state], chain.ptr[state + 1])}
        for node in nodes:
            for via, target in self._moves_of(node):
                reached[via].append(target)
        return [(via, -math.log(chain.probability[via]), frozenset(each)) for via, each in reached.items()]


def _array(nodes: _Nodes) -> Ints:
    return np.fromiter(nodes, np.int32, len(nodes))


def _path_of(trail: tuple[Any, ...] | None) -> Path:
    """The path of a trail, which is the trail before it and a transition; at first, None and the start."""
    entries = []
    while trail is not None:
        trail, entry = trail
        entries.append(entry)
    return Path(entries.pop(), np.array(entries[::-1], np.int32))

"""A graph unfolded by counters, which add up the costs of its edges. A bound on a cost then speaks of one node."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import Transitions
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.products.construction import Table, paired
from ubacore.runtime.jit import Bools, Ints


class Counter(NamedTuple):
    costs: np.ndarray
    """The cost of each edge: a fraction, 0 or more."""
    cap: Fraction
    """The largest total that is told apart from larger ones."""


class Unfolded(NamedTuple):
    transitions: Transitions
    origin: Ints
    """The original state of each state."""
    via: Ints
    """The original edge of each edge."""
    starts: Ints
    totals: list[tuple[list[Any], np.ndarray]]
    """For each counter, the totals that there are, and which of them each state has. Past the cap it is infinity."""

    def where(self, counter: int, holds: Callable[[Any], bool]) -> Bools:
        """The states in which something holds of a counter's total."""
        totals, which = self.totals[counter]
        return np.array([holds(each) for each in totals], bool)[which]


def unfolded(edges: Transitions, counters: Sequence[Counter], states: Ints, limits: Limits) -> Unfolded:
    """What these states reach, with all counters starting at 0."""
    numbers: dict[tuple[Fraction, ...], int] = {}
    by_edge = zip(*(each.costs.tolist() for each in counters), strict=True)
    letter = np.array([numbers.setdefault(costs, len(numbers)) for costs in by_edge], np.int32)
    tables = [
        _totals(costs, each.cap, limits) for costs, each in zip(zip(*numbers, strict=True), counters, strict=True)
    ]
    shape = [len(totals) for totals, _ in tables]
    _require_room(count := math.prod(shape), len(numbers), limits)
    places = np.unravel_index(np.arange(count), shape)
    after = np.ravel_multi_index([table[each] for (_, table), each in zip(tables, places, strict=True)], shape)
    target = np.append(after, np.zeros(len(numbers))).astype(np.int32)
    table = Table(letter, len(numbers), graph.offsets(target >= 0), target, np.zeros(count + 1, bool), True)
    (state, ptr, to, via), starts, counted, *_ = paired(edges, table, states, limits)
    totals = [(each, place[counted[1:]]) for (each, _), place in zip(tables, places, strict=True)]
    return Unfolded(Transitions(ptr[1:], to - np.int32(1)), state[1:], via, starts.nodes - np.int32(1), totals)


def _totals(costs: Sequence[Fraction], cap: Fraction, limits: Limits) -> tuple[list[Any], np.ndarray]:
    """The sums of these costs up to the cap, then infinity; and for each sum, its place after adding each cost."""
    unit = math.lcm(*(each.denominator for each in costs))
    steps, most = [int(each * unit) for each in costs], int(cap * unit)
    distinct = set(steps) - {0}
    _require_room(most // min(distinct, default=most + 1), len(costs), limits)
    sums, place = [0], {0: 0}
    for total in sums:  # It grows meanwhile.
        for step in distinct:
            if total + step <= most and place.setdefault(total + step, len(sums)) == len(sums):
                sums.append(total + step)
        _require_room(len(sums), len(costs), limits)
    rows = [[place.get(total + step, len(sums)) for step in steps] for total in (*sums, most + 1)]
    return [*(Fraction(each, unit) for each in sums), math.inf], np.array(rows)


def _require_room(totals: int, costs: int, limits: Limits) -> None:
    if totals * costs > limits.automaton_states:
        raise limits.exceeded("automaton_states", "the number of totals within the bounds, times that of the costs,")

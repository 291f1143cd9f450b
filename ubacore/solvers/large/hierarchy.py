"""Wells within wells: a hierarchy of groups of nodes, and vectors that keep their digits however deep a well is.

Each *level* is a system in which every node joins the *group* of a successor that it often goes to. The groups are the
nodes of the next level, whose edges are the flows between them. So a well shrinks to one node before it joins another.
A node that mostly leaks joins no group.

A *layered* vector has a term for each node of each level. The value of a node is its own term plus the value of its
group. The difference along an edge is computed from the terms below the level at which its ends meet. So it keeps its
digits inside a well, where it is far smaller than the last bit of the values.

The flows come from the *visits*: how often runs come to each node if a `source` starts them everywhere. Those are found
together with the groups, by multilevel aggregation (Horton and Leutenegger, 1994), and need to be only roughly right.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ubacore.products import graph
from ubacore.runtime.containers import ints
from ubacore.runtime.jit import Floats, Ints, in_place_kernel, inlined_helper
from ubacore.solvers.elimination import SINGULAR, Factors, Row, eliminate, empty_factors, empty_row
from ubacore.solvers.system import Matrix

NO_GROUP = -1
INSIDE, TO_OR_FROM_NO_GROUP = -1, -2
"""What stands for an edge on the next level, where no edge does."""

_STRONG = 0.4
"""How often, relative to its favourite, a node must go to a successor to join that one's group."""
_LARGEST_GROUP = 8
_MOSTLY = 0.5
_MOST_VISITS, _FAINT_LEAK = 1e300, 1e-200
_CYCLES, _SETTLED = 30, 0.7
"""The most cycles, and the change in the logarithm of each node's visits up to which they count as settled."""
_SOARING = 100
"""The growth of the most visits per cycle from which the cycles have no limit. `_MOST_VISITS` ends that."""
_BUDGET_PER_EDGE, _LEAST_BUDGET, _WORK_PER_EDGE = 4, 100_000, 64
"""Elimination's budget, per edge of the system and at least; and what that must give each edge of a level to try it."""


class Hierarchy(NamedTuple):
    """All levels as one system, with the nodes of level l from ``first[l]`` to ``first[l + 1]``."""

    matrix: Matrix
    leak: Floats
    first: Ints
    group: Ints
    share: Floats
    """The visits of a node, for each time that runs leave its group."""
    coarse_edge: Ints


class _Level(NamedTuple):
    matrix: Matrix
    leak: Floats
    source: Floats
    visits: Floats


class _Grouping(NamedTuple):
    group: Ints
    share: Floats
    coarse_edge: Ints


class Visits:
    """The visits of a system's nodes, which get better with each cycle."""

    def __init__(self, matrix: Matrix, leak: Floats) -> None:
        ptr, column, weight = matrix
        self._matrix, self._leak = Matrix(ptr, column[: ptr[-1]], weight[: ptr[-1]]), leak
        self.of_node = np.ones(len(leak))
        self.are_endless = False
        """Whether some well is deeper than doubles can tell."""

    @property
    def mean_stay(self) -> float:
        """The mean steps that runs stay. After one `cycle` with the source 1, it is roughly right, or too low."""
        return float(self.of_node.mean())

    def settled(self, source: Floats) -> Hierarchy | None:
        """The hierarchy once the visits for that source hardly change any more. None if they `are_endless`."""
        for cycle in itertools.count(1):
            before = self.of_node.copy()
            levels, groupings = self.cycle(source)
            is_spent = cycle >= _CYCLES and not self.of_node.max() > _SOARING * before.max()
            if self.are_endless or is_spent or not np.abs(np.log(self.of_node / before)).max() > _SETTLED:
                break
        return None if self.are_endless else _joined(levels, groupings)

    def cycle(self, source: Floats) -> tuple[list[_Level], list[_Grouping]]:
        """Improve the visits, up the levels and down again. The first that is cheap to eliminate is solved exactly."""
        levels, groupings = [_Level(self._matrix, self._leak, source, self.of_node)], list[_Grouping]()
        budget, is_solved = _BUDGET_PER_EDGE * len(self._matrix.column) + _LEAST_BUDGET, False
        while len((level := levels[-1]).leak):
            if not is_solved and _WORK_PER_EDGE * len(level.matrix.column) <= budget:
                work = _solve(level, budget, empty_factors(level.matrix, budget), empty_row(len(level.leak)))
                is_solved, self.are_endless = work >= 0, self.are_endless or work == SINGULAR
            if not is_solved:
                _smooth(level, *np.empty((2, len(level.leak))))
            grouping, coarse = _coarsened(level)
            groupings.append(grouping)
            levels.append(coarse)
        for level, (group, share, _), coarse in zip(levels[-2::-1], groupings[::-1], levels[:0:-1], strict=True):
            joined = group != NO_GROUP
            level.visits[joined] = share[joined] * coarse.visits[group[joined]]
            _smooth(level, *np.empty((2, len(level.leak))))
        self.are_endless |= not self.of_node.max() < _MOST_VISITS
        return levels[:-1], groupings


def most_visited(matrix: Matrix, at_a_glance: bool) -> int:
    """A node of a closed SCC at the bottom of its deepest well, or of one that runs all but never leave."""
    size = len(matrix.ptr) - 1
    visits = Visits(matrix, np.full(size, _FAINT_LEAK))
    (visits.cycle if at_a_glance else visits.settled)(np.ones(size))
    return int(np.nan_to_num(visits.of_node).argmax())


def _coarsened(level: _Level) -> tuple[_Grouping, _Level]:
    size, edges = len(level.leak), len(level.matrix.column)
    group = np.full(size, NO_GROUP, np.int32)
    count = _form_groups(level.matrix, level.leak, group, np.zeros(size, np.int32), np.full(size, -1, np.int32))
    members = np.argsort(group, kind="stable").astype(np.int32)[np.count_nonzero(group == NO_GROUP) :]
    bounds = graph.offsets(np.bincount(group[members], minlength=count))
    grouping = _Grouping(group, np.zeros(size), np.full(edges, TO_OR_FROM_NO_GROUP, np.int32))
    matrix = Matrix(np.zeros(count + 1, np.int32), ints(edges), np.empty(edges))
    coarse = _Level(matrix, np.zeros(count), np.zeros(count), np.zeros(count))
    _add_flows(level, grouping, members, bounds, coarse, np.full(count, -1, np.int32))
    used = matrix.ptr[-1]
    return grouping, coarse._replace(matrix=Matrix(matrix.ptr, matrix.column[:used], matrix.weight[:used]))


def _joined(levels: list[_Level], groupings: list[_Grouping]) -> Hierarchy:
    first = graph.offsets(np.array([len(each.leak) for each in levels]))
    first_edge = graph.offsets(np.array([len(each.matrix.column) for each in levels]))

    def shifted(arrays: list[Ints], offsets: Ints) -> Ints:
        """The arrays joined, each with its offset added. What is negative stands for none, and stays."""
        return np.concatenate([np.where(each < 0, each, each + by) for each, by in zip(arrays, offsets, strict=False)])

    ptr = np.append(shifted([each.matrix.ptr[:-1] for each in levels], first_edge), first_edge[-1:])
    column = shifted([each.matrix.column for each in levels], first)
    return Hierarchy(
        Matrix(ptr, column, np.concatenate([each.matrix.weight for each in levels])),
        np.concatenate([each.leak for each in levels]),
        first,
        shifted([each.group for each in groupings], first[1:]),
        np.concatenate([each.share for each in groupings]),
        shifted([each.coarse_edge for each in groupings], first_edge[1:]),
    )


@in_place_kernel
def _solve(level: _Level, budget: int, factors: Factors, row: Row) -> int:
    """Set the visits by elimination, unless that fails. Returns what `eliminate` does."""
    work, visits = eliminate(level.matrix, level.leak, budget, factors, row), level.visits
    start, middle, column, entry, pivot, _ = factors
    for i in range(len(visits) if work >= 0 else 0):
        visits[i] = level.source[i]
    for i in range(len(visits) if work >= 0 else 0):
        for at in range(middle[i], start[i + 1]):
            visits[column[at]] += visits[i] * entry[at]
    for i in range(len(visits) - 1 if work >= 0 else -1, -1, -1):
        visits[i] = min(visits[i] / pivot[i], _MOST_VISITS)
        for at in range(start[i], middle[i]):
            visits[column[at]] += visits[i] * entry[at]
    return work


@in_place_kernel
def _smooth(level: _Level, from_earlier: Floats, from_later: Floats) -> None:
    """A Gauss–Seidel sweep in each direction on the visits. It subtracts nothing."""
    matrix, _, source, visits = level
    size = len(visits)
    for i in range(size):
        from_earlier[i] = from_later[i] = 0.0
    for i in range(size):
        _send(matrix, i, visits[i], False, from_later)
    for i in range(size):
        visits[i] = min(source[i] + from_earlier[i] + from_later[i], _MOST_VISITS)
        from_later[i] = 0.0
        _send(matrix, i, visits[i], True, from_earlier)
    for i in range(size - 1, -1, -1):
        visits[i] = min(source[i] + from_earlier[i] + from_later[i], _MOST_VISITS)
        _send(matrix, i, visits[i], False, from_later)


@inlined_helper
def _send(matrix: Matrix, row: int, amount: float, to_later: bool, inflow: Floats) -> None:
    for edge in range(np.uint64(matrix.ptr[row]), np.uint64(matrix.ptr[row + 1])):
        if (matrix.column[edge] > row) == to_later:
            inflow[np.uint32(matrix.column[edge])] += amount * matrix.weight[edge]


@in_place_kernel
def _form_groups(matrix: Matrix, leak: Floats, group: Ints, size_at_root: Ints, follows: Ints) -> int:
    """Form groups: a *root* and some nodes up to two steps before it. Returns their number, at most half the nodes'."""
    ptr, column, weight = matrix
    count = 0
    for i in range(len(leak)):
        if group[i] != NO_GROUP or not leak[i] < _MOSTLY:
            continue
        most = 0.0
        for edge in range(ptr[i], ptr[i + 1]):
            most = max(most, weight[edge])
        chosen, best = -1, 0.0
        for edge in range(ptr[i], ptr[i + 1]):
            j = column[edge]
            merit = 4.0 if 0 < size_at_root[j] < _LARGEST_GROUP else 3.0 if group[j] == NO_GROUP else 0.1
            if weight[edge] >= _STRONG * most and merit * weight[edge] > best:
                chosen, best = j, merit * weight[edge]
        if chosen >= 0 and group[chosen] == NO_GROUP:
            group[chosen], size_at_root[chosen], count = count, 1, count + 1
        if chosen >= 0 and size_at_root[chosen]:
            group[i], size_at_root[chosen] = group[chosen], size_at_root[chosen] + 1
        else:
            follows[i] = chosen
    for i in range(len(leak)):
        if group[i] == NO_GROUP and follows[i] >= 0:
            group[i] = group[follows[i]]
    return count


@in_place_kernel
def _add_flows(level: _Level, grouping: _Grouping, members: Ints, bounds: Ints, coarse: _Level, edge_to: Ints) -> None:
    """Fill in the next level. `edge_to` has the last edge that leads to each group."""
    (ptr, column, weight), (group, share, coarse_edge), used = level.matrix, grouping, 0
    for own in range(len(bounds) - 1):
        begin = used
        for i in members[bounds[own] : bounds[own + 1]]:
            coarse.source[own] += level.source[i]
            coarse.leak[own] += level.visits[i] * level.leak[i]
            for edge in range(ptr[i], ptr[i + 1]):
                other, flow = group[column[edge]], level.visits[i] * weight[edge]
                if other == own:
                    coarse_edge[edge] = INSIDE
                elif other == NO_GROUP:
                    coarse.leak[own] += flow
                else:
                    if edge_to[other] < begin:
                        edge_to[other], coarse.matrix.column[used], coarse.matrix.weight[used] = used, other, 0.0
                        used += 1
                    coarse_edge[edge] = edge_to[other]
                    coarse.matrix.weight[edge_to[other]] += flow
        leaving = coarse.leak[own]
        for edge in range(begin, used):
            leaving += coarse.matrix.weight[edge]
        for edge in range(begin, used):
            coarse.matrix.weight[edge] /= leaving
        for i in members[bounds[own] : bounds[own + 1]]:
            share[i] = level.visits[i] / leaving
        coarse.matrix.ptr[own + 1], coarse.visits[own], coarse.leak[own] = used, leaving, coarse.leak[own] / leaving
    for i in range(len(group)):
        for edge in range(ptr[i], ptr[i + 1] if group[i] == NO_GROUP else 0):
            if group[column[edge]] != NO_GROUP:
                coarse.source[group[column[edge]]] += level.visits[i] * weight[edge]

"""Strongly connected components and reachability on CSR graphs, in linear time and without recursion."""

from typing import NamedTuple

import numpy as np

from ubacore.jit import Bools, Ints, kernel


class Components(NamedTuple):
    """SCCs, bottom-up. Number ``c`` has the nodes ``order[bounds[c]:bounds[c + 1]]``, in depth-first post-order."""

    order: Ints
    bounds: Ints
    of_node: Ints
    """Negative for nodes that were not visited."""

    @property
    def total(self) -> int:
        return len(self.bounds) - 1

    def members(self, component: int) -> Ints:
        return self.order[self.bounds[component] : self.bounds[component + 1]]


def components(ptr: Ints, target: Ints, roots: Ints | None = None, skip: Ints | None = None) -> Components:
    """The SCCs that `roots` (default: all nodes) reach without entering a node of `skip`."""
    roots = np.arange(len(ptr) - 1, dtype=np.int32) if roots is None else roots
    return Components(*_components(ptr, target, roots, np.empty(0, np.int32) if skip is None else skip))


def reaching(ptr: Ints, target: Ints, sccs: Components, goal: Bools) -> Bools:
    """The visited nodes with a path to `goal`."""
    return _reaching(ptr, target, sccs.order, sccs.bounds, goal)


def bottom(ptr: Ints, target: Ints, sccs: Components) -> Bools:
    """For each SCC, whether it has edges and none leaves it."""
    return _bottom(ptr, target, *sccs)


def offsets(counts: np.ndarray) -> Ints:
    """The CSR pointer array for rows of these lengths."""
    ptr = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=ptr[1:])
    return ptr


def owners(ptr: Ints) -> Ints:
    """The row of each entry."""
    return np.repeat(np.arange(len(ptr) - 1, dtype=np.int32), np.diff(ptr))


def entries(ptr: Ints, rows: np.ndarray) -> tuple[Ints, Ints]:
    """The pointer array of the selected rows, and the positions of their entries."""
    counts = ptr[rows + 1] - ptr[rows]
    selected = offsets(counts)
    return selected, np.repeat(ptr[rows] - selected[:-1], counts) + np.arange(selected[-1], dtype=np.int32)


def indices(mask: np.ndarray) -> Ints:
    return np.flatnonzero(mask).astype(np.int32)


@kernel
def _components(ptr: Ints, target: Ints, roots: Ints, skip: Ints) -> tuple[Ints, Ints, Ints]:
    """Pearce's variant of Tarjan's algorithm.

    ``low`` is 0 before a node's visit, at most ``size`` while its SCC is open, and ``size + 2 + SCC`` afterwards.
    Finished nodes wait at the far end of ``path`` until their SCC's root finishes.
    """
    size = len(ptr) - 1
    low = np.zeros(size, np.int32)
    for node in skip:
        low[node] = size + 1
    order = np.empty(size, np.int32)
    bounds = np.empty(size + 1, np.int32)
    path = np.empty(size, np.int32)
    resume = np.empty(size, np.int32)
    number = np.empty(size, np.int32)
    bounds[0] = 0
    visited = done = count = 0
    waiting = size
    for root in roots:
        if low[root] != 0:
            continue
        depth = 0
        visited += 1
        path[0], resume[0], number[0], low[root] = root, ptr[root], visited, visited
        while depth >= 0:
            node = path[depth]
            edge, end, lowest = resume[depth], ptr[node + 1], low[node]
            while edge < end and low[target[edge]] != 0:
                lowest = min(lowest, low[target[edge]])
                edge += 1
            low[node] = lowest
            if edge < end:
                resume[depth] = edge
                child = target[edge]
                depth += 1
                visited += 1
                path[depth], resume[depth], number[depth], low[child] = child, ptr[child], visited, visited
                continue
            if lowest == number[depth]:
                last = waiting
                while last < size and low[path[last]] >= lowest:
                    last += 1
                for position in range(last - 1, waiting - 1, -1):
                    order[done] = path[position]
                    low[path[position]] = size + 2 + count
                    done += 1
                waiting = last
                order[done] = node
                low[node] = size + 2 + count
                done += 1
                count += 1
                bounds[count] = done
            else:
                waiting -= 1
                path[waiting] = node
            depth -= 1
    for node in range(size):
        low[node] -= size + 2
    return order[:done], bounds[: count + 1], low


@kernel
def _reaching(ptr: Ints, target: Ints, order: Ints, bounds: Ints, goal: Bools) -> Bools:
    reaches = np.zeros(len(ptr) - 1, np.bool_)
    for component in range(len(bounds) - 1):
        found = False
        for position in range(bounds[component], bounds[component + 1]):
            node = order[position]
            found |= goal[node]
            for edge in range(ptr[node], ptr[node + 1]):
                found |= reaches[target[edge]]
            if found:
                break
        if found:
            for position in range(bounds[component], bounds[component + 1]):
                reaches[order[position]] = True
    return reaches


@kernel
def _bottom(ptr: Ints, target: Ints, order: Ints, bounds: Ints, of_node: Ints) -> Bools:
    closed = np.zeros(len(bounds) - 1, np.bool_)
    for component in range(len(bounds) - 1):
        leaves = False
        for position in range(bounds[component], bounds[component + 1]):
            node = order[position]
            leaves |= ptr[node] == ptr[node + 1]
            for edge in range(ptr[node], ptr[node + 1]):
                leaves |= of_node[target[edge]] != component
            if leaves:
                break
        closed[component] = not leaves
    return closed

"""Strongly connected components and reachability on CSR graphs, in linear time and without recursion."""

from typing import NamedTuple

import numpy as np

from ubacore.runtime.containers import ints, zeros
from ubacore.runtime.jit import Bools, Ints, helper, in_place_kernel, kernel, usual


class Components(NamedTuple):
    """SCCs, bottom-up. Number ``c`` has the nodes ``order[bounds[c]:bounds[c + 1]]``, in depth-first post-order."""

    order: Ints
    bounds: Ints
    of_node: Ints
    """The SCC of each node, or a negative number if it was not visited."""

    @property
    def total(self) -> int:
        return len(self.bounds) - 1

    @property
    def roots(self) -> Ints:
        """One node of each SCC."""
        return self.order[self.bounds[:-1]]

    def members(self, component: int) -> Ints:
        return self.order[self.bounds[component] : self.bounds[component + 1]]

    def selected(self, kept: Bools) -> "Components":
        """The SCCs that are `kept`. `of_node` still tells them apart, by their old numbers."""
        if kept.all():
            return self
        sizes = np.diff(self.bounds)
        return Components(self.order[np.repeat(kept, sizes)], offsets(sizes[kept]), self.of_node)


def components(ptr: Ints, target: Ints, roots: Ints | None = None, skip: Ints | None = None) -> Components:
    """The SCCs that `roots` (default: all nodes) reach without entering a node of `skip`."""
    roots = np.arange(len(ptr) - 1, dtype=np.int32) if roots is None else roots
    size = len(ptr) - 1
    found = Components(ints(size), ints(size + 1), zeros(size))
    if skip is not None:
        found.of_node[skip] = size + 1
    count = _search(ptr, target, roots, _Path(ints(size), ints(size), ints(size)), found)
    return Components(found.order[: found.bounds[count]], found.bounds[: count + 1], found.of_node)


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


class _Path(NamedTuple):
    """The path of a depth-first search, by depth. Finished nodes wait at the far end of `node` until their SCC is."""

    node: Ints
    next_edge: Ints
    visit: Ints
    """The node's number in the order of visits."""


@usual
@in_place_kernel
def _search(ptr: Ints, target: Ints, roots: Ints, path: _Path, found: Components) -> int:
    """Fill in `found` by Pearce's variant of Tarjan's algorithm. Returns the number of SCCs.

    ``low`` is 0 before a node's visit, the earliest visit that it reaches while its SCC is open, and ``size + 2 + SCC``
    afterwards. A node with ``size + 1`` is never entered.
    """
    low, size = found.of_node, len(ptr) - 1
    found.bounds[0] = visited = count = 0
    waiting = size
    for root in roots:
        if low[root] != 0:
            continue
        depth, visited = 0, visited + 1
        path.node[0], path.next_edge[0], path.visit[0], low[root] = root, ptr[root], visited, visited
        while depth >= 0:
            node = path.node[depth]
            edge, end, lowest = path.next_edge[depth], ptr[node + 1], low[node]
            while edge < end and low[target[edge]] != 0:
                lowest = min(lowest, low[target[edge]])
                edge += 1
            low[node] = lowest
            if edge < end:
                path.next_edge[depth], child = edge, target[edge]
                depth, visited = depth + 1, visited + 1
                path.node[depth], path.next_edge[depth], path.visit[depth] = child, ptr[child], visited
                low[child] = visited
                continue
            is_root = lowest == path.visit[depth]
            waiting, depth = waiting - 1, depth - 1
            path.node[waiting] = node
            if is_root:
                waiting = _close(path.node, waiting, found, count)
                count += 1
    for node in range(size):
        low[node] -= size + 2
    return count


@helper
def _close(nodes: Ints, waiting: int, found: Components, component: int) -> int:
    """Make an SCC of the root ``nodes[waiting]`` and the nodes that have waited since its visit. Returns their end."""
    low, size = found.of_node, len(nodes)
    end = waiting + 1
    while end < size and low[nodes[end]] >= low[nodes[waiting]]:
        end += 1
    done = found.bounds[component]
    for position in range(end - 1, waiting - 1, -1):
        found.order[done], low[nodes[position]] = nodes[position], size + 2 + component
        done += 1
    found.bounds[component + 1] = done
    return end


@kernel
def reaching(ptr: Ints, target: Ints, sccs: Components, goal: Bools) -> Bools:
    """The visited nodes with a path to `goal`."""
    order, bounds, _ = sccs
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
def bottom(ptr: Ints, target: Ints, sccs: Components) -> Bools:
    """For each SCC, whether it has edges and none leaves it."""
    order, bounds, of_node = sccs
    closed = np.zeros(len(bounds) - 1, np.bool_)
    for component in range(len(bounds) - 1):
        leaves = False
        for position in range(bounds[component], bounds[component + 1]):
            node = order[position]
            leaves |= ptr[node] == ptr[node + 1]
            for edge in range(ptr[node], ptr[node + 1]):
                leaves |= of_node[target[edge]] != of_node[node]
            if leaves:
                break
        closed[component] = not leaves
    return closed

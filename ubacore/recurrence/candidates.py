"""The accepting SCCs of a product, each as a graph of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ubacore.products import graph
from ubacore.products.product import NodeSets, Product
from ubacore.runtime.jit import Bools, Ints


@dataclass(frozen=True, eq=False)
class Candidates:
    """The SCCs to test: candidate ``c`` is the nodes ``bounds[c]:bounds[c + 1]`` of `inner`. No edge leaves one."""

    inner: Product
    bounds: Ints
    original: Ints
    """For each node of `inner`, its number in the whole product."""

    @classmethod
    def of(cls, product: Product, sccs: graph.Components, chosen: Bools) -> Self:
        """The `chosen` SCCs, bottom-up, with the nodes of each sorted by chain state, then as they were found."""
        ptr, positions = graph.entries(sccs.bounds, np.flatnonzero(chosen))
        nodes = sccs.order[positions]
        fibre = graph.owners(ptr).astype(np.int64) * product.chain.size + product.state[nodes]
        nodes = nodes[np.lexsort((nodes, fibre))]
        return cls(product.restricted(nodes, within=sccs.of_node), ptr + 1, np.append(np.int32(0), nodes))

    @property
    def total(self) -> int:
        return len(self.bounds) - 1

    def any_node(self, mask: Bools) -> Bools:
        """For each candidate, whether it has a node in `mask`."""
        return np.logical_or.reduceat(mask, self.bounds[:-1]) if self.total else np.zeros(0, bool)

    def nodes(self, candidates: np.ndarray) -> Ints:
        """The nodes of these candidates, as numbered in the whole product."""
        return self.original[graph.entries(self.bounds, candidates)[1]]

    def single(self, candidate: int) -> tuple[Product, Ints]:
        """One candidate as a product, and the numbers that its nodes have in the whole product."""
        inner = self.inner
        first, last = self.bounds[candidate : candidate + 2]
        edges = slice(inner.ptr[first], inner.ptr[last])
        zero = np.zeros(1, np.int32)
        state = np.concatenate((zero - 1, inner.state[first:last]))
        ptr = np.concatenate((zero, inner.ptr[first : last + 1] - inner.ptr[first]))
        target = inner.target[edges] - (first - 1)
        scc = Product(inner.chain, state, ptr, target, inner.via[edges], NodeSets.singletons(zero + 1))
        return scc, np.concatenate((zero, self.original[first:last]))

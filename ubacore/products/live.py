"""The live product in which every route ends, and other forms of it."""

from typing import NamedTuple

import numpy as np

from ubacore.products import graph
from ubacore.products.product import ACCEPT, NodeSets, Product
from ubacore.products.subsets import determinised
from ubacore.result import Explanation
from ubacore.runtime.jit import Ints


class Live(NamedTuple):
    product: Product
    ones_known: bool
    """Whether the only start sets of value 1 are those with `ACCEPT`."""
    complement: bool = False
    """Whether the question is about the paths that the product does not accept."""
    explanation: Explanation | None = None

    def deterministic(self, growth: int) -> Product | None:
        """A deterministic product whose only node of value 1 is `ACCEPT`; None if it takes `growth` times the size."""
        if self.product.is_deterministic():
            return self.product if self.ones_known else self.product.settled()
        subsets = determinised(self.product, growth)
        return subsets and subsets.product.settled()


class Unfolded(NamedTuple):
    """A live product in which runs go on after `ACCEPT`, in a copy of the chain. Its own nodes keep their numbers."""

    state: Ints
    ptr: Ints
    target: Ints
    via: Ints
    starts: NodeSets
    original: Ints
    """For each node, the product's node with the same value."""


def unfolded(product: Product, states: Ints) -> Unfolded:
    """The product with its runs continued after `ACCEPT`. `states` are those of the start sets."""
    chain, first_copy = product.chain, np.int32(product.size)

    def continued(nodes: Ints, over: Ints) -> Ints:
        return np.where(nodes == ACCEPT, first_copy + over, nodes)

    starts = product.starts
    return Unfolded(
        np.append(product.state, np.arange(chain.size, dtype=np.int32)),
        np.append(product.ptr[:-1], product.ptr[-1] + chain.ptr),
        np.append(continued(product.target, chain.successor[product.via]), first_copy + chain.successor),
        np.append(product.via, np.arange(len(chain.successor), dtype=np.int32)),
        starts._replace(nodes=continued(starts.nodes, states[graph.owners(starts.ptr)])),
        np.append(np.arange(product.size, dtype=np.int32), np.full(chain.size, ACCEPT, np.int32)),
    )

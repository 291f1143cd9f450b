"""One SCC of a product as a linear system."""

from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON
from ubacore.products.product import Edges
from ubacore.runtime.jit import Floats, Ints, helper, in_place_helper
from ubacore.solvers.bounds import UNDERFLOW, Bounds


class Probabilities(NamedTuple):
    """What the solvers need of a chain."""

    ptr: Ints
    probability: Floats
    entry_error: float
    is_transposed: bool
    """Whether the product is."""


class Matrix(NamedTuple):
    """B in CSR form. That of a `System` has no diagonal. There may be unused room after ``ptr[-1]``."""

    ptr: Ints
    column: Ints
    weight: Floats

    def subtracted_from_identity(self) -> Any:
        """I − B for SciPy."""
        from scipy.sparse import csr_array, eye_array

        size, used = len(self.ptr) - 1, self.ptr[-1]
        own = csr_array((self.weight[:used].copy(), self.column[:used].copy(), self.ptr.copy()), shape=(size, size))
        own.sum_duplicates()
        return eye_array(size, format="csr") - own


class System(NamedTuple):
    """The system x = B x + b. Row i may be off by the factor ``1 ± rounding[i]`` and the term ``underflow[i]``."""

    matrix: Matrix
    leak: Floats
    b: Bounds
    rounding: Floats
    underflow: Floats


@helper
def rounding_of(transitions: Any, edges: Any, entry_error: float) -> Any:
    """A bound on the relative error of a row with that many chain transitions and product edges.

    It covers the row's arithmetic, and the difference between the stored probabilities and the true ones. The chain's
    `entry_error` counts twice, because each entry is divided by a sum of entries.
    """
    return (4.0 * transitions + edges + 8.0) * EPSILON + 2.01 * entry_error


@helper
def empty_system(product: Edges, members: Ints) -> System:
    size, room = len(members), 0
    for node in members:
        room += product.ptr[node + 1] - product.ptr[node]
    matrix = Matrix(np.empty(size + 1, np.int32), np.empty(room, np.int32), np.empty(room, np.float64))
    b = Bounds(np.empty(size, np.float64), np.empty(size, np.float64))
    return System(matrix, np.empty(size, np.float64), b, np.empty(size, np.float64), np.empty(size, np.float64))


@in_place_helper
def fill_system(system: System, chain: Probabilities, product: Edges, members: Ints, position: Ints, z: Bounds) -> bool:
    """Fill in the system of the SCC `members`, given `z` below it. Returns whether the SCC is deterministic.

    At the members, `z` has their constant terms. `position` is -1 for all nodes, before and after. A self-loop is
    removed by dividing its row by the probability of leaving it.
    """
    ptr, column, weight = system.matrix
    for i in range(len(members)):
        position[members[i]] = i
    if chain.is_transposed:
        _fill_transposed(system, chain, product, members, position, z)
        return False
    used = ptr[0] = 0
    deterministic = True
    for i in range(len(members)):
        node = members[i]
        edge, begin, end = product.ptr[node], chain.ptr[product.state[node]], chain.ptr[product.state[node] + 1]
        low, high, leaving, lost = z.lower[node], z.upper[node], 0.0, 0.0
        for transition in range(begin, end):
            p, inside, loops = chain.probability[transition], 0, False
            while edge < product.ptr[node + 1] and product.via[edge] == transition:
                other, edge = product.target[edge], edge + 1
                if position[other] < 0:
                    low, high = low + p * z.lower[other], high + p * z.upper[other]
                elif other == node:
                    inside, loops = inside + 1, True
                else:
                    column[used], weight[used] = position[other], p
                    inside, used = inside + 1, used + 1
            leaving += 0.0 if loops else p
            lost += p * (1 - inside)
            deterministic &= inside <= 1
        ptr[i + 1] = used
        for entry in range(ptr[i], used):
            weight[entry] /= leaving
        system.leak[i], system.underflow[i] = lost / leaving, UNDERFLOW / leaving
        system.b.lower[i], system.b.upper[i] = low / leaving, high / leaving
        system.rounding[i] = rounding_of(end - begin, product.ptr[node + 1] - product.ptr[node], chain.entry_error)
    for node in members:
        position[node] = -1
    return deterministic


@in_place_helper
def _fill_transposed(
    system: System, chain: Probabilities, product: Edges, members: Ints, position: Ints, z: Bounds
) -> None:
    """The same for a transposed product. Its leaks come from subtracting, so it needs the certificate."""
    ptr, column, weight = system.matrix
    used = ptr[0] = 0
    for i in range(len(members)):
        node = members[i]
        begin, end = chain.ptr[product.state[node]], chain.ptr[product.state[node] + 1]
        low, high, leaving, inside = z.lower[node], z.upper[node], 1.0, 0.0
        for edge in range(product.ptr[node], product.ptr[node + 1]):
            other, p = product.target[edge], chain.probability[product.via[edge]]
            if position[other] < 0:
                low, high = low + p * z.lower[other], high + p * z.upper[other]
            elif other == node:
                leaving = 0.0
                for transition in range(begin, end):
                    leaving += chain.probability[transition] if transition != product.via[edge] else 0.0
            else:
                column[used], weight[used] = position[other], p
                inside, used = inside + p, used + 1
        ptr[i + 1] = used
        for entry in range(ptr[i], used):
            weight[entry] /= leaving
        system.leak[i], system.underflow[i] = 1 - inside / leaving, UNDERFLOW / leaving
        system.b.lower[i], system.b.upper[i] = low / leaving, high / leaving
        system.rounding[i] = rounding_of(end - begin, product.ptr[node + 1] - product.ptr[node], chain.entry_error)
    for node in members:
        position[node] = -1

"""The way back through ``x = B x + c``.

If the answer changes by e·dx, it changes by y·(dB x + dc), where y = y B + e. For an e of 1 at the start, y counts the
expected visits to each node. So one transposed system serves all parameters.
"""

from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import EPSILON, Chain
from ubacore.parameters.signed import OUTWARDS, Signed
from ubacore.parameters.tables import Column
from ubacore.products.graph import Components
from ubacore.products.product import Edges, Product
from ubacore.runtime.containers import ints, zeros
from ubacore.runtime.jit import Bytes, Floats, Ints, in_place_kernel
from ubacore.solvers.bounds import UNDERFLOW

_EXACTLY, _ROUNDED = (0, 1, 0), (EPSILON, OUTWARDS, UNDERFLOW)


class _Numbers(NamedTuple):
    """A `Signed` for kernels."""

    middle: Floats
    radius: Floats


class _Rounding(NamedTuple):
    epsilon: float
    outwards: float
    underflow: float


def transposed(product: Product, sccs: Components) -> tuple[Product, Components]:
    """The edges among the nodes of `sccs`, turned round, and the same SCCs in the order for that."""
    is_inside = np.zeros(product.size, bool)
    is_inside[sccs.order] = True
    new = Edges(product.state, zeros(product.size + 2), ints(len(product.target)), ints(len(product.target)))
    _turn_round(product.edges, is_inside.view(np.uint8), new)
    ptr, bounds = new.ptr[:-1], sccs.bounds[-1] - sccs.bounds[::-1]
    turned = Product(
        product.chain, product.state, ptr, new.target[: ptr[-1]], new.via[: ptr[-1]], product.starts, {}, True
    )
    return turned, Components(sccs.order[::-1].copy(), bounds, sccs.of_node)


@in_place_kernel
def _turn_round(old: Edges, is_inside: Bytes, new: Edges) -> None:
    """Count the edges into node n at ``ptr[n + 2]``, and place them with ``ptr[n + 1]`` as its next place."""
    for node in range(len(is_inside)):
        for edge in range(old.ptr[node], old.ptr[node + 1] if is_inside[node] else 0):
            new.ptr[old.target[edge] + 2] += is_inside[old.target[edge]]
    for node in range(len(is_inside)):
        new.ptr[node + 2] += new.ptr[node + 1]
    for node in range(len(is_inside)):
        for edge in range(old.ptr[node], old.ptr[node + 1] if is_inside[node] else 0):
            target = old.target[edge]
            if is_inside[target]:
                new.target[new.ptr[target + 1]], new.via[new.ptr[target + 1]] = node, old.via[edge]
                new.ptr[target + 1] += 1


def add_by_probabilities(slopes: Signed, product: Product, visits: Signed, x: Signed) -> None:
    """Add the derivative by each transition's probability to `slopes`, apart from a term that is alike in each row.

    That term does not matter, since a row sums to 1. Without it, only differences of values are left.
    """
    _run(_add_by_probabilities, slopes, product.chain.ptr, product.edges, visits, x)


def by_weights(slopes: Signed, chain: Chain, weights: Column) -> Signed:
    """The derivative by each kind of weight, from the `slopes` by the probabilities."""
    _run(_add_by_weights, found := Signed.zeros(len(weights.table), slopes.is_exact), chain.ptr, *weights, slopes)
    return found


def _run(kernel: Any, result: Signed, *arguments: Any) -> None:
    """Run a kernel. On rationals it is interpreted, with radii that stay the integer 0."""

    def converted(each: Any) -> Any:
        if not isinstance(each, Signed):
            return each
        return _Numbers(each.middle, np.zeros(len(each), object) if result.is_exact else each.radius)

    run, rounding = (kernel.interpreted, _EXACTLY) if result.is_exact else (kernel, _ROUNDED)
    run(*map(converted, (result, *arguments)), _Rounding(*rounding))


@in_place_kernel
def _add_by_probabilities(
    slopes: _Numbers, chain_ptr: Ints, product: Edges, y: _Numbers, x: _Numbers, rounding: _Rounding
) -> None:
    epsilon, outwards, underflow = rounding
    for node in range(len(y.middle)):
        if y.middle[node] == 0 and y.radius[node] == 0:
            continue
        edge, begin, end = product.ptr[node], chain_ptr[product.state[node]], chain_ptr[product.state[node] + 1]
        for transition in range(begin, end if end > begin + 1 else begin):
            gain, doubt = -x.middle[node], 0 * epsilon
            while edge < product.ptr[node + 1] and product.via[edge] == transition:
                gain = gain + x.middle[product.target[edge]]
                doubt, edge = (doubt + x.radius[product.target[edge]] + epsilon * abs(gain)) * outwards, edge + 1
            term = y.middle[node] * gain
            slopes.middle[transition] = total = slopes.middle[transition] + term
            doubt = abs(y.middle[node]) * doubt + y.radius[node] * (abs(gain) + doubt) + underflow
            slopes.radius[transition] = (
                slopes.radius[transition] + doubt + epsilon * (abs(term) + abs(total))
            ) * outwards


@in_place_kernel
def _add_by_weights(
    found: _Numbers, ptr: Ints, kind: Ints, weight: _Numbers, slopes: _Numbers, rounding: _Rounding
) -> None:
    """For the weight w of a row with the sum W, it is its slope less the row's mean slope, over W."""
    epsilon, outwards, underflow = rounding
    for state in range(len(ptr) - 1):
        if ptr[state + 1] - ptr[state] == 1:
            continue
        total = mean = size = doubt = error = 0 * epsilon
        for transition in range(ptr[state], ptr[state + 1]):
            total = total + weight.middle[kind[transition]]
            error = max(error, weight.radius[kind[transition]] / weight.middle[kind[transition]])
        error = 3 * (error + (ptr[state + 1] - ptr[state] + 2) * epsilon) if epsilon else error
        for transition in range(ptr[state], ptr[state + 1]):
            share = weight.middle[kind[transition]] / total
            mean, size = mean + share * slopes.middle[transition], size + share * abs(slopes.middle[transition])
            doubt = doubt + share * slopes.radius[transition] + underflow * abs(slopes.middle[transition])
        if size == 0 and doubt == 0:
            continue
        doubt = doubt + error * (size + doubt) + underflow
        for transition in range(ptr[state], ptr[state + 1]):
            term = (slopes.middle[transition] - mean) / total
            radius = (slopes.radius[transition] + doubt) / total * (1 + error) + error * abs(term) + underflow
            found.middle[kind[transition]] = so_far = found.middle[kind[transition]] + term
            found.radius[kind[transition]] = (
                found.radius[kind[transition]] + radius + epsilon * abs(so_far)
            ) * outwards

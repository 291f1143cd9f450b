"""Ever more careful solvers, until the bounds are as narrow as asked. An uncertified number is never returned."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ubacore.errors import LimitError
from ubacore.options import Options
from ubacore.products import graph
from ubacore.products.product import ACCEPT, Product
from ubacore.products.subsets import determinised
from ubacore.recurrence.span import immortal
from ubacore.result import Statistics
from ubacore.solvers.arithmetic import Arithmetic, InDoubles, InField
from ubacore.solvers.bottom_up import Room
from ubacore.solvers.bounds import LARGEST, Bounds
from ubacore.solvers.effort import say_last_resort
from ubacore.solvers.values import Values

if TYPE_CHECKING:
    from ubacore.solvers.flint_solver import Field

_SHARE, _FINER_SHARE, _SUBSETS_SHARE = 1 / 40, 1 / 100_000, 1 / 1000
"""The part of the precision that each SCC aims at. Errors add up from one SCC to the next, and have two sides."""
_SETTLING_GROWTH, _SUBSETS_GROWTH = 2, 16
"""The growth, in product sizes, at which the subset construction is given up: before solving, and after that failed."""
_BALL_BITS = (256, 1024, 4096, 16384, 65536)
_BALL_NODES = 5_000_000
"""The most nodes that fit in balls, which are Python objects, of up to 1,024 bits. With more bits, fewer fit."""

Solver = Callable[[Product], Bounds | None]


def start_values(
    product: Product, options: Options, statistics: Statistics, *, ones_known: bool, complement: bool = False
) -> Values:
    """The value of each start set of a live product, or with `complement` 1 minus it.

    With `ones_known`, the only sets of value 1 are those with `ACCEPT`. The bounds hold, but may be imprecise.
    """
    if not ones_known and (settled := with_ones_settled(product, options)) is not None:
        product, ones_known = settled, True
    starts = product.starts
    if options.exact:
        from ubacore.solvers.flint_solver import Field, solve

        statistics.solvers.append("rationals")
        return Values.of_rationals(solve(product, Field.rationals(), complement))

    empty = np.diff(starts.ptr) == 0
    sure = np.zeros(starts.total, bool)
    sure[graph.owners(starts.ptr)[starts.nodes == ACCEPT]] = True
    best, pending = Bounds(np.zeros(starts.total), np.ones(starts.total)), np.flatnonzero(~empty & ~sure)
    balls = _Balls()
    for name, solver in _solvers(options.precision, complement, balls, statistics):
        if not len(pending):
            break
        if (bounds := solver(product.from_sets(starts.select(pending)))) is None:
            continue
        statistics.solvers.append(name)
        best[pending] = best.at(pending).narrowed(bounds)
        if not ones_known:
            suspects = pending[best.lower[pending] == 0 if complement else best.upper[pending] == 1]
            if len(suspects):
                sure[suspects] = immortal(product.from_sets(starts.select(suspects)), options.limits)
            ones_known = True
        pending = pending[best.at(pending).imprecise(options.precision) & ~sure[pending]]
    values = Values.within(best, *((sure, empty) if complement else (empty, sure)))
    return values._replace(blames_entries=balls.have_wide_entries)


def with_ones_settled(product: Product, options: Options) -> Product | None:
    """A product with the same values in which the start sets of value 1 are `ACCEPT`, if that is cheap to find."""

    def settled() -> Product | None:
        if product.is_deterministic():
            return product.settled()
        if options.full_product or (subsets := determinised(product, factor=_SETTLING_GROWTH)) is None:
            return None
        return subsets.product.settled()

    found = product.remembered(("settled", options.full_product), settled)
    return found and found.over(product.chain)


def _solvers(
    precision: float, complement: bool, balls: "_Balls", statistics: Statistics
) -> Iterator[tuple[str, Solver]]:
    """The strategies, in the order in which they are tried."""

    def in_doubles(turn: InDoubles, product: Product) -> Bounds:
        lower, upper = turn.start_values(product)
        return Bounds(np.nextafter(1 - upper, 0), np.nextafter(1 - lower, 2)) if complement else Bounds(lower, upper)

    def on_subsets(product: Product) -> Bounds | None:
        """Solve the subset construction: an ordinary chain, where elimination is accurate however rare events are."""
        subsets = None if product.is_deterministic() else determinised(product, factor=_SUBSETS_GROWTH)
        turn = InDoubles(precision * _SUBSETS_SHARE, True, statistics)
        return None if subsets is None else in_doubles(turn, subsets.product.settled())

    def in_balls(product: Product, bits: int) -> Bounds | None:
        from ubacore.solvers.flint_solver import error_of_entries, solve

        if error_of_entries(product.chain) and not product.is_deterministic():
            balls.have_wide_entries = True
            statistics.count("rounded_entries", 1)
        return balls.attempt(lambda field: solve(product, field, complement), product.size, bits)

    for name, turn in turns_in_doubles(precision, statistics):
        yield name, partial(in_doubles, turn)
    yield "doubles on subsets", on_subsets
    for bits in _BALL_BITS:
        yield f"balls of {bits} bits", partial(in_balls, bits=bits)


def turns_in_doubles(precision: float, statistics: Statistics) -> Iterator[tuple[str, InDoubles]]:
    """The turns with their names. One is left out if those before it have left it no room."""
    yield "doubles", (first := InDoubles(precision * _SHARE, False, statistics))
    if Room.THOROUGH in first.room:
        yield "doubles, thorough", InDoubles(precision * _SHARE, True, statistics)
    if Room.FINER in first.room:
        yield "doubles, refined", InDoubles(precision * _FINER_SHARE, True, statistics)


class _Balls:
    """Solving in balls, which is the last resort. It ends with its budget, or when more bits no longer help."""

    def __init__(self) -> None:
        self._is_open, self._last = True, Bounds(np.zeros(0), np.zeros(0))
        self.have_wide_entries = False

    def attempt(self, compute: Callable[["Field"], Any], nodes: int, bits: int) -> Bounds | None:
        import flint

        from ubacore.solvers.flint_solver import Field

        if not self._is_open or nodes * bits > _BALL_NODES * 1024 or nodes > _BALL_NODES:
            return None
        say_last_resort(f"interval arithmetic with {bits:,} bits", nodes)
        with flint.ctx.workprec(bits):
            try:
                balls = compute(Field.balls(bits))
            except (ZeroDivisionError, LimitError) as error:
                self._is_open = isinstance(error, ZeroDivisionError)
                return None
            lower = np.array([float(ball.lower()) for ball in balls]).clip(max=LARGEST)
            upper = np.array([float(ball.upper()) for ball in balls])
        with np.errstate(over="ignore"):
            found = Bounds(np.nextafter(lower, -np.inf), np.nextafter(upper, np.inf))
        self._is_open = not ((lower > 0).all() and all(map(np.array_equal, found, self._last)))
        self._last = found
        return found


def computed(
    compute: Callable[[Arithmetic], Any], product: Product, options: Options, statistics: Statistics
) -> Values:
    """The positive numbers that `compute` finds on a product of about that size, by the escalation of `start_values`.

    The bounds hold, but may be imprecise.
    """
    if options.exact:
        from ubacore.solvers.flint_solver import Field

        statistics.solvers.append("rationals")
        return Values.of_rationals(compute(InField(Field.rationals())).tolist())
    best = Bounds(np.zeros(1), np.full(1, np.inf))
    for name, attempt in _attempts(compute, product, options.precision, statistics):
        if (bounds := attempt()) is not None:
            statistics.solvers.append(name)
            best = best.narrowed(bounds)
            if not (best.imprecise(options.precision) & (best.lower < LARGEST / 2)).any():
                break
    return Values.of_amounts(best)


def _attempts(
    compute: Callable[[Arithmetic], Any], product: Product, precision: float, statistics: Statistics
) -> Iterator[tuple[str, Callable[[], Bounds | None]]]:
    for name, turn in turns_in_doubles(precision / 2, statistics):
        yield name, partial(np.errstate(all="ignore")(compute), turn)
    balls = _Balls()
    for bits in _BALL_BITS:
        yield f"balls of {bits} bits", partial(balls.attempt, lambda field: compute(InField(field)), product.size, bits)

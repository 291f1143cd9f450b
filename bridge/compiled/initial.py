"""The states of ``init … endinit``, in the order of their variables.

They are found by halving boxes of values until intervals tell that the condition holds in all of a box,
or nowhere in it. Conditions that share no variable are solved apart.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bridge.compiled.boxes import Boxes
from bridge.compiled.packing import Packing
from bridge.expressions import Expr, Literal, Op, connected, names_in
from bridge.expressions.columns import UndefinedError, evaluate
from bridge.expressions.intervals import Interval
from bridge.expressions.trees import conjuncts
from bridge.language.canonical import Canonical
from bridge.messages import describe_state
from ubacore import Limits
from ubacore.errors import InputError, LimitError
from ubacore.runtime.jit import Longs
from ubacore.runtime.memory import require_room

_AT_ONCE = 2**15
"""The boxes that are looked at together."""
_FEW = 16
"""The points of a box that are tried one by one, where it would otherwise be halved."""
_MOST_WORK = 4 * 10**9
"""The boxes and points, times the size of the condition, after which the search is given up."""


def initial_states(canonical: Canonical, packing: Packing, limits: Limits, on_progress: Callable[[], object]) -> Longs:
    """The packed states, a row each."""
    instance = canonical.instance
    assert instance.initial is not None
    what, parts = f"{instance.source}: the number of initial states", []
    for names, condition in _independent(instance.initial, list(instance.variables)):
        points = _Solver(canonical, names, condition, lambda count: limits.require("product_states", count, what))
        parts.append(packing.packed(dict(zip(names, (found := points.all(on_progress)).T, strict=True)), len(found)))
        if not len(found):
            raise InputError(f"{instance.source}: there is no initial state")
    states = np.zeros((1, packing.width), np.int64)
    limits.require("product_states", count := int(np.prod([len(each) for each in parts], dtype=object)), what)
    require_room(2 * count * states.nbytes)
    for part in parts:
        states = (states[:, None] | part).reshape(-1, packing.width)
    columns = [packing.column(states, name) for name in instance.variables]
    return states[np.lexsort(columns[::-1])] if columns else states


def _independent(condition: Expr, variables: list[str]) -> list[tuple[list[str], Expr]]:
    """Groups of variables, each with the part of the condition that is about it. Those with a condition come first."""
    group_of = {name: [name] for name in variables}
    tests = [(test, [use.name for use in names_in(test)]) for test in conjuncts(condition)]
    for _, names in tests:
        for name in names[1:]:
            if (joined := group_of[names[0]]) is not (other := group_of[name]):
                joined += other
                group_of |= dict.fromkeys(other, joined)
    about: dict[str | None, list[Expr]] = {}
    for test, names in tests:
        about.setdefault(group_of[names[0]][0] if names else None, []).append(test)
    about |= {name: [Literal(True)] for name in variables if group_of[name][0] == name and name not in about}
    return [([] if first is None else group_of[first], connected(Op.AND, its)) for first, its in about.items()]


class _Solver:
    """The search for the values of some variables that meet a condition. `require_count` refuses too many."""

    def __init__(
        self, canonical: Canonical, names: list[str], condition: Expr, require_count: Callable[[int], None]
    ) -> None:
        self._canonical, self._names, self._condition, self._require_count = canonical, names, condition, require_count
        self._count = self._work = 0

    def all(self, on_progress: Callable[[], object]) -> Longs:
        """The points, a row each."""
        ranges = self._canonical.ranges.given(self._condition)
        sides = [ranges.narrowed.get(name) or ranges.variables[name][1:3] for name in self._names]
        lower, upper = np.array(sides, np.float64).reshape(-1, 2).T.astype(np.int64)[:, None]
        pending, found = [(lower, upper)], [lower[:0]]
        while pending:
            on_progress()
            lower, upper = pending.pop()
            if len(lower) > _AT_ONCE:
                pending.append((lower[_AT_ONCE:], upper[_AT_ONCE:]))
                lower, upper = lower[:_AT_ONCE], upper[:_AT_ONCE]
            is_sure, is_possible = self._verdicts(lower, upper)
            volume = (upper - lower + 1.0).prod(axis=1)
            self._add(int(min(volume[is_sure].sum(), 2**62)))
            found.append(_points(lower[is_sure], upper[is_sure]))
            is_small = is_possible & ~is_sure & (volume <= _FEW)
            found.append(self._meeting(_points(lower[is_small], upper[is_small])))
            if (is_open := is_possible & ~is_sure & ~is_small).any():
                pending.append(_halved(lower[is_open], upper[is_open]))
        return np.concatenate(found)

    def _add(self, count: int) -> None:
        self._count += count
        self._require_count(self._count)
        require_room(24 * count * len(self._names))

    def _spend(self, count: int) -> None:
        self._work += count * (self._condition.size + len(self._names))
        if self._work > _MOST_WORK:
            advice = "intervals cannot tell where it holds, and it has too many values to try; narrow the ranges"
            raise LimitError(f"{self._condition.place}: the initial states cannot be listed, since {advice}")

    def _verdicts(self, lower: Longs, upper: Longs) -> Iterator[np.ndarray]:
        """The boxes in which the condition is sure to hold, and those in which it may. One that can fail is tried."""
        self._spend(8 * len(lower))
        sides = {name: Interval(lower[:, at] * 1.0, upper[:, at] * 1.0) for at, name in enumerate(self._names)}
        least, most = Boxes(sides, self._canonical.ranges).of(self._condition)
        least = least * (not self._canonical.ranges.may_fail(self._condition))
        return (np.broadcast_to(end == 1, len(lower)) for end in (least, most))

    def _meeting(self, points: Longs) -> Longs:
        self._spend(len(points))
        instance = self._canonical.instance
        columns = {name: points[:, at] for at, name in enumerate(self._names)}
        columns |= {name: columns[name] != 0 for name in columns if instance.variables[name].kind == "bool"}
        is_exact = instance.exact or not self._canonical.ranges.fits_doubles(self._condition)
        try:
            truth = evaluate(self._condition, lambda use: columns[use.name], np.arange(len(points)), is_exact)
        except UndefinedError as error:
            raise error.in_state(describe_state(columns, error.state)) from None
        self._add(int(truth.sum()))
        return points[truth]


def _halved(lower: Longs, upper: Longs) -> tuple[Longs, Longs]:
    """Both halves of each box, which is cut across its longest side."""
    rows, side = np.arange(len(lower)), (upper - lower).argmax(axis=1)
    middle = (lower[rows, side] + upper[rows, side]) // 2
    lower, upper = np.repeat(lower, 2, axis=0), np.repeat(upper, 2, axis=0)
    upper[2 * rows, side], lower[2 * rows + 1, side] = middle, middle + 1
    return lower, upper


def _points(lower: Longs, upper: Longs) -> Longs:
    """All points of these boxes."""
    lengths = upper - lower + 1
    volumes = lengths.prod(axis=1)
    box = np.repeat(np.arange(len(lower)), volumes)
    points, rest = lower[box], np.arange(len(box)) - (np.cumsum(volumes) - volumes)[box]
    for side in range(lower.shape[1]):
        rest, digit = np.divmod(rest, lengths[box, side])
        points[:, side] += digit
    return points

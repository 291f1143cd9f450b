"""The commands, taken once more in the states of a built model: in fractions, or to see which action leads where."""

import itertools
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bridge.expressions import Expr, Literal, Op, located, node, value_of, walk
from bridge.expressions.columns import evaluate
from bridge.expressions.constants import is_rational
from bridge.language.canonical import Canonical
from bridge.language.program import Branch
from bridge.models.built import BuiltModel
from ubacore.embedding import offsets, owners
from ubacore.errors import LimitError


class _Steps(NamedTuple):
    """Ways to take an action."""

    source: np.ndarray
    weight: np.ndarray
    change: np.ndarray
    """What each adds to the key of its state."""


def exact_weights(canonical: Canonical, model: BuiltModel) -> np.ndarray:
    """The fraction for each transition of a model whose rows are sorted. A deadlock's loop has the weight 1."""
    replay, space = Replay(canonical, model, exact=True), model.space
    deadlocks = np.flatnonzero(space.labels["deadlock"])
    loops = deadlocks, deadlocks, replay.zeros(len(deadlocks)) + 1
    source, target, weight = map(np.concatenate, zip(loops, *map(replay.transitions, canonical.actions), strict=True))
    order = np.argsort(pairs := source.astype(np.int64) << 32 | target)
    firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    if not np.array_equal(pairs[order[firsts]], owners(space.ptr).astype(np.int64) << 32 | space.target):
        raise _other_transitions()
    return np.add.reduceat(weight[order], firsts)


def _other_transitions() -> LimitError:
    return LimitError(
        "the exact model has other transitions than the floating-point one; use --engine explicit --exact"
    )


class Replay:
    """The numbers of a model's expressions, as fractions if `exact` and otherwise as doubles."""

    def __init__(self, canonical: Canonical, model: BuiltModel, exact: bool) -> None:
        self._canonical, self._model, self._exact = canonical, model, exact
        self._all = np.arange(model.size, dtype=np.int32)

    def _values(self, expr: Expr, states: np.ndarray, exact: bool) -> np.ndarray:
        return evaluate(expr, lambda use: self._model.variables[use.name], states, exact, self._model.exact)

    def _decided(self, expr: Expr, states: np.ndarray) -> np.ndarray:
        """Booleans or whole numbers. They need fractions only where doubles could get them wrong."""
        ranges = self._canonical.ranges
        is_exact = not ranges.fits_doubles(expr) or (self._model.exact and any(map(ranges.is_real, walk(expr))))
        return self._values(expr, states, is_exact)

    def where(self, condition: Expr) -> np.ndarray:
        if value_of(condition) is False:
            return self._all[:0]
        truth = self._model.safe_column(condition)
        return np.flatnonzero(self._decided(condition, self._all) if truth is None else truth)

    def zeros(self, count: int) -> np.ndarray:
        return np.full(count, Fraction(0), object) if self._exact else np.zeros(count)

    def number(self, expr: Expr, guard: Expr) -> np.ndarray:
        """Its value in the states that satisfy the guard, and 0 in the others."""
        if not self._exact and (column := self._model.safe_column(node(Op.IF, guard, expr, 0))) is not None:
            return column
        states, result = self.where(guard), self.zeros(len(self._all))
        result[states] = self._numbers(expr, states)
        return result

    def _numbers(self, expr: Expr, states: np.ndarray) -> np.ndarray:
        if isinstance(expr, Literal) and len(states) > 1:
            return np.repeat(self._numbers(expr, states[:1]), len(states))
        values = self._values(expr, states, self._exact)
        if self._exact and not all(map(is_rational, values)):
            raise LimitError(located(expr.place, "there is no exact model, because this is not a fraction"))
        return values + Fraction(0) if self._exact else values

    @cached_property
    def _keys(self) -> tuple[dict[str, np.uint64], np.ndarray, np.ndarray]:
        """Multipliers, the *key* of each state, and their order. A key is the sum of the variables times the first."""
        variables = self._model.variables
        for seed in itertools.count():
            numbers = np.random.default_rng(seed).integers(2**64, size=len(variables), dtype=np.uint64)
            multipliers = dict(zip(variables, numbers, strict=True))
            terms = (column.astype(np.uint64) * multipliers[name] for name, column in variables.items())
            keys = sum(terms, np.zeros(len(self._all), np.uint64))
            if np.diff(keys[order := np.argsort(keys)]).all():
                break
        return multipliers, keys, order

    def transitions(self, action: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The source, the target and the weight of each way to take an action. Without one, commands move alone."""
        modules = list(self._canonical.moves(action).values())
        first, *others = (self._steps(each) for each in (modules if action else [list(itertools.chain(*modules))]))
        for steps in others:
            first = self._joined(first, steps)
        _, keys, order = self._keys
        wanted = keys[first.source] + first.change
        target = order[keys[order].searchsorted(wanted) % len(order)]
        if self._exact and (keys[target] != wanted).any():
            raise _other_transitions()
        return first.source, target, first.weight

    def _steps(self, commands: list[tuple[Expr, list[Branch]]]) -> _Steps:
        parts = [_Steps(self._all[:0], self.zeros(0), np.zeros(0, np.uint64))]
        for guard, branches in commands:
            enabled = self.where(guard)
            parts += [self._taken(branch, enabled) for branch in branches]
        return _Steps(*map(np.concatenate, zip(*parts, strict=True)))

    def _taken(self, branch: Branch, enabled: np.ndarray) -> _Steps:
        weight = self._numbers(branch.weight, enabled)
        source, weight = enabled[kept := np.flatnonzero(weight)], weight[kept]
        change = np.zeros(len(source), np.uint64)
        for name, value, _ in branch.assignments:
            difference = self._decided(value, source).astype(np.int64) - self._model.variables[name][source]
            change += difference.astype(np.uint64) * self._keys[0][name]
        return _Steps(source, weight, change)

    def _joined(self, first: _Steps, second: _Steps) -> _Steps:
        """Each way of the first with each way of the second from the same state."""
        order, counts = np.argsort(second.source, kind="stable"), np.bincount(second.source, minlength=len(self._all))
        left = owners(ends := offsets(counts[first.source]))
        right = order[offsets(counts)[first.source[left]] + np.arange(len(left)) - ends[left]]
        weight = first.weight[left] * second.weight[right]
        return _Steps(first.source[left], weight, first.change[left] + second.change[right])

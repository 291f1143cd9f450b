"""How the weights and rewards of a model change with its open constants, at the values that those have."""

from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import reduce
from operator import add

import numpy as np

from bridge.compiled.kinds import Choice, Kinds
from bridge.compiled.weighing import Weigher
from bridge.expressions.parameters import derivative, open_in
from bridge.models.opened import Obstacle
from bridge.parameters.subject import Subject
from ubacore.embedding import Bools
from ubacore.embedding_parameters import Signed
from ubacore.errors import LimitError

_NUDGE = Fraction(1, 1_000_003)


class Variation:
    def __init__(self, subject: Subject) -> None:
        self.subject, self._tables = subject, dict[Hashable, Signed]()
        self._weighers = {exact: Weigher(subject.instance, exact) for exact in (False, True)}

    def values(self, kinds: Kinds, exact: bool) -> Signed:
        return self._table((kinds, exact), lambda: self._weighers[exact].values(kinds, self.subject.values))

    def slopes(self, kinds: Kinds, name: str, exact: bool) -> Signed:
        weigher, values = self._weighers[exact], self.values(kinds, exact)
        return self._table((kinds, exact, name), lambda: weigher.slopes(kinds, self.subject.values, values, name))

    def _table(self, key: Hashable, make: Callable[[], Signed]) -> Signed:
        if key not in self._tables:
            self._tables[key] = make()
        return self._tables[key]

    def counts(self, kinds: Kinds, names: list[str]) -> Bools:
        """The kinds that are not 0, or that one of these constants changes."""
        tables = [self.values(kinds, False), *(self.slopes(kinds, name, False) for name in names)]
        return np.logical_or.reduce([each.may_be_nonzero for each in tables])

    def obstacle(self, name: str) -> Obstacle | None:
        """Why the least change of this constant gives a chain with another graph, or none at all."""
        for choice in self.subject.weights.choices:
            if any(open_in(weight, [name]) for weight in choice.weights):
                try:
                    reason = self._fault(choice, name)
                except LimitError:
                    reason = "gives a weight of this command an infinite slope"
                if reason:
                    return Obstacle(reason, choice.place)
        return None

    def _fault(self, choice: Choice, name: str) -> str | None:
        values, numbers = self.subject.values, self._weighers[False].numbers
        slopes = [numbers(derivative(weight, name), choice, values) for weight in choice.weights]
        for weight, slope in zip(choice.weights, slopes, strict=True):
            if (is_zero := numbers(weight, choice, values).middle <= 0).any() and open_in(weight, [name]):
                nearby = numbers(weight, choice, {**values, name: values[name] + _NUDGE})
                if (is_zero & (slope.may_be_nonzero | nearby.may_be_nonzero)).any():
                    return "has a value at which a transition of this command vanishes"
        total = reduce(add, slopes)
        if not self.subject.model.continuous_time and total.is_surely_nonzero.any():
            return "cannot change alone, since the probabilities of this command must sum to 1"
        return None

"""The numbers of some kinds where the open constants have values, and their derivatives there."""

from collections.abc import Callable, Mapping

import numpy as np

from bridge.compiled.kinds import Choice, Kinds
from bridge.compiled.tracing import ONE
from bridge.expressions import Constant, Expr, Literal, located, value_of
from bridge.expressions.columns import evaluate
from bridge.expressions.constants import is_rational, nearest_double
from bridge.expressions.parameters import closed, derivative, open_in
from bridge.language.instance import Instance
from bridge.language.ranges import Ranges
from bridge.language.rounding import Rounding
from ubacore.embedding import EPSILON
from ubacore.embedding_parameters import Signed
from ubacore.errors import LimitError

_FEW = 200
"""The states up to which fractions are quicker than rewriting an expression so that doubles get it right."""


class Weigher:
    """It computes `exact` fractions, or doubles with bounds. A number that is not finite is a `LimitError`."""

    def __init__(self, instance: Instance, exact: bool) -> None:
        self._instance, self._exact, self._fixed = instance, exact, dict[tuple[Expr, Choice], Signed]()

    def values(self, kinds: Kinds, constants: Mapping[str, Constant]) -> Signed:
        table = self._of_expressions(kinds, lambda weight, choice: self.numbers(weight, choice, constants))
        _put(table, [ONE], Signed.of(np.ones(1), self._exact))
        for is_sum, terms, left, right in kinds.steps():
            _put(table, terms, table[left] + table[right] if is_sum else table[left] * table[right])
        return table

    def slopes(self, kinds: Kinds, constants: Mapping[str, Constant], values: Signed, name: str) -> Signed:
        """The derivative by one constant of each of the `values`."""
        table = self._of_expressions(
            kinds, lambda weight, choice: self.numbers(derivative(weight, name), choice, constants)
        )
        for is_sum, terms, left, right in kinds.steps():
            first, second = table[left], table[right]
            _put(table, terms, first + second if is_sum else first * values[right] + values[left] * second)
        return table

    def _of_expressions(self, kinds: Kinds, numbers: Callable[[Expr, Choice], Signed]) -> Signed:
        table = Signed.zeros(kinds.size, self._exact)
        for choice in kinds.choices:
            for weight, terms in zip(choice.weights, choice.terms, strict=True):
                _put(table, terms, numbers(weight, choice))
        return table

    def numbers(self, expr: Expr, choice: Choice, constants: Mapping[str, Constant]) -> Signed:
        """An expression in the states of a choice."""
        if expr not in choice.weights or open_in(expr, constants):
            return self._computed(closed(expr, constants, self._instance.exact), choice)
        if (key := (expr, choice)) not in self._fixed:
            self._fixed[key] = self._computed(expr, choice)
        return self._fixed[key]

    def _computed(self, expr: Expr, choice: Choice) -> Signed:
        def column(of: Expr, exact: bool, count: int = choice.size) -> np.ndarray:
            return evaluate(of, lambda use: choice.variables[use.name], np.arange(count), exact, self._instance.exact)

        if choice.size > _FEW and not (self._exact or self._instance.exact or isinstance(expr, Literal)):
            accurate = Rounding(ranges := Ranges(self._instance.variables)).accurate(expr)
            if ranges.fits_doubles(expr) and (
                value_of(accurate.doubtful) is False or not column(accurate.doubtful, False).any()
            ):
                doubles = column(accurate.expr, False)
                if (np.isfinite(doubles) & ((doubles == 0) | (np.abs(doubles) > 1e-290))).all():
                    return Signed.of(doubles, False, (accurate.error + 1) * EPSILON)
        numbers = column(expr, True, 1 if isinstance(expr, Literal) else choice.size)
        if not all(np.isfinite(nearest_double(each)) for each in numbers):
            raise LimitError(located(choice.place, "a weight or a reward here, or its derivative, is not finite"))
        if self._exact and not all(map(is_rational, numbers)):
            raise LimitError(located(choice.place, "a weight or a reward here, or its derivative, is not a fraction"))
        return Signed.of(numbers, self._exact)[np.arange(choice.size) % len(numbers)]


def _put(table: Signed, terms: np.ndarray | list[int], numbers: Signed) -> None:
    table.middle[terms], table.radius[terms] = numbers.middle, numbers.radius

"""The operators on rational functions, and with them the weights and rewards of a model as functions."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from bridge.compiled.kinds import Choice, Kinds
from bridge.compiled.tracing import ONE
from bridge.expressions import Apply, Expr, Name, Op, located
from bridge.expressions.columns import UndefinedError, evaluate, interleaved, is_boolean, operation
from bridge.expressions.constants import is_rational
from bridge.expressions.operators import COMPARISONS
from bridge.expressions.parameters import open_in
from bridge.parameters.asking import NoAnswerError
from bridge.parameters.subject import Subject
from ubacore import Limits
from ubacore.embedding_parameters import Function, Functions
from ubacore.errors import InputError

_ARITHMETIC: dict[Op, Callable[..., Function]] = {
    Op.NEGATIVE: operator.neg,
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.DIVIDE: operator.truediv,
}
_DEPENDS = "the outcome of a comparison depends on the parameters; ask for the number itself, with =?"
_Columns = Callable[[Expr, np.ndarray], np.ndarray]
"""A function for the exact values of an expression without open constants, in some states."""


def repeated(value: Any, count: int) -> np.ndarray:
    return np.fromiter([value], object, 1)[np.zeros(count, int)]


class Formulas:
    """Arrays of functions of these `names`. Infinity is the float."""

    def __init__(self, subject: Subject, names: tuple[str, ...], limits: Limits) -> None:
        self.subject, self.field, self._tables = subject, Functions(names, limits), dict[Kinds, np.ndarray]()

    def of(self, expr: Expr, states: np.ndarray, columns: _Columns) -> np.ndarray:
        """A plain expression in these states: Booleans or functions."""
        if isinstance(expr, Name) and expr.name in self.field.names:
            return repeated(self.field.parameter(expr.name), len(states))
        if isinstance(expr, Apply) and open_in(expr, self.field.names):
            return operation(expr, states, lambda arg, its: self.of(arg, its, columns), self.applied, interleaved)
        if is_boolean(values := columns(expr, states)):
            return values
        known = {each: self._constant(each, expr) for each in set(values.tolist())}
        return np.fromiter(map(known.__getitem__, values.tolist()), object, len(values))

    def _constant(self, value: Any, expr: Expr) -> Function:
        if not is_rational(value):
            raise expr.error("this is not a fraction, so there is no closed form")
        return self.field.number(value)

    def applied(self, expr: Apply, operands: list[np.ndarray], states: np.ndarray) -> np.ndarray:
        known: dict[tuple[int, ...], Any] = {}
        for state, each in zip(states.tolist(), rows := list(zip(*operands, strict=True)), strict=True):
            if (key := tuple(map(id, each))) not in known:
                try:
                    known[key] = self._applied(expr, each)
                except ZeroDivisionError:
                    raise UndefinedError(expr, "division by zero", state) from None
        kind = bool if expr.op in COMPARISONS else object
        return np.fromiter((known[tuple(map(id, each))] for each in rows), kind, len(rows))

    def _applied(self, expr: Apply, operands: tuple[Any, ...]) -> Any:
        op = expr.op
        if op in COMPARISONS:
            return op.exactly(_difference(*operands), 0)
        if op in (Op.MIN, Op.MAX):
            return self.extreme(op, list(operands))
        if any(isinstance(each, float) for each in operands):
            raise NoAnswerError("it has arithmetic on an infinite reward")
        if op in _ARITHMETIC:
            return _ARITHMETIC[op](*operands)
        constants = [each.constant for each in operands]
        if op is Op.POW and constants[1] is not None and constants[1].denominator == 1:
            return operands[0] ** int(constants[1])
        if None in constants:
            raise expr.error(f"this {op.symbol} is no rational function of the parameters, so there is no closed form")
        return self._constant(op.exactly(*constants), expr)

    @staticmethod
    def extreme(op: Op, values: list[Any]) -> Any:
        sign = 1 if op is Op.MAX else -1
        return reduce(lambda best, each: each if sign * _difference(each, best) > 0 else best, values)

    def table(self, kinds: Kinds) -> np.ndarray:
        """The function of each kind."""
        if kinds not in self._tables:
            table = repeated(self.field.number(0), kinds.size)
            table[ONE] = self.field.number(1)
            for choice in kinds.choices:
                for weight, terms in zip(choice.weights, choice.terms, strict=True):
                    table[terms] = self._in(choice, weight)
            for is_sum, terms, left, right in kinds.steps():
                table[terms] = table[left] + table[right] if is_sum else table[left] * table[right]
            self._tables[kinds] = table
        return self._tables[kinds]

    def _in(self, choice: Choice, weight: Expr) -> np.ndarray:
        def columns(expr: Expr, states: np.ndarray) -> np.ndarray:
            return evaluate(expr, lambda use: choice.variables[use.name], states, exact=True)

        return self.of(weight, np.arange(choice.size), columns)

    def open_weights(self) -> list[Function]:
        """The probabilities or rates of single branches that depend on the parameters."""
        table, choices = self.table(self.subject.weights), self.subject.weights.choices
        weights = (each for choice in choices for terms in choice.terms for each in table[terms])
        return [each for each in dict.fromkeys(weights) if each.constant is None]

    def require_sums_of_one(self) -> None:
        table = self.table(self.subject.weights)
        for choice in () if self.subject.model.continuous_time else self.subject.weights.choices:
            for total in reduce(operator.add, (table[terms] for terms in choice.terms)):
                if total.constant is None:
                    message = (
                        f"the probabilities of this command sum to {total}, not 1; write one as 1 minus the others"
                    )
                    raise InputError(located(choice.place, message))


def _difference(first: Any, second: Any) -> Fraction | float:
    """A number with the sign of their difference, which must not depend on the parameters."""
    if isinstance(first, float) or isinstance(second, float):
        return isinstance(first, float) - isinstance(second, float)
    if (difference := (first - second).constant) is None:
        raise NoAnswerError(_DEPENDS)
    return difference

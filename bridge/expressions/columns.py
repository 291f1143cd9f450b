"""The operators on columns, which have an entry for each of many states.

As in PRISM, ``&``, ``|``, ``=>`` and ``? :`` evaluate an operand only where it is needed, so it can fail only there.
"""

from collections.abc import Callable
from typing import Any, assert_never

import numpy as np

from bridge.expressions.constants import prisms_double
from bridge.expressions.nodes import Apply, Expr, Hint, Literal, Name, Undefined
from bridge.expressions.operators import COMPARISONS, FAILURES, ROUNDINGS, Op
from bridge.expressions.trees import as_plain
from ubacore.errors import InputError

_Step = Callable[..., Any]


class UndefinedError(InputError):
    """The error of an expression that has no value in a state. Whoever knows the model can describe that state."""

    def __init__(self, expr: Expr, reason: str, state: int) -> None:
        super().__init__(*expr.error(reason).args)
        self.expr, self.reason, self.state = expr, reason, state

    def in_state(self, description: str) -> InputError:
        return self.expr.error(f"{self.reason} in state {description}")


def is_boolean(value: Any) -> bool:
    return isinstance(value, bool | np.bool_) or (isinstance(value, np.ndarray) and value.dtype == bool)


def interleaved(condition: np.ndarray, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
    """The entries of `yes` where `condition` holds, and those of `no` elsewhere."""
    result = np.empty(len(condition), np.result_type(yes, no))
    result[condition], result[~condition] = yes, no
    return result


def evaluate(
    expr: Expr, column_of: Callable[[Name], np.ndarray], states: np.ndarray, exact: bool, decides_exactly: bool = True
) -> np.ndarray:
    """A plain expression in these states: Booleans, or doubles, or with `exact` Python's numbers.

    `column_of` gives a variable's value in every state. Unless it `decides_exactly`, comparisons and roundings have the
    outcome of doubles even with `exact`.
    """

    def values(expr: Expr, states: np.ndarray) -> np.ndarray:
        match expr := as_plain(expr):
            case Literal(bool(truth)):
                return np.full(len(states), truth)
            case Literal(number):
                return np.full(len(states), number, object) if exact else np.full(len(states), prisms_double(number))
            case Name():
                column = column_of(expr)
                column = column if len(states) == len(column) else column[states]
                return column if is_boolean(column) else column.astype(object if exact else np.float64)
            case Apply(op) if exact and not decides_exactly and (op in COMPARISONS or op in ROUNDINGS):
                outcome = evaluate(expr, column_of, states, exact=False)
                return outcome if is_boolean(outcome) else np.array([int(each) for each in outcome.tolist()], object)
            case Apply():
                return operation(expr, states, values, on_numbers, interleaved)
            case Undefined(reason) if len(states):
                raise UndefinedError(expr, reason, int(states[0]))
            case Undefined() | Hint():
                return values(expr.args[0], states)
            case _:
                assert_never(expr)

    def on_numbers(expr: Apply, operands: list[np.ndarray], states: np.ndarray) -> np.ndarray:
        op = expr.op
        with np.errstate(all="ignore"):
            result = (np.frompyfunc(op.exactly, len(operands), 1) if exact else op.on_arrays)(*operands)
        if op in FAILURES:
            failed = np.array([isinstance(each, float) for each in result], bool) if exact else ~np.isfinite(result)
            if failed.any():
                raise UndefinedError(expr, FAILURES[op], int(states[failed.argmax()]))
        return result.astype(bool, copy=False) if op in COMPARISONS else result

    return values(expr, states)


def operation(expr: Apply, states: np.ndarray, values: _Step, on_numbers: _Step, choose: _Step) -> Any:
    """One operator in these states, where `values` evaluates its operands.

    Booleans are arrays, and numbers are whatever `on_numbers` computes with and `choose` interleaves.
    """
    op = expr.op
    if op in (Op.AND, Op.OR, Op.IMPLIES):
        truth, open_ = np.full(len(states), op is not Op.AND), np.arange(len(states))
        for index, arg in enumerate(expr.args):
            operand = values(arg, states[open_] if len(open_) < len(states) else states)
            expr.require_types([is_boolean(operand)])
            goes_on_if = op is Op.AND or (op is Op.IMPLIES and index == 0)
            open_ = open_[operand if goes_on_if else ~operand]
        truth[open_] = op is Op.AND
        return truth
    if op is Op.IF:
        test = values(expr.args[0], states)
        expr.require_types([is_boolean(test), True, True])
        yes, no = values(expr.args[1], states[test]), values(expr.args[2], states[~test])
        expr.require_types([True, is_boolean(yes), is_boolean(no)])
        return (interleaved if is_boolean(yes) else choose)(test, yes, no)
    operands = [values(arg, states) for arg in expr.args]
    expr.require_types([is_boolean(operand) for operand in operands])
    return op.on_arrays(*operands) if is_boolean(operands[0]) else on_numbers(expr, operands, states)

"""Expressions over variables, evaluated in many states at once.

As in PRISM, ``&``, ``|``, ``=>`` and ``? :`` evaluate an operand only where it is needed, so it can fail only there.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bridge.properties.arithmetic import (
    FAILURES,
    ON_ARRAYS,
    ORDERINGS,
    ROUNDINGS,
    connect,
    exactly,
    function_of,
    is_boolean,
    prisms_double,
    require_types,
)
from bridge.properties.syntax import CONNECTIVES, Expr
from ubacore.errors import InputError

SHORT_CIRCUITS = frozenset({"&", "|", "=>"})


class UndefinedError(InputError):
    """An expression has no value in a state. Whoever knows the model can say which state that is."""

    def __init__(self, expr: Expr, reason: str, state: int) -> None:
        super().__init__(*expr.error(reason).args)
        self.expr, self.reason, self.state = expr, reason, state

    def in_state(self, description: str) -> InputError:
        return self.expr.error(f"{self.reason} in state {description}")


def evaluate(
    expr: Expr, column_of: Callable[[Expr], np.ndarray], states: np.ndarray, exact: bool, decides_exactly: bool = True
) -> np.ndarray:
    """Booleans, or doubles, or with `exact` Python numbers. `column_of` gives a variable's value in every state.

    Unless it `decides_exactly`, comparisons and roundings have the outcome of doubles even so.
    """

    def values(expr: Expr, states: np.ndarray) -> np.ndarray:
        if exact and not decides_exactly and (expr.op in ORDERINGS or function_of(expr) in ROUNDINGS):
            outcome = evaluate(expr, column_of, states, exact=False)
            return outcome if is_boolean(outcome) else np.array([int(each) for each in outcome.tolist()], object)
        if expr.op == "literal":
            if isinstance(expr.value, bool):
                return np.full(len(states), expr.value)
            return (
                np.full(len(states), expr.value, object) if exact else np.full(len(states), prisms_double(expr.value))
            )
        if expr.op == "name":
            column = column_of(expr)
            column = column if len(states) == len(column) else column[states]
            return column if is_boolean(column) else column.astype(object if exact else np.float64)
        if expr.op == "undefined" and len(states):
            raise UndefinedError(expr, expr.value, int(states[0]))
        if expr.op in ("hint", "undefined"):
            return values(expr.args[0], states)
        if expr.op in SHORT_CIRCUITS:
            return short_circuit(expr, states, values)
        if expr.op == "?":
            condition = values(expr.args[0], states)
            require_types(expr, [is_boolean(condition), True, True])
            yes, no = values(expr.args[1], states[condition]), values(expr.args[2], states[~condition])
            require_types(expr, [True, is_boolean(yes), is_boolean(no)])
            return interleaved(condition, yes, no)
        return _applied(expr, [values(arg, states) for arg in expr.args], states, exact)

    return values(expr, states)


def short_circuit(expr: Expr, states: np.ndarray, values: Callable[[Expr, Any], Any]) -> np.ndarray:
    """``&``, ``|`` or ``=>``: each operand is evaluated in the states that those before it leave open."""
    truth = np.full(len(states), expr.op != "&")
    open_ = np.arange(len(states))
    for index, arg in enumerate(expr.args):
        operand = values(arg, states[open_] if len(open_) < len(states) else states)
        require_types(expr, [is_boolean(operand)])
        goes_on = expr.op == "&" or (expr.op == "=>" and index == 0)
        open_ = open_[operand if goes_on else ~operand]
    truth[open_] = expr.op == "&"
    return truth


def interleaved(condition: np.ndarray, yes: np.ndarray, no: np.ndarray) -> np.ndarray:
    """The entries of `yes` where `condition` holds, and those of `no` elsewhere."""
    result = np.empty(len(condition), np.result_type(yes, no))
    result[condition], result[~condition] = yes, no
    return result


def _applied(expr: Expr, operands: list[np.ndarray], states: np.ndarray, exact: bool) -> np.ndarray:
    require_types(expr, [is_boolean(operand) for operand in operands])
    name = function_of(expr)
    if name in CONNECTIVES:
        return connect(name, operands)
    with np.errstate(all="ignore"):
        if not exact or is_boolean(operands[0]):
            result = ON_ARRAYS[name](*operands)
        else:
            result = np.frompyfunc(partial(exactly, name), len(operands), 1)(*operands)
    if name in FAILURES:
        failed = np.array([isinstance(each, float) for each in result], bool) if exact else ~np.isfinite(result)
        if failed.any():
            raise UndefinedError(expr, FAILURES[name], int(states[failed.argmax()]))
    return result.astype(bool, copy=False) if name in ORDERINGS else result

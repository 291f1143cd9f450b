"""Expressions over constants and variables, with PRISM's meaning: on single rationals, or on NumPy columns."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from bridge.properties.syntax import CONNECTIVES, Expr

ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_MAX_POWER_BITS = 100_000


def _power(base: Any, exponent: Any) -> Any:
    if exponent.denominator != 1:
        return Fraction(math.pow(base, exponent))
    if abs(exponent) * (base.numerator * base.denominator).bit_length() > _MAX_POWER_BITS:
        raise OverflowError
    return base**exponent if exponent >= 0 else Fraction(base) ** exponent


_COMMON: dict[str, Callable[..., Any]] = {"+": operator.add, "-": operator.sub, "*": operator.mul, "neg": operator.neg}
ON_RATIONALS: dict[str, Callable[..., Any]] = {
    **_COMMON,
    "/": lambda left, right: Fraction(left) / right,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda value: math.floor(value + Fraction(1, 2)),
    "pow": _power,
    "mod": operator.mod,
    "log": lambda value, base: Fraction(math.log(value) / math.log(base)),
}
ON_ARRAYS: dict[str, Callable[..., Any]] = {
    **_COMMON,
    "/": np.true_divide,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "floor": np.floor,
    "ceil": np.ceil,
    "round": lambda value: np.floor(value + 0.5),
    "pow": np.float_power,
    "mod": np.mod,
    "log": lambda value, base: np.log(value) / np.log(base),
}


def is_boolean(value: Any) -> bool:
    return isinstance(value, bool | np.bool_) or (isinstance(value, np.ndarray) and value.dtype == bool)


def function_of(expr: Expr) -> str:
    return expr.value if expr.op == "call" else expr.op


def require_types(expr: Expr, operands: list[Any]) -> None:
    booleans = [is_boolean(operand) for operand in operands]
    if expr.op in CONNECTIVES:
        fits, wanted = all(booleans), "Boolean operands"
    elif expr.op == "?":
        fits, wanted = booleans[0] and booleans[1] == booleans[2], "a Boolean condition and two values of one type"
    elif expr.op in ("=", "!="):
        fits, wanted = booleans[0] == booleans[1], "two numbers or two Booleans"
    else:
        fits, wanted = not any(booleans), "numbers"
    if not fits:
        raise expr.error(f"{'-' if expr.op == 'neg' else function_of(expr)!r} needs {wanted}")


def connect(op: str, operands: list[Any]) -> Any:
    if op == "!":
        return np.logical_not(operands[0])
    if op == "=>":
        return np.logical_or(np.logical_not(operands[0]), operands[1])
    return reduce({"&": np.logical_and, "|": np.logical_or, "<=>": np.equal}[op], operands)


def apply(expr: Expr, operands: list[Any]) -> Any:
    """The operator of `expr` on values: exactly if all are constants, else in doubles like the hosts."""
    require_types(expr, operands)
    on_arrays = any(isinstance(operand, np.ndarray) for operand in operands)
    try:
        if on_arrays:
            operands = [operand if is_boolean(operand) else np.asarray(operand, np.float64) for operand in operands]
        if expr.op in CONNECTIVES:
            return connect(expr.op, operands) if on_arrays else bool(connect(expr.op, operands))
        if expr.op == "?":
            return np.where(*operands) if on_arrays else operands[1 if operands[0] else 2]
        with np.errstate(all="ignore"):
            return {**ORDERINGS, **(ON_ARRAYS if on_arrays else ON_RATIONALS)}[function_of(expr)](*operands)
    except ZeroDivisionError:
        raise expr.error("division by zero") from None
    except (OverflowError, ValueError):
        raise expr.error(f"the result of {function_of(expr)!r} is out of range") from None


def plain_value(expr: Expr, lookup: Callable[[Expr], Any]) -> Any:
    """The value of a plain expression; `lookup` gives that of a name."""
    if expr.op == "literal":
        return expr.value
    if expr.op == "name":
        return lookup(expr)
    return apply(expr, [plain_value(arg, lookup) for arg in expr.args])

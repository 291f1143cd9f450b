"""Computing the constant parts of expressions. Models and properties share it, so that a constant has one value.

A real number keeps its exact value. Where reals are compared or rounded, the outcome is PRISM's, that of doubles,
unless exact results were asked for.
"""

import math
from dataclasses import dataclass, field

from bridge.properties.arithmetic import (
    FAILURES,
    ORDERINGS,
    ROUNDINGS,
    Real,
    connect,
    exactly,
    function_of,
    in_doubles,
    is_rational,
    prisms_double,
    require_types,
)
from bridge.properties.printing import to_text, unbracketed
from bridge.properties.syntax import CONNECTIVES, Constant, Expr, literal


@dataclass
class Folding:
    exact: bool = False
    notes: dict[str, None] = field(default_factory=dict)
    """One for each place where doubles and exact arithmetic give different integers or Booleans."""

    def folded(self, written: Expr, args: list[Expr], constant: str = "") -> Expr:
        """The operator of `written` on `args`: a literal if they all are. `constant` is the one being defined.

        What fails, such as ``mod(1, 0)``, stays as it is, since it may never be needed.
        """
        if any(arg.op != "literal" for arg in args):
            return written.with_args(args)
        values = [arg.value for arg in args]
        require_types(written, [isinstance(value, bool) for value in values])
        name = function_of(written)
        if name in CONNECTIVES:
            value: Constant = bool(connect(name, values))
        elif name == "?":
            value = values[1 if values[0] else 2]
        elif name in ORDERINGS or name in ROUNDINGS:
            value = self._discrete(written, name, values, constant)
        else:
            value = _number(name, values)
        return (
            written.with_args(args) if name in FAILURES and isinstance(value, float) else literal(value, written.place)
        )

    def _discrete(self, written: Expr, name: str, values: list[Constant], constant: str) -> Constant:
        true = exactly(name, *values)
        if all(isinstance(value, int) for value in values):
            return true
        rounded: Constant = in_doubles(name, *map(prisms_double, values))
        if name in ROUNDINGS and math.isfinite(rounded):
            rounded = int(rounded)
        if true != rounded and true == true:
            subject = f"in the constant {constant}, " * bool(constant) + unbracketed(to_text(written))
            used = "--exact uses the second" if self.exact else "the first is used, as in PRISM"
            both = f"{_shown(rounded)} in doubles and {_shown(true)} in exact arithmetic"
            self.notes[f"{written.place}: {subject} is {both}; {used}"] = None
        return true if self.exact else rounded


def _number(name: str, values: list[Constant]) -> Constant:
    true = exactly(name, *values)
    if isinstance(true, float) or (isinstance(true, int) and all(isinstance(value, int) for value in values)):
        return true
    return Real.of(true, in_doubles(name, *map(prisms_double, values)), is_rational(true))


def _shown(value: Constant) -> str:
    return "huge" if isinstance(value, int) and abs(value) > 10**308 else str(value).lower()

"""Computing the constant parts of expressions: the operators on constants.

A real number keeps its exact value. Where reals are compared or rounded, the outcome is PRISM's, that of doubles,
unless exact results were asked for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from bridge.expressions.constants import Constant, Real, is_rational, prisms_double
from bridge.expressions.nodes import Apply, Expr, Literal
from bridge.expressions.operators import COMPARISONS, FAILURES, ROUNDINGS, Op
from bridge.expressions.printing import to_text, unbracketed


@dataclass
class Folding:
    exact: bool = False
    notes: dict[str, None] = field(default_factory=dict)
    """A note for each place where doubles and exact arithmetic give different integers or Booleans."""

    def folded(self, written: Apply, args: Sequence[Expr], constant: str = "") -> Expr:
        """The operator of `written` on `args`: a literal if they all are. `constant` is the one being defined.

        What fails, such as ``mod(1, 0)``, stays as it is, since it may never be needed.
        """
        op, values = written.op, [arg.value for arg in args if isinstance(arg, Literal)]
        if len(values) < len(args):
            return written.with_args(args)
        written.require_types([isinstance(value, bool) for value in values])
        true, are_whole = op.exactly(*values), all(isinstance(value, int) for value in values)
        if op is Op.IF or (are_whole and isinstance(true, int)):
            value = true
        elif op in COMPARISONS or op in ROUNDINGS:
            value = self._decided(written, true, op.in_doubles(*map(prisms_double, values)), constant)
        elif isinstance(true, float):
            value = true
        else:
            value = Real.of(true, op.in_doubles(*map(prisms_double, values)), is_rational(true))
        return written.with_args(args) if op in FAILURES and isinstance(value, float) else Literal(value, written.place)

    def _decided(self, written: Apply, true: Constant, rounded: Constant, constant: str) -> Constant:
        if written.op in ROUNDINGS and math.isfinite(rounded):
            rounded = int(rounded)
        if true != rounded and true == true:
            subject = (f"in the constant {constant}, " if constant else "") + unbracketed(to_text(written))
            used = "--exact uses the second" if self.exact else "the first is used, as in PRISM"
            both = f"{_shown(rounded)} in doubles and {_shown(true)} in exact arithmetic"
            self.notes[f"{written.place}: {subject} is {both}; {used}"] = None
        return true if self.exact else rounded


def _shown(value: Constant) -> str:
    return "huge" if isinstance(value, int) and abs(value) > 10**308 else str(value).lower()

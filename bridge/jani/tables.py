"""Tables in the place of long expressions.

The hosts have no functions, arrays or ``abs``. Written out, each repeats its operands, so nesting multiplies lengths.
"""

from collections.abc import Mapping

import numpy as np

from bridge.expressions import Expr, Type, names_in, value_of
from bridge.expressions.columns import UndefinedError
from bridge.expressions.resolving import Typed
from bridge.language.instance import Variable
from bridge.language.patches import Grid
from bridge.language.ranges import Ranges

_LONG, _OPERATORS_PER_POINT = 400, 8
_FEW_POINTS = 1000
_MOST_OPERATORS = 100_000


class Tables:
    """The maker of tables. All that it does is optional, so it stops trying when that has taken long."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._ranges, self._lengths = Ranges(variables), dict[Expr, int]()
        self._operators_left = _MOST_OPERATORS

    def shortened(self, value: Typed) -> Typed:
        """The same value, as a table if it is a Boolean or an integer and that is much shorter."""
        if value.type == Type.DOUBLE or (length := self._length(value.expr)) <= _LONG:
            return value
        if (found := self._tabulated(value.expr, length // _OPERATORS_PER_POINT)) is None:
            return value
        grid, entries = found
        return value._replace(expr=grid.lookup(grid.points(), entries))

    def always_holds(self, condition: Expr) -> bool:
        """Whether the condition is known to hold for all values of its variables."""
        found = self._tabulated(condition, _FEW_POINTS) if condition.args else None
        return value_of(condition) is True if found is None else all(found[1])

    def _tabulated(self, expr: Expr, most_points: int) -> tuple[Grid, list[int]] | None:
        """Its grid and its values there; None unless it is defined everywhere, and rounding plays no part in it."""
        if self._length(expr) > self._operators_left:
            return None
        self._operators_left -= self._length(expr)
        grid = Grid(names_in(expr), self._ranges)
        if grid.size > most_points or not grid.is_usable:
            return None
        try:
            exact, in_doubles = (grid.values(expr, grid.points(), exact=each) for each in (True, False))
        except UndefinedError:
            return None
        if not (exact == in_doubles).all() or np.abs(in_doubles).max() >= 2**31:
            return None
        return grid, in_doubles.astype(bool if in_doubles.dtype == bool else int).tolist()

    def _length(self, expr: Expr) -> int:
        """The number of its operators, once it is written out."""
        if expr.args and expr not in self._lengths:
            self._lengths[expr] = 1 + sum([self._length(arg) for arg in expr.args])
        return self._lengths.get(expr, 0)

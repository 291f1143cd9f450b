"""An expression in every state of a built model, by machine code that reads the packed states."""

import ctypes
from functools import partial

import numpy as np

from bridge.compiled.function import Function
from bridge.compiled.packing import Packing
from bridge.compiled.terms import PRELUDE, Terms, overflow_message
from bridge.expressions import Expr, Literal, walk
from bridge.expressions.printing import identity
from bridge.language.canonical import Canonical
from bridge.messages import describe_state
from ubacore.embedding import Bools, Memo
from ubacore.errors import UbaError
from ubacore.runtime import linking
from ubacore.runtime.jit import Longs

_WORTH_COMPILING, _WORTH_COMPILING_EXACTLY = 20_000, 1000
"""The states from which compiling an expression is quicker than NumPy's doubles, and than Python's fractions."""
_Fill = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)

_LOOP = """
define i64 @fill(ptr %states, i64 %count, ptr %results, ptr %failure) {{
start:
  br label %next
next:
  %index = phi i64 [0, %start], [%following, %stored]
  %state = getelementptr [{width} x i64], ptr %states, i64 %index
  br label %entry
{body}
  %place = getelementptr {kind}, ptr %results, i64 %index
  store {kind} {value}, ptr %place
  br label %stored
stored:
  %following = add i64 %index, 1
  %is_done = icmp eq i64 %following, %count
  br i1 %is_done, label %done, label %next
done:
  ret i64 %count
failed:
  ret i64 %index
}}
"""


class Columns:
    def __init__(self, canonical: Canonical, packing: Packing, states: Longs, shared: Memo | None = None) -> None:
        self._canonical, self._packing, self._states, self._shared = canonical, packing, states, shared
        self._asked: dict[Expr, Bools | None] = {}
        self._conditions: dict[str, Bools | None] = {}

    def condition(self, expr: Expr) -> Bools | None:
        """The truth of a property's expression, or None where the model's variables give a better answer or message."""
        if expr not in self._asked:
            self._asked[expr] = self._condition(expr)
        return self._asked[expr]

    def _condition(self, expr: Expr) -> Bools | None:
        try:
            checked, ranges = self._canonical.instance.checked(expr), self._canonical.ranges
        except UbaError:
            return None
        if not ranges.is_boolean(checked) or ranges.may_fail(checked):
            return None
        if (key := identity(checked)) not in self._conditions:
            make = partial(self.safely, checked)
            self._conditions[key] = self._shared.get(("condition", key), (), make) if self._shared else make()
        return self._conditions[key]

    def safely(self, expr: Expr) -> np.ndarray | None:
        """The Booleans or the doubles for an expression of the model that cannot fail; None if NumPy is as good."""
        ranges, is_exact = self._canonical.ranges, self._canonical.instance.exact
        if isinstance(expr, Literal) or (is_exact and any(map(ranges.is_real, walk(expr)))):
            return None
        is_small = len(self._states) < (_WORTH_COMPILING_EXACTLY if is_exact else _WORTH_COMPILING)
        return None if is_small and ranges.fits_doubles(expr) else self.computed(expr)

    def computed(self, expr: Expr) -> np.ndarray:
        code, is_boolean = Function(), self._canonical.ranges.is_boolean(expr)
        terms = Terms(code, self._packing, self._canonical.writer)
        kind, value = (
            ("i8", code.fresh(f"zext i1 {terms.of(expr)} to i8")) if is_boolean else ("double", terms.real(expr))
        )
        text = PRELUDE + _LOOP.format(width=self._packing.width, body="\n".join(code.lines), kind=kind, value=value)
        library = linking.Library(linking.code_of(text, level=0))
        results, failure = np.empty(len(self._states), bool if is_boolean else np.float64), np.zeros(1, np.int64)
        addresses = (each.ctypes.data for each in (results, failure))
        if (end := _Fill(library.address("fill"))(self._states.ctypes.data, len(results), *addresses)) < len(results):
            state = describe_state(self._packing.values_in(self._states[end]), 0)
            raise terms.overflows[failure[0] - 1].error(overflow_message(state))
        return results

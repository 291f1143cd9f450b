"""Expressions of a model with their names looked up, their types checked and their constant parts computed."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from bridge.expressions import Apply, Constant, Expr, Label, Literal, Name, Op, Type, Where, located
from bridge.expressions.columns import UndefinedError, evaluate
from bridge.expressions.folding import Folding
from bridge.expressions.operators import FUNCTIONS
from bridge.expressions.parameters import NotConstantError, Opening
from bridge.expressions.parser import function_call
from bridge.expressions.resolving import Resolver, Typed
from bridge.expressions.trees import names_in, node, value_of
from bridge.language.program import MAX_DEPTH, Definition, Program
from ubacore.errors import InputError, LimitError

TYPES = {"bool": Type.BOOL, "int": Type.INT, "double": Type.DOUBLE}
_MAX_OPERATORS = 1_000_000


class Binder(Resolver):
    """The resolver of a model, or once it is `renamed` of one module, where formulas are expanded and then renamed."""

    def __init__(
        self,
        program: Program,
        given: Mapping[str, Constant],
        variables: Mapping[str, str],
        folding: Folding,
        opening: Opening | None = None,
    ) -> None:
        super().__init__(folding)
        self._program, self._given, self._variables = program, given, variables
        self._renaming, self._outer, self._opening = dict[str, str](), self, opening or Opening()

    def renamed(self, renaming: dict[str, str]) -> "Binder":
        inner = Binder(self._program, self._given, self._variables, self.folding, self._opening)
        inner._renaming, inner._outer = renaming, self
        return inner if renaming else self

    def new_name(self, name: str) -> str:
        return self._renaming.get(name, name)

    def of_type(self, kind: str, expr: Expr, what: str) -> Expr:
        """The resolved expression, which must be a "bool", an "int" or a "double". `what` names it in errors."""
        return converted(kind, self.resolve(expr), expr.place, what, self.folding)

    def value(self, kind: str, expr: Expr, what: str) -> Constant:
        return constant_value(kind, self.of_type(kind, expr, what), expr.place, what)

    def require_within(self, depth: int, size: int, place: Where) -> None:
        if depth > MAX_DEPTH:
            raise too_deep(place)

    def applied(self, written: Apply, operands: Sequence[Typed]) -> Typed:
        if (function := self._renaming.get(written.op.symbol, "")) in FUNCTIONS:
            call = function_call(function, written.args, written.place)
            is_a_call = call not in written.args  # The least of one operand is that operand.
            return super().applied(call, operands) if is_a_call and isinstance(call, Apply) else operands[0]
        return super().applied(written, operands)

    def named(self, use: Name | Label) -> Typed:
        name = use.name
        if name in self._renaming:
            return self._outer.named(Name(self._renaming[name], use.place))
        if name in self._variables:
            return Typed(use, TYPES[self._variables[name]])
        if (definition := self._program.definitions.get(name)) is None:
            raise use.error(f"{name} is not a variable, a constant or a formula")
        if definition.kind != "formula" and self._outer is not self:
            return self._outer.named(use)
        return self.expanded(use, lambda: self._defined(name, definition))

    def _defined(self, name: str, definition: Definition) -> Typed:
        kind, written, what = definition.kind, definition.expr, f"the constant {name}"
        if written is None or name in self._given:
            return Typed(
                self._opening.constant(name, None, definition.place) or Literal(self._given[name]), TYPES[kind]
            )
        if kind == "formula":
            return self.resolve(written)
        within, self.constant = self.constant, name
        try:
            expr = self.of_type(kind, written, what)
        finally:
            self.constant = within
        opened = self._opening.constant(name, expr, definition.place)
        return Typed(opened or Literal(constant_value(kind, expr, written.place, what)), TYPES[kind])


def converted(kind: str, value: Typed, place: Where, what: str, folding: Folding) -> Expr:
    """The expression as a "bool", an "int" or a "double", or an error in which `what` names it."""
    expr, found = value
    if expr.size > _MAX_OPERATORS:
        raise LimitError(located(place, f"with its formulas written out, {what} has over a million operators"))
    if kind == "int" and found == Type.QUOTIENT:
        return _truncated(expr, f"{place}: {what}", folding)
    if (found == Type.BOOL) != (kind == "bool") or found > TYPES[kind]:
        wanted = {"bool": "a Boolean", "int": "an integer", "double": "a number"}[kind]
        actual = "a Boolean" if found == Type.BOOL else "an integer" if found == Type.INT else "a real number"
        advice = "; floor, ceil and round make one" if kind == "int" and found == Type.DOUBLE else ""
        raise InputError(located(place, f"{what} must be {wanted}, but this is {actual}{advice}"))
    return expr


def constant_value(kind: str, expr: Expr, place: Where, what: str) -> Constant:
    """The value of an expression that has been `converted` to that kind, and must be constant."""
    if not isinstance(expr, Literal):
        if variable := next(iter(names_in(expr)), None):
            message = f"{what} must be constant, but depends on the variable {variable.name}"
            raise NotConstantError(place, message, variable.name)
        try:
            evaluate(expr, lambda _: np.empty(0), np.arange(1), exact=True)
        except UndefinedError as error:
            raise error.expr.error(error.reason) from None
        raise InputError(located(place, f"{what} is not a finite number"))
    if kind == "int" and not isinstance(expr.value, int):
        raise InputError(located(place, f"{what} must be an integer; is an exponent negative?"))
    return Fraction(expr.value) if kind == "double" and isinstance(expr.value, int) else expr.value


def _truncated(quotient: Expr, subject: str, folding: Folding) -> Expr:
    """A division where an integer is needed, without its fraction, as in Storm, and with a note. PRISM refuses it."""
    if (value := value_of(quotient)) is None or value % 1 != 0:
        note = f"{subject} must be an integer, so the fraction of this division is dropped; write floor(…)"
        folding.notes[note] = None
    if isinstance(value, int | Fraction):
        return Literal(int(value), quotient.place)
    return node(Op.IF, node(Op.AT_LEAST, quotient, 0), node(Op.FLOOR, quotient), node(Op.CEIL, quotient))


def too_deep(place: Where) -> LimitError:
    return LimitError(located(place, f"with its formulas written out, this is over {MAX_DEPTH:,} operators deep"))

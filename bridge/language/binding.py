"""Expressions of a model with their names looked up, their types checked and their constant parts computed."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bridge.language.program import MAX_DEPTH, Definition, Program
from bridge.properties.arithmetic import ROUNDINGS, function_of, require_types
from bridge.properties.columns import UndefinedError, evaluate
from bridge.properties.folding import Folding
from bridge.properties.grammar import function_call
from bridge.properties.places import located
from bridge.properties.syntax import COMPARISONS, CONNECTIVES, FUNCTIONS, Constant, Expr, literal, node, walk
from ubacore.errors import LimitError

BOOL, INT, QUOTIENT, DOUBLE = range(4)
"""Types, each of which can stand for a later number. A `QUOTIENT` has only integers in it, but divides."""

_TYPES = {"bool": BOOL, "int": INT, "double": DOUBLE}
_MAX_OPERATORS = 1_000_000


class Typed(NamedTuple):
    expr: Expr
    type: int


class Binder:
    """For the model as a whole, or with a `renaming` for one module, where formulas are expanded and then renamed."""

    def __init__(
        self,
        program: Program,
        given: Mapping[str, Constant],
        variables: Mapping[str, str],
        folding: Folding,
        renaming: Mapping[str, str] | None = None,
        outer: "Binder | None" = None,
    ) -> None:
        self._program, self._given, self._variables, self._folding = program, given, variables, folding
        self._renaming, self._outer = renaming or {}, outer or self
        self._known: dict[str, Typed] = {}
        self._active: dict[str, None] = {}
        self._constant = ""
        self._depth = 0

    def renamed(self, renaming: Mapping[str, str]) -> "Binder":
        return Binder(self._program, self._given, self._variables, self._folding, renaming, self) if renaming else self

    def new_name(self, name: str) -> str:
        return self._renaming.get(name, name)

    def of_type(self, kind: str, expr: Expr, what: str) -> Expr:
        """The bound expression, which must be a "bool", an "int" or a "double". `what` names it in errors."""
        bound, found = self.bind(expr)
        if bound.size > _MAX_OPERATORS:
            raise LimitError(located(expr.place, f"with its formulas written out, {what} has over a million operators"))
        if kind == "int" and found == QUOTIENT:
            return self._truncated(bound, expr, what)
        if (found == BOOL) != (kind == "bool") or found > _TYPES[kind]:
            wanted = {"bool": "a Boolean", "int": "an integer", "double": "a number"}[kind]
            actual = "a Boolean" if found == BOOL else "an integer" if found == INT else "a real number"
            advice = "; floor, ceil and round make one" * (kind == "int" and found == DOUBLE)
            raise expr.error(f"{what} must be {wanted}, but this is {actual}{advice}")
        return bound

    def constant(self, kind: str, expr: Expr, what: str) -> Constant:
        bound = self.of_type(kind, expr, what)
        if bound.op != "literal":
            if variable := next((each for each in walk(bound) if each.op == "name"), None):
                raise expr.error(f"{what} must be constant, but depends on the variable {variable.value}")
            try:
                evaluate(bound, lambda _: np.empty(0), np.arange(1), exact=True)
            except UndefinedError as error:
                raise error.expr.error(error.reason) from None
            raise expr.error(f"{what} is not a finite number")
        if kind == "int" and not isinstance(bound.value, int):
            raise expr.error(f"{what} must be an integer; is an exponent negative?")
        return Fraction(bound.value) if kind == "double" and isinstance(bound.value, int) else bound.value

    def _truncated(self, quotient: Expr, written: Expr, what: str) -> Expr:
        """PRISM refuses a division where an integer is needed. Storm drops the fraction, and so do we, with a note."""
        if quotient.op == "literal" and not isinstance(quotient.value, float) and quotient.value.denominator == 1:
            return literal(int(quotient.value), quotient.place)
        note = (
            f"{written.place}: {what} must be an integer, so the fraction of this division is dropped; write floor(…)"
        )
        self._folding.notes[note] = None
        if quotient.op == "literal" and not isinstance(quotient.value, float):
            return literal(int(quotient.value), quotient.place)
        return node("?", node(">=", quotient, 0), node("floor", quotient), node("ceil", quotient))

    def bind(self, expr: Expr) -> Typed:
        if expr.op == "literal":
            return Typed(expr, BOOL if isinstance(expr.value, bool) else INT if isinstance(expr.value, int) else DOUBLE)
        self._depth += 1
        try:
            bound = self.named(expr) if expr.op == "name" else self._operation(expr)
        finally:
            self._depth -= 1
        if bound.expr.depth > MAX_DEPTH:
            raise _too_deep(expr)
        return bound

    def _operation(self, expr: Expr) -> Typed:
        if expr.op == "call" and self._renaming.get(expr.value) in FUNCTIONS:
            expr = function_call(self._renaming[expr.value], list(expr.args), expr.place)
        args, types = zip(*[self.bind(arg) for arg in expr.args], strict=True)
        require_types(expr, [each == BOOL for each in types])
        name = function_of(expr)
        if name in CONNECTIVES or name in COMPARISONS:
            result = BOOL
        elif name in ROUNDINGS:
            result = INT
        else:
            result = max(*types, QUOTIENT if name == "/" else DOUBLE if name == "log" else BOOL)
        return Typed(_simplified(self._folding.folded(expr, list(args), self._constant)), result)

    def named(self, use: Expr) -> Typed:
        if use.value in self._renaming:
            return self._outer.named(Expr("name", (), self._renaming[use.value], use.place))
        name = use.value
        if name in self._variables:
            return Typed(use, _TYPES[self._variables[name]])
        if name not in self._known:
            if (definition := self._program.definitions.get(name)) is None:
                raise use.error(f"{name} is not a variable, a constant or a formula")
            if definition.kind != "formula" and self._outer is not self:
                return self._outer.named(use)
            if name in self._active:
                raise use.error(f"the definition of {name} refers to itself")
            if self._depth > MAX_DEPTH:
                raise _too_deep(use)
            self._active[name], within = None, self._constant
            try:
                self._known[name] = self._defined(name, definition)
            finally:
                del self._active[name]
                self._constant = within
        known = self._known[name]
        return Typed(literal(known.expr.value, use.place), known.type) if known.expr.op == "literal" else known

    def _defined(self, name: str, definition: Definition) -> Typed:
        if definition.expr is None:
            return Typed(literal(self._given[name]), _TYPES[definition.kind])
        if definition.kind == "formula":
            return self.bind(definition.expr)
        self._constant = name
        value = self.constant(definition.kind, definition.expr, f"the constant {name}")
        return Typed(literal(value), _TYPES[definition.kind])


def _too_deep(expr: Expr) -> LimitError:
    return LimitError(located(expr.place, f"with its formulas written out, this is over {MAX_DEPTH:,} operators deep"))


def _simplified(expr: Expr) -> Expr:
    """Without the operands that a constant makes needless."""
    if expr.op == "?" and expr.args[0].op == "literal":
        return expr.args[1 if expr.args[0].value else 2]
    if expr.op == "=>" and expr.args[0].op == "literal":
        return expr.args[1] if expr.args[0].value else literal(True, expr.place)
    if expr.op in ("&", "|") and any(arg.op == "literal" for arg in expr.args):
        return connected(expr.op, list(expr.args))
    return expr


def connected(op: str, operands: list[Expr]) -> Expr:
    """The ``&`` or the ``|`` of any number of operands."""
    neutral = op == "&"
    kept = [each for each in operands if each.op != "literal" or each.value != neutral]
    if decisive := next((each for each in kept if each.op == "literal"), None):
        return decisive
    return node(op, *kept) if len(kept) > 1 else kept[0] if kept else literal(neutral)

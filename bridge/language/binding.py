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
from bridge.properties.places import Place, located
from bridge.properties.syntax import COMPARISONS, CONNECTIVES, FUNCTIONS, Constant, Expr, literal, node, walk
from ubacore.errors import InputError, LimitError

BOOL, INT, QUOTIENT, DOUBLE = range(4)
"""Types, each of which can stand for a later number. A `QUOTIENT` has only integers in it, but divides."""

TYPES = {"bool": BOOL, "int": INT, "double": DOUBLE}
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
        return converted(kind, self.bind(expr), expr.place, what, self._folding)

    def constant(self, kind: str, expr: Expr, what: str) -> Constant:
        return constant_value(kind, self.of_type(kind, expr, what), expr.place, what)

    def bind(self, expr: Expr) -> Typed:
        if expr.op == "literal":
            return typed_literal(expr.value, expr.place)
        if expr.op == "undefined":
            return Typed(expr, self.bind(expr.args[0]).type)
        self._depth += 1
        try:
            bound = self.named(expr) if expr.op == "name" else self._operation(expr)
        finally:
            self._depth -= 1
        if bound.expr.depth > MAX_DEPTH:
            raise too_deep(expr.place)
        return bound

    def _operation(self, expr: Expr) -> Typed:
        if expr.op == "call" and self._renaming.get(expr.value) in FUNCTIONS:
            expr = function_call(self._renaming[expr.value], list(expr.args), expr.place)
        return applied(expr, [self.bind(arg) for arg in expr.args], self._folding, self._constant)

    def named(self, use: Expr) -> Typed:
        if use.value in self._renaming:
            return self._outer.named(Expr("name", (), self._renaming[use.value], use.place))
        name = use.value
        if name in self._variables:
            return Typed(use, TYPES[self._variables[name]])
        if name not in self._known:
            if (definition := self._program.definitions.get(name)) is None:
                raise use.error(f"{name} is not a variable, a constant or a formula")
            if definition.kind != "formula" and self._outer is not self:
                return self._outer.named(use)
            if name in self._active:
                raise use.error(f"the definition of {name} refers to itself")
            if self._depth > MAX_DEPTH:
                raise too_deep(use.place)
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
            return Typed(literal(self._given[name]), TYPES[definition.kind])
        if definition.kind == "formula":
            return self.bind(definition.expr)
        self._constant = name
        value = self.constant(definition.kind, definition.expr, f"the constant {name}")
        return Typed(literal(value), TYPES[definition.kind])


def typed_literal(value: Constant, place: Place | str) -> Typed:
    return Typed(literal(value, place), BOOL if isinstance(value, bool) else INT if isinstance(value, int) else DOUBLE)


def applied(operator: Expr, operands: list[Typed], folding: Folding, constant: str = "") -> Typed:
    """The operator of that node on other operands. `constant` is the one that is being defined."""
    args, types = zip(*operands, strict=True)
    require_types(operator, [each == BOOL for each in types])
    name = function_of(operator)
    if name in CONNECTIVES or name in COMPARISONS:
        result = BOOL
    elif name in ROUNDINGS:
        result = INT
    else:
        result = max(*types, QUOTIENT if name == "/" else DOUBLE if name == "log" else BOOL)
    return Typed(_simplified(folding.folded(operator, list(args), constant)), result)


def converted(kind: str, value: Typed, place: Place | str, what: str, folding: Folding) -> Expr:
    """The expression as a "bool", an "int" or a "double", or an error in which `what` names it."""
    expr, found = value
    if expr.size > _MAX_OPERATORS:
        raise LimitError(located(place, f"with its formulas written out, {what} has over a million operators"))
    if kind == "int" and found == QUOTIENT:
        return _truncated(expr, f"{place}: {what}", folding)
    if (found == BOOL) != (kind == "bool") or found > TYPES[kind]:
        wanted = {"bool": "a Boolean", "int": "an integer", "double": "a number"}[kind]
        actual = "a Boolean" if found == BOOL else "an integer" if found == INT else "a real number"
        advice = "; floor, ceil and round make one" if kind == "int" and found == DOUBLE else ""
        raise InputError(located(place, f"{what} must be {wanted}, but this is {actual}{advice}"))
    return expr


def constant_value(kind: str, expr: Expr, place: Place | str, what: str) -> Constant:
    """The value of an expression that has been `converted` to that kind, and must be constant."""
    if expr.op != "literal":
        if variable := next((each for each in walk(expr) if each.op == "name"), None):
            raise InputError(located(place, f"{what} must be constant, but depends on the variable {variable.value}"))
        try:
            evaluate(expr, lambda _: np.empty(0), np.arange(1), exact=True)
        except UndefinedError as error:
            raise error.expr.error(error.reason) from None
        raise InputError(located(place, f"{what} is not a finite number"))
    if kind == "int" and not isinstance(expr.value, int):
        raise InputError(located(place, f"{what} must be an integer; is an exponent negative?"))
    return Fraction(expr.value) if kind == "double" and isinstance(expr.value, int) else expr.value


def _truncated(quotient: Expr, subject: str, folding: Folding) -> Expr:
    """PRISM refuses a division where an integer is needed. Storm drops the fraction, and so do we, with a note."""
    is_number = quotient.op == "literal" and not isinstance(quotient.value, float)
    if not is_number or quotient.value.denominator != 1:
        folding.notes[f"{subject} must be an integer, so the fraction of this division is dropped; write floor(…)"] = (
            None
        )
    if is_number:
        return literal(int(quotient.value), quotient.place)
    return node("?", node(">=", quotient, 0), node("floor", quotient), node("ceil", quotient))


def too_deep(place: Place | str) -> LimitError:
    return LimitError(located(place, f"with its formulas written out, this is over {MAX_DEPTH:,} operators deep"))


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

"""PRISM's grammar of properties, with Storm's additions, and the trees that it builds."""

import contextlib
import functools
import importlib.util
import os
import sys
from fractions import Fraction
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, v_args

from bridge.properties.places import Place, located
from bridge.properties.syntax import (
    DISCOUNTED,
    FUNCTIONS,
    ONLY,
    STEPS,
    Expr,
    joined_bounds,
    literal,
    node,
    single_bounds,
)
from ubacore.errors import InputError

# The prefix operators are `primary`, and their operands reach as far as they can because the parser prefers to shift.
# That gives PRISM's precedence, and also Storm's `"a" & X "b"`, which PRISM wants in brackets.
_GRAMMAR = r"""
statement: ite -> property
    | STRING ":" ite -> property
    | "const" NAME [NAME] ["=" ite] -> constant
    | "label" STRING "=" ite -> label_definition
    | "formula" NAME "=" ite -> formula_definition
?path: ite | ite UNTIL [bounds] ite -> until
?ite: implication | implication "?" implication ":" ite
?implication: equivalence | equivalence "=>" implication -> binary
?equivalence: disjunction | equivalence "<=>" disjunction -> binary
?disjunction: conjunction ("|" conjunction)*
?conjunction: equality ("&" equality)*
?equality: relation | equality ("=" | "!=") relation -> binary
?relation: sum | relation ORDER sum -> binary
?sum: product | sum ("+" | "-") product -> binary
?product: remainder | product TIMES remainder -> binary
?remainder: power | remainder "%" power -> binary
?power: signed | signed "^" power -> binary
?signed: primary | "-" signed -> negative
?primary: "(" path ")" -> bracketed
    | "!" equality -> prefix
    | "X" ite -> prefix
    | TEMPORAL [bounds] ite -> temporal
    | NUMBER -> number
    | ("true" | "false") -> truth
    | NAME -> name
    | STRING -> label
    | FUNCTION "(" ite ("," ite)* ")" -> call
    | QUERY comparison "[" (path | cumulative) ["||" path] [old_filter] "]" -> query
    | QUANTIFIER "[" path "]" -> quantified
    | "filter" "(" (NAME | "+" | "&" | "|") "," ite ["," ite] ")" -> filter
    | "HOA" ":" "{" STRING mapping* "}" -> hoa
comparison: QUESTION | ORDER sum
old_filter: "{" ite "}" ("{" NAME "}")*
mapping: "," STRING (ORDER "-" | "->") ite
cumulative: CUMULATIVE [bounds] [DISCOUNT "=" sum]
bounds: bound (AND_BOUND bound)* | BEFORE_BOUNDS+ bound (AND_BOUND bound)* AFTER_BOUNDS
bound: [reference] (ORDER | "=") sum | [reference] "[" sum "," sum "]"
    | [reference] "[" (ORDER | "=") sum "]" -> bound_in_brackets
reference: REFERENCE? "{" STRING "}" | REFERENCE
%declare NAME NUMBER STRING QUESTION ORDER TIMES UNTIL TEMPORAL FUNCTION QUERY QUANTIFIER
%declare CUMULATIVE DISCOUNT REFERENCE AND_BOUND BEFORE_BOUNDS AFTER_BOUNDS
"""
FILTERS = (
    *("min", "max", "sum", "avg", "count", "first", "range", "forall", "exists", "state"),
    *("argmin", "argmax", "print", "printall"),
)
_FILTER_ALIASES = {"+": "sum", "&": "forall", "|": "exists", "values": "printall"}
COUNTS = {"atLeastOneOf": ">=", "atMostOneOf": "<=", "exactlyOneOf": "="}
"""Storm's functions that compare the number of true arguments with 1."""
_MAX_DIGITS = 1000


class Statement(NamedTuple):
    kind: str
    """property, label, formula, or the type of a constant."""
    name: str | None
    expr: Expr | None


def number(text: str, place: Place | str) -> Expr:
    if len(text) > _MAX_DIGITS or (not text.isdigit() and len(text.lower().partition("e")[2].lstrip("+-0")) > 3):
        raise InputError(located(place, "this number is out of range"))
    return literal(int(text) if text.isdigit() else Fraction(text), place)


def function_call(name: str, args: list[Expr], place: Place | str) -> Expr:
    """``func(f, x)`` is an old way to write ``f(x)``."""
    if name in COUNTS:
        terms = [node("?", arg, 1, 0) for arg in args]
        while len(terms) > 1:  # In pairs, so that the tree stays shallow.
            terms = [
                node("+", *pair) if len(pair := terms[at : at + 2]) > 1 else terms[at] for at in range(0, len(terms), 2)
            ]
        return node(COUNTS[name], terms[0], 1)
    if name == "func" and args[0].op == "name":
        name, args = args[0].value, args[1:]
    call = Expr("call", tuple(args), name, place)
    if name not in FUNCTIONS:
        raise call.error(f"there is no function {name}; the functions are {', '.join(FUNCTIONS)}")
    if not args or FUNCTIONS[name] not in (None, len(args)):
        raise call.error(f"there is no function {name} of {len(args)} argument{'s' * (len(args) != 1)}")
    return args[0] if len(args) == 1 and name in ("min", "max") else call


def _node(op: str, token: Any, *args: Expr | None, value: Any = None) -> Expr:
    """A token's `line` holds its whole `Place`."""
    return Expr(op, tuple(arg for arg in args if arg is not None), value, token.line)


def _expressions(children: tuple[Any, ...]) -> list[Expr]:
    return [child for child in children if isinstance(child, Expr)]


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    def property(self, *children: Any) -> Statement:
        return Statement("property", children[0][1:-1] if len(children) > 1 else None, children[-1])

    def constant(self, keyword: Token, first: Token, second: Token | None, _: Token, expr: Expr | None) -> Statement:
        kind = "untyped" if second is None else {"rate": "double", "prob": "double"}.get(str(first), str(first))
        if kind not in ("untyped", "int", "double", "bool"):
            raise _node("", first).error(f"a constant is int, double or bool, not {kind}")
        return Statement(kind, str(second or first), expr)

    def label_definition(self, _: Token, name: Token, __: Token, expr: Expr) -> Statement:
        return Statement("label", name[1:-1], expr)

    def formula_definition(self, _: Token, name: Token, __: Token, expr: Expr) -> Statement:
        return Statement("formula", str(name), expr)

    def until(self, left: Expr, operator: Token, bound: Expr | None, right: Expr) -> Expr:
        return _node(str(operator), operator, left, right, bound)

    def ite(self, *children: Any) -> Expr:
        return _node("?", children[1], *_expressions(children))

    def binary(self, left: Expr, operator: Token, right: Expr) -> Expr:
        if function := {"^": "pow", "%": "mod"}.get(str(operator)):
            return _node("call", operator, left, right, value=function)
        return _node(str(operator), operator, left, right)

    def conjunction(self, *children: Any) -> Expr:
        return _node(str(children[1]), children[1], *_expressions(children))

    disjunction = conjunction

    def negative(self, operator: Token, operand: Expr) -> Expr:
        return _node("neg", operator, operand)

    def bracketed(self, _: Token, inside: Expr, __: Token) -> Expr:
        return inside

    def prefix(self, operator: Token, operand: Expr) -> Expr:
        return _node(str(operator), operator, operand)

    def temporal(self, operator: Token, bound: Expr | None, operand: Expr) -> Expr:
        return _node(str(operator), operator, operand, bound)

    def number(self, token: Any) -> Expr:
        return number(str(token), token.line)

    def truth(self, token: Any) -> Expr:
        return literal(str(token) == "true", token.line)

    def name(self, token: Token) -> Expr:
        return _node("name", token, value=str(token))

    def label(self, token: Token) -> Expr:
        return _node("label", token, value=token[1:-1])

    def call(self, function: Any, *children: Any) -> Expr:
        return function_call(str(function), _expressions(children), function.line)

    def comparison(self, symbol: Token, threshold: Expr | None = None) -> tuple[str, Expr | None]:
        return "=?" if threshold is None else str(symbol), threshold

    def query(self, head: Token, comparison: Any, _: Token, body: Expr, bars: Token, *rest: Any) -> Expr:
        condition, old_filter = rest[:2]
        if head.startswith("R") and body.op != "reward":
            body = _reward_measure(body)
        if condition is not None:
            body = _node("||", bars, body, condition)
        ours = head.startswith("P")
        query = _node(
            "P" if ours else "host", head, body, comparison[1], value=("P" if ours else str(head), comparison[0])
        )
        if old_filter is None:
            return query
        states, wanted = old_filter
        kind = "forall" if comparison[1] else "range" if len(wanted) > 1 else wanted[0] if wanted else None
        return (
            self.filter(head, None, kind, query, states) if kind else _node("filter", head, query, states, value=ONLY)
        )

    def old_filter(self, _: Token, states: Expr, *rest: Token) -> tuple[Expr, list[str]]:
        return states, [str(token) for token in rest if token.type == "NAME"]

    def quantified(self, head: Token, _: Token, body: Expr, __: Token) -> Expr:
        return _node("host", head, body, value=(str(head), ""))

    def filter(self, keyword: Token, _: Token | None, kind: str, *children: Any) -> Expr:
        result = _node("filter", keyword, *_expressions(children), value=_FILTER_ALIASES.get(str(kind), str(kind)))
        if result.value not in FILTERS:
            raise result.error(f"unknown filter {result.value}; the filters are {', '.join(FILTERS)}")
        return result

    def hoa(self, keyword: Token, _: Token, __: Token, file: Token, *rest: Any) -> Expr:
        mappings = rest[:-1]
        names = tuple(name for name, _ in mappings)
        result = _node("hoa", keyword, *(expr for _, expr in mappings), value=(file[1:-1], names))
        if len(set(names)) < len(names):
            raise result.error("a proposition is mapped twice")
        return result

    def mapping(self, _: Token, name: Token, arrow: Token, *rest: Any) -> tuple[str, Expr]:
        if str(arrow) not in ("<", "->"):
            raise _node("", arrow).error("expected <- or ->")
        return name[1:-1], rest[-1]

    def cumulative(self, keyword: Token, bound: Expr | None, *rest: Any) -> Expr:
        discount = rest[-1]
        if discount is None and bound is not None and bound.value in (("<=", ""), ("<", "")):
            return _node("reward", keyword, *bound.args, value=f"C{bound.value[0]}")
        if any(each.value[0] not in ("<=", "<") for each in single_bounds(bound)):
            raise _node("", keyword).error("a cumulative reward takes only upper bounds, as in C<=5")
        if discount is not None and bound is not None and (bound.value[0] == "," or bound.value[1] not in ("", STEPS)):
            raise bound.error("a discounted reward takes only one bound, on the steps")
        return _node("reward", keyword, discount, bound, value="C" if discount is None else DISCOUNTED)

    def bounds(self, *children: Any) -> Expr:
        return joined_bounds(_expressions(children))

    def bound(self, reference: str | None, symbol: Token, *rest: Any) -> Expr:
        comparison = "[]" if str(symbol) == "[" else str(symbol)
        return _node("bound", symbol, *_expressions(rest), value=(comparison, reference or ""))

    def bound_in_brackets(self, reference: str | None, _: Token, symbol: Token, limit: Expr, __: Token) -> Expr:
        """``F[<=3]``, as FRET writes it."""
        return self.bound(reference, symbol, limit)

    def reference(self, *tokens: Token) -> str:
        """Storm's ``rew`` alone means the default reward structure, and its ``time`` is what a bound means anyway."""
        text = "".join(tokens)
        if text[0] != "{" and text.endswith("}") and not text.startswith("rew"):
            raise _node("", tokens[0]).error(f"{tokens[0]} takes no reward structure; write rew{{…}}")
        return {"rew": "{}", "time": ""}.get(text, text.removeprefix("rew"))


def _reward_measure(body: Expr) -> Expr:
    """``S``, ``C`` and ``I=k`` have been read as expressions."""
    if body.op == "name" and body.value in ("S", "C", "LRA", "MP"):
        return Expr("reward", (), body.value, body.place)
    if body.op == "=" and body.args[0].op == "name" and body.args[0].value == "I":
        return Expr("reward", body.args[1:], "I=", body.place)
    return body


def _tables_file() -> str | bool:
    """Making the parser's tables takes longer than most checks. So Lark keeps them beside this module's bytecode."""
    folder = os.path.dirname(importlib.util.cache_from_source(__file__))
    with contextlib.suppress(OSError):
        os.mkdir(folder)
    return os.access(folder, os.W_OK) and os.path.join(folder, f"grammar.{sys.implementation.cache_tag}.lark")


@functools.cache
def parser() -> tuple[Lark, dict[str, str]]:
    """The parser, and the name of the terminal for each fixed text."""
    starts, tables = ["statement", "path"], _tables_file()
    lark = Lark(_GRAMMAR, parser="lalr", start=starts, keep_all_tokens=True, transformer=_Builder(), cache=tables)
    return lark, {terminal.pattern.value: terminal.name for terminal in lark.terminals}

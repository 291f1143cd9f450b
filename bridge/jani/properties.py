"""The properties inside a JANI file, as trees of our property language.

They are read before the constants have values. So each expression of the model in them is a *part*, which the tree
names by its text, like a formula. In the same way, each reward is a reward structure that is named by its text.
"""

import functools
from fractions import Fraction
from typing import Any, cast

from bridge.expressions import Apply, Bound, Expr, Label, Literal, Name, Op, Query, node, nodes, value_of
from bridge.expressions.operators import COMPARISONS, CONNECTIVES, ORDERS
from bridge.expressions.printing import constant_text, to_text, unbracketed
from bridge.expressions.trees import allow_depth
from bridge.jani.document import Part, kind_of, read_document
from bridge.jani.expressions import BINARY, UNARY
from bridge.jani.network import Reward
from bridge.language.binding import too_deep
from bridge.language.program import MAX_DEPTH
from bridge.properties.document import Property
from ubacore.errors import UbaError

_TEMPORAL = {"U": ("left", "right"), "W": ("left", "right"), "R": ("left", "right"), "F": ("exp",), "G": ("exp",)}
_FILTERS = {"∀": "forall", "∃": "exists"} | {
    name: name for name in ("min", "max", "sum", "avg", "count", "argmin", "argmax")
}
_BUILT_IN = {"initial": "init", "deadlock": "deadlock"}
_QUERIES = {"Pmin", "Pmax", "Emin", "Emax", "Smin", "Smax", "∀", "∃", "filter"}
_OF_PROPERTIES = {*_TEMPORAL, *_BUILT_IN, *_QUERIES}
_OPERANDS = ("if", "then", "else", "left", "right", "exp", "index", "length")


@functools.lru_cache(maxsize=2)
def own_properties(source: str, text: str) -> "OwnProperties":
    allow_depth(MAX_DEPTH)
    return OwnProperties(read_document(source, text))


class OwnProperties:
    """The properties of a file, with their parts and rewards. An error spoils only its own property."""

    def __init__(self, document: Part) -> None:
        self._document, self._continuous_time = document, document.at("type").value == "ctmc"
        self.parts: dict[str, Part] = {}
        self.rewards: dict[str, Reward] = {}
        self.properties = [self._property(each) for each in document.each("properties")]

    def _property(self, entry: Part) -> Property:
        name = entry.at("name").text()
        try:
            expr = self._outermost(entry.at("expression"))
            return Property(unbracketed(to_text(expr)) if expr.args else to_text(expr), name, expr)
        except UbaError as error:
            return Property(entry.path, name, error)
        except RecursionError:
            return Property(entry.path, name, too_deep(entry.place))

    def _outermost(self, part: Part) -> Expr:
        """A whole property, without a filter for the values in the initial states, which any property gives."""
        if _op(part.value) != "filter" or part.at("fun").value != "values":
            return self._formula(part)
        values = self._formula(part.at("values"))
        if _op(part.at("states").value) == "initial":
            return values
        return nodes.Filter("printall", values, self._formula(part.at("states")), part.place)

    def _formula(self, part: Part) -> Expr:
        op, place = _op(part.value), part.place
        if _is_of_the_model(part.value):
            return self._part(part)
        if op in _BUILT_IN:
            if _BUILT_IN[op] in self._document.by_name("variables"):
                raise part.error(f'"{op}" is not supported beside a variable that is called {_BUILT_IN[op]}')
            return Label(_BUILT_IN[op], place)
        if op in _TEMPORAL:
            operands = [self._formula(part.at(key)) for key in _TEMPORAL[op]]
            if op == "U" and value_of(operands[0]) is True:
                op, operands = "F", operands[1:]
            return nodes.Temporal(cast(nodes.TemporalKind, op), tuple(operands), tuple(self._bounds(part)), place)
        if op in _QUERIES:
            return self._query(op, part)
        if op == "ite":
            return Apply(Op.IF, tuple(self._formula(part.at(key)) for key in ("if", "then", "else")), place)
        if op in BINARY and (op != "-" or part.get("left")):
            return Apply(BINARY[op], (self._formula(part.at("left")), self._formula(part.at("right"))), place)
        if op in UNARY:
            return Apply(UNARY[op], (self._formula(part.at("exp")),), place)
        if op == "abs":
            return Apply(Op.MAX, (operand := self._formula(part.at("exp")), node(Op.NEGATIVE, operand)), place)
        raise part.error(f'the operator "{op}" is not supported in a property')

    def _part(self, part: Part) -> Expr:
        if isinstance(part.value, int | Fraction):
            return Literal(part.value, part.place)
        self.parts.setdefault(text := _text(part.value), part)
        return Name(text, part.place)

    def _query(self, op: str, part: Part) -> Expr:
        place = part.place
        if op == "filter":
            if (kind := _FILTERS.get(part.at("fun").text())) is None:
                raise part.error(f'the filter "{part.at("fun").value}" is not supported here')
            return nodes.Filter(kind, self._formula(part.at("values")), self._formula(part.at("states")), place)
        if op in ("Pmin", "Pmax"):
            return Query("P", self._formula(part.at("exp")), place=place)
        if op in ("∀", "∃"):
            return Query("A" if op == "∀" else "E", self._formula(part.at("exp")), place=place)
        if op in ("Smin", "Smax") and self._is_boolean(part.at("exp").value):
            if part.get("accumulate") is not None:
                raise part.error('"accumulate" is not supported on a Boolean')
            return Query("S", self._formula(part.at("exp")), place=place)
        if op in ("Smin", "Smax"):
            selector = self._reward(part, ["steps", "time" if self._continuous_time else "exit"])
            return Query("R", nodes.Average("S", place), selector=selector, place=place)
        return Query("R", self._measure(part), selector=self._reward(part, ["states"]), place=place)

    def _measure(self, part: Part) -> Expr:
        """How long a reward is collected."""
        ends = [key for key in ("reach", "step-instant", "time-instant", "reward-instants") if part.get(key)]
        is_summed = bool(part.each("accumulate"))
        if len(ends) > 1:
            raise part.error(f'"{ends[0]}" together with "{ends[1]}" is not supported')
        if ends == ["reward-instants"] or (ends == ["step-instant"] and self._continuous_time):
            raise part.error(f'"{ends[0]}" is not supported{" in a CTMC" if ends == ["step-instant"] else ""}')
        if ends and ends != ["reach"]:
            end = self._part(part.at(ends[0]))
            until_then = Bound(Op.AT_MOST, (end,), place=part.place)
            return nodes.Cumulative((until_then,), None, part.place) if is_summed else nodes.Instant(end, part.place)
        if not is_summed:
            raise part.error('an expected value without "accumulate" is supported only at an instant')
        if not ends:
            return nodes.Cumulative(place=part.place)
        return nodes.Temporal("F", (self._formula(part.at("reach")),), (), part.place)

    def _reward(self, part: Part, default: list[str]) -> str:
        """The selector of the structure for ``exp`` and ``accumulate``."""
        kinds = sorted({each.text() for each in part.each("accumulate")})
        if unknown := set(kinds) - {"steps", "time", "exit"}:
            raise part.error(f'accumulating over "{min(unknown)}" is not supported')
        name = f"{_text(part.at('exp').value)} over {' and '.join(kinds or default)}"
        self.rewards[name] = Reward(part.at("exp"), frozenset(kinds or default))
        return f'"{name}"'

    def _bounds(self, part: Part) -> list[Bound]:
        bounds = []
        if interval := part.get("step-bounds"):
            bounds += self._interval(interval, "steps" if self._continuous_time else "time")
        if interval := part.get("time-bounds"):
            bounds += self._interval(interval, "time")
        for each in part.each("reward-bounds"):
            if not each.each("accumulate"):
                raise each.error('"accumulate" is missing')
            bounds += self._interval(each.at("bounds"), "reward", self._reward(each, []))
        return bounds

    def _interval(self, part: Part, counts: nodes.Counted, selector: str = "") -> list[Bound]:
        """One bound, or two where a reward must lie between two ends."""
        ends = {
            symbol + ("" if part.flag(f"{key}-exclusive") else "="): self._part(end)
            for key, symbol in (("lower", ">"), ("upper", "<"))
            if (end := part.get(key))
        }
        if not ends:
            raise part.error('"lower" or "upper" is missing')
        if len(ends) == 1 or counts == "reward":
            return [Bound(ORDERS[symbol], (end,), counts, selector, part.place) for symbol, end in ends.items()]
        is_discrete = counts == "steps" or not self._continuous_time
        if ">" in ends and not is_discrete:
            raise part.error('"lower-exclusive" is not supported on an interval of time')
        shifts = {">": 1, "<": -1} if is_discrete else {}
        limits = [node(Op.ADD, end, shifts[symbol]) if symbol in shifts else end for symbol, end in ends.items()]
        return [Bound(None, tuple(limits), counts, "", part.place)]

    def _is_boolean(self, json: Any) -> bool:
        op = _op(json)
        if op in ("ite", "aa", "filter"):
            is_decisive = op == "filter" and json.get("fun") in ("∀", "∃", "argmin", "argmax")
            return is_decisive or (op != "filter" and self._is_boolean(json.get("then" if op == "ite" else "exp")))
        if op == "call" or isinstance(json, str):
            lists = ["functions"] if op else ["constants", "variables"]
            found = [self._document.by_name(key).get(str(json.get("function")) if op else json) for key in lists]
            return any(each and kind_of(each.at("type")) == "bool" for each in found)
        is_test = (BINARY | UNARY).get(op) in COMPARISONS | CONNECTIVES
        return is_test or isinstance(json, bool) or op in (*_BUILT_IN, "∀", "∃")


def _op(json: Any) -> str:
    return str(json.get("op", "")) if isinstance(json, dict) else ""


def _is_of_the_model(json: Any) -> bool:
    """Whether no operator of properties is among its outer operands."""
    pending = [json]
    while pending:
        if _op(item := pending.pop()) in _OF_PROPERTIES:
            return False
        pending += [item[key] for key in _OPERANDS if key in item] if isinstance(item, dict) else []
    return True


def _text(json: Any) -> str:
    """An expression of the model for people to read. Different ones have different texts."""
    if isinstance(json, int | Fraction):
        is_short = -(10**300) < json < 10**300 and Fraction(repr(float(json))) == json
        return constant_text(json) if is_short or isinstance(json, int) else f"({json})"
    if isinstance(json, list):
        return ", ".join([_text(each) for each in json])
    if not isinstance(json, dict):
        return json if isinstance(json, str) and json.isidentifier() and json not in ("true", "false") else repr(json)
    op = _op(json)
    if op in BINARY and "left" in json and not BINARY[op].is_function:
        return f"({_text(json['left'])} {BINARY[op].symbol} {_text(json.get('right'))})"
    if op == "¬":
        return f"(!{_text(json.get('exp'))})"
    if op == "aa":
        return f"{_text(json.get('exp'))}[{_text(json.get('index'))}]"
    keys = [key for key in ("constant", "function", "var", *_OPERANDS, "args", "elements") if key in json]
    return f"{op or 'constant'}({_text([json[key] for key in keys])})"

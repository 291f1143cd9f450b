"""JANI's expressions as our trees, with functions and arrays written out."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from bridge.expressions import Apply, Constant, Expr, Literal, Op, Type, names_in, value_of
from bridge.expressions.constants import transcendental
from bridge.expressions.folding import Folding
from bridge.expressions.nodes import Undefined
from bridge.expressions.resolving import Typed, applied, typed_literal
from bridge.jani.document import Part, kind_of, scalar_type
from bridge.jani.tables import Tables
from bridge.language.binding import TYPES, constant_value, converted, too_deep
from bridge.language.instance import Variable
from bridge.language.patches import Grid
from bridge.language.program import MAX_DEPTH
from bridge.language.ranges import Ranges
from ubacore.errors import InputError, LimitError

Value: TypeAlias = "Typed | list[Value]"
"""A single value, or as a list an array."""
Slots: TypeAlias = "str | list[Slots]"
"""The slot of a variable, or those of an array."""

BINARY = {
    **{op.symbol: op for op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE, Op.POW, Op.LOG, Op.MIN, Op.MAX)},
    **{"∧": Op.AND, "∨": Op.OR, "⇒": Op.IMPLIES, "%": Op.MOD},
    **{"=": Op.EQUAL, "≠": Op.UNEQUAL, "<": Op.LESS, "≤": Op.AT_MOST, ">": Op.GREATER, "≥": Op.AT_LEAST},
}
UNARY = {"¬": Op.NOT, "-": Op.NEGATIVE, "floor": Op.FLOOR, "ceil": Op.CEIL}
"""The operators that are ours under another name."""

_NAMED_NUMBERS = {"π": "pi", "e": "const_e"}
_LONGEST_ARRAY = 10_000
_LARGEST_TABLE = 5_000
_DEEPEST_CALLS = 200
_SPARE_OPERATORS = 1_000_000
"""The steps that writing out may take, beside one for each character of the file."""


class Function(NamedTuple):
    definition: Part
    scope: "Scope"


@dataclass(frozen=True, eq=False)
class Scope:
    """What names mean. The `values` are those of constants, parameters and the indices of ``ac``."""

    values: dict[str, Value] = field(default_factory=dict)
    variables: dict[str, Slots] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)

    def with_values(self, values: Mapping[str, Value]) -> "Scope":
        return Scope({**self.values, **values}, self.variables, self.functions)

    def mentioned(self, json: Any) -> set[str]:
        """All slots that an expression may read, as far as its names tell."""
        slots, pending, called = set[str](), [(json, self)], set[int]()
        while pending:
            match pending.pop():
                case str(name), scope if name in scope.variables:
                    slots.update(flattened(scope.variables[name]))
                case list(items), scope:
                    pending += [(each, scope) for each in items]
                case dict(item), scope:
                    pending += [(each, scope) for key, each in item.items() if key not in ("op", "function")]
                    if (function := scope.functions.get(str(item.get("function")))) and id(function) not in called:
                        called.add(id(function))
                        pending.append((function.definition.at("body").value, function.scope))
        return slots


@dataclass(frozen=True)
class Valuation:
    slots: Mapping[str, Typed]
    calls: dict[Any, Value] = field(default_factory=dict)
    """The results of the calls that have been written out."""


class _Context(NamedTuple):
    scope: Scope
    valuation: Valuation
    place: str
    calls: int = 0
    """How many calls this is inside of."""

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")


def flattened(nested: Any) -> Iterator[Any]:
    """The entries of an array, however deep, or the one thing that is no array."""
    if isinstance(nested, list):
        for each in nested:
            yield from flattened(each)
    else:
        yield nested


def mapped(function: Callable[..., Any], place: str, *values: Any) -> Any:
    """`function` on the entries of arrays of one shape, or on single values."""
    if not any(isinstance(each, list) for each in values):
        return function(*values)
    if not all(isinstance(each, list) and len(each) == len(values[0]) for each in values):
        raise InputError(f"{place}: an array meets a value of another shape here; arrays must keep their length")
    return [mapped(function, place, *entries) for entries in zip(*values, strict=True)]


class Translator:
    """The translator of expressions. It needs the ranges of the instance's `variables` for its tables."""

    def __init__(self, folding: Folding, variables: Mapping[str, Variable], file_size: int) -> None:
        self.folding, self._variables, self._tables = folding, variables, Tables(variables)
        self._steps_left, self._depth = _SPARE_OPERATORS + file_size, 0

    def value(self, part: Part, scope: Scope, valuation: Valuation) -> Value:
        return self._value(part.value, _Context(scope, valuation, part.place))

    def scalar(self, kind: str, part: Part, scope: Scope, valuation: Valuation, what: str) -> Typed:
        """The value, which must be a "bool", an "int" or a "double". `what` names it in errors."""
        value = self._scalar(part.value, _Context(scope, valuation, part.place))
        return self.as_kind(kind, value, part.place, what)

    def constant(self, kind: str, part: Part, scope: Scope, what: str) -> Constant:
        return constant_value(kind, self.scalar(kind, part, scope, Valuation({}), what).expr, part.place, what)

    def as_kind(self, kind: str, value: Typed, place: str, what: str) -> Typed:
        return Typed(converted(kind, value, place, what, self.folding), TYPES[kind])

    def bounds(self, declared: Part, scope: Scope) -> list[Constant | None]:
        """The two bounds of a type, where it has them."""
        declared, kind = scalar_type(declared), kind_of(declared)
        ends = [
            declared.get(f"{end}-bound") if isinstance(declared.value, dict) else None for end in ("lower", "upper")
        ]
        return [end and self.constant(kind, end, scope, "a bound") for end in ends]

    def as_declared(self, declared: Part, scope: Scope, value: Typed, place: str, what: str) -> Typed:
        """The value in a declared type. It is undefined where it is outside that type's bounds."""
        value = self.as_kind(kind_of(declared), value, place, what)
        ends = zip((Op.AT_LEAST, Op.AT_MOST), self.bounds(declared, scope), strict=True)
        tests = [self.apply(op, place, value, end) for op, end in ends if end is not None]
        return self.only_if(self.apply(Op.AND, place, True, *tests), value, place, f"{what} is out of range")

    def apply(self, op: Op, place: str, *operands: Typed | Constant) -> Typed:
        """One of our own operators or functions on these operands."""
        self.spend(1, place)
        typed = [each if isinstance(each, Typed) else typed_literal(each, place) for each in operands]
        if (result := applied(Apply(op, (), place), typed, self.folding)).expr.depth > MAX_DEPTH:
            raise too_deep(place)
        return self._tables.shortened(result)

    def only_if(self, condition: Typed, value: Typed, place: str, reason: str) -> Typed:
        """The value, which it is an error to use where the condition is false."""
        if self._tables.always_holds(condition.expr):
            return value
        undefined = Undefined(reason, Literal(False if value.type == Type.BOOL else 0), place)
        return self.apply(Op.IF, place, condition, value, Typed(undefined, value.type))

    def checked_index(self, index: Typed, length: int, place: str) -> Typed:
        index = self.as_kind("int", index, place, "an index")
        fits = self.apply(
            Op.AND, place, self.apply(Op.AT_LEAST, place, index, 0), self.apply(Op.LESS, place, index, length)
        )
        return self.only_if(fits, index, place, f"an index is outside its array, which has {length} entries")

    def spend(self, steps: int, place: str) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise LimitError(f"{place}: with its functions, arrays and synchronisation written out, this is too large")

    def _value(self, json: Any, context: _Context) -> Value:
        if isinstance(json, str):
            return self._named(json, context)
        if isinstance(json, int | Fraction):
            return typed_literal(json, context.place)
        if not isinstance(json, dict):
            raise context.error("an operand is missing, or is no expression")
        if "op" not in json:
            if (name := _NAMED_NUMBERS.get(str(json.get("constant")))) is None:
                raise context.error(f"an expression with the keys {', '.join(json) or 'none'} is not supported")
            return typed_literal(transcendental(name), context.place)
        self._depth += 1
        try:
            if self._depth > MAX_DEPTH:
                raise too_deep(context.place)
            return self._operation(str(json["op"]), json, context)
        finally:
            self._depth -= 1

    def _scalar(self, json: Any, context: _Context) -> Typed:
        if isinstance(value := self._value(json, context), list):
            raise context.error("there is an array where a single value is needed")
        return value

    def _named(self, name: str, context: _Context) -> Value:
        scope, slots = context.scope, context.valuation.slots

        def content(slot: str) -> Typed:
            if slot not in slots:
                raise context.error(f"the variable {name} cannot be used here")
            return slots[slot]

        if name in scope.values:
            return scope.values[name]
        if name not in scope.variables:
            raise context.error(f"{name} is not a variable or a constant")
        return mapped(content, context.place, scope.variables[name])

    def _operation(self, op: str, json: dict[str, Any], context: _Context) -> Value:
        place = context.place
        match op:
            case "∧" | "∨" | "⇒":
                return self._connected(op, json, context)
            case "=" | "≠":
                sides = (self._value(json.get(side), context) for side in ("left", "right"))
                tests = list(flattened(mapped(lambda *pair: self.apply(BINARY[op], place, *pair), place, *sides)))
                connective = Op.AND if op == "=" else Op.OR
                return tests[0] if len(tests) == 1 else self.apply(connective, place, op == "=", *tests)
            case _ if op in BINARY and (op != "-" or "left" in json):
                return self.apply(BINARY[op], place, *[self._scalar(json.get(k), context) for k in ("left", "right")])
            case _ if op in (*UNARY, "abs", "sgn", "trc", "exp", "sin", "cos"):
                return self._unary(op, self._scalar(json.get("exp"), context), place)
            case "ite":
                test = self.as_kind("bool", self._scalar(json.get("if"), context), place, "a condition")
                if isinstance(test.expr, Literal):  # The other arm may be a call that never ends.
                    return self._value(json.get("then" if test.expr.value else "else"), context)
                yes, no = [self._value(json.get(arm), context) for arm in ("then", "else")]
                return self._chosen(test, yes, no, place)
            case "av" if isinstance(elements := json.get("elements"), list):
                return [self._value(each, context) for each in elements]
            case "ac":
                return self._constructed(json, context)
            case "aa":
                return self._entry(
                    self._value(json.get("exp"), context), self._scalar(json.get("index"), context), place
                )
            case "call":
                return self._called(json, context)
        raise context.error(f'the operator "{op}" is not supported here')

    def _connected(self, op: str, json: dict[str, Any], context: _Context) -> Typed:
        """One node for a whole conjunction or disjunction. What follows a decisive constant is not looked at."""
        operands, pending = [], [json.get("right"), json.get("left")]
        while pending:
            if isinstance(item := pending.pop(), dict) and item.get("op") == op != "⇒":
                pending += [item.get("right"), item.get("left")]
                continue
            operands.append(self._scalar(item, context))
            if pending and value_of(operands[-1].expr) is (op == "∨"):
                return typed_literal(op != "∧", context.place)
        return self.apply(BINARY[op], context.place, *operands)

    def _unary(self, op: str, x: Typed, place: str) -> Typed:
        def apply(name: Op, *operands: Typed | Constant) -> Typed:
            return self.apply(name, place, *operands)

        if op in UNARY:
            return apply(UNARY[op], x)
        self.as_kind("double", x, place, f"the operand of {op}")
        match op:
            case "abs":
                return apply(Op.MAX, x, apply(Op.NEGATIVE, x))
            case "sgn":
                return apply(Op.IF, apply(Op.GREATER, x, 0), 1, apply(Op.IF, apply(Op.LESS, x, 0), -1, 0))
            case "trc":
                return apply(Op.IF, apply(Op.AT_LEAST, x, 0), apply(Op.FLOOR, x), apply(Op.CEIL, x))
            case "exp":
                return apply(Op.POW, transcendental("const_e"), x)
        return Typed(self._tabulated(op, x.expr, place), Type.DOUBLE)

    def _tabulated(self, function: str, operand: Expr, place: str) -> Expr:
        """A table of ``sin`` or ``cos``, which the hosts lack, over all values of the operand's variables."""
        if isinstance(operand, Literal):
            return Literal(transcendental(function, operand.value), place)
        ranges = Ranges(self._variables)
        grid = Grid(names_in(operand), ranges)
        if not grid.is_usable or len(grid.points()) > _LARGEST_TABLE or ranges.may_fail(operand):
            raise InputError(
                f"{place}: {function} is supported only where its operand is defined on all values of its variables, "
                f"and those are at most {_LARGEST_TABLE:,}"
            )
        operands = grid.values(operand, grid.points(), exact=True).tolist()
        self.spend(len(operands), place)
        return grid.lookup(grid.points(), [transcendental(function, each) for each in operands])

    def _chosen(self, test: Typed, yes: Value, no: Value, place: str) -> Value:
        return mapped(lambda *arms: self.apply(Op.IF, place, test, *arms), place, yes, no)

    def _constructed(self, json: dict[str, Any], context: _Context) -> Value:
        place, what = context.place, "the length of an array"
        given = self.as_kind("int", self._scalar(json.get("length"), context), place, what)
        if not 0 <= (length := int(constant_value("int", given.expr, place, what))) <= _LONGEST_ARRAY:
            raise context.error(f"{what} must be between 0 and {_LONGEST_ARRAY:,}")
        self.spend(length, place)
        scopes = (context.scope.with_values({str(json.get("var")): typed_literal(at, place)}) for at in range(length))
        return [self._value(json.get("exp"), context._replace(scope=scope)) for scope in scopes]

    def _entry(self, array: Value, index: Typed, place: str) -> Value:
        """The entry of an array at an index, as a binary search whose first comparison checks that index."""
        if not isinstance(array, list) or not array:
            raise InputError(f"{place}: only an array with entries can have an index")
        checked = self.checked_index(index, len(array), place)
        if isinstance(checked.expr, Literal):
            return array[int(checked.expr.value)]
        index = self.as_kind("int", index, place, "an index")

        def search(entries: list[Value], first: int, position: Typed) -> Value:
            half = len(entries) // 2
            if not half and position is not checked:
                return entries[0]
            below = search(entries[:half], first, index) if half else entries[0]
            above = search(entries[half:], first + half, index) if half else entries[0]
            return self._chosen(self.apply(Op.LESS, place, position, first + half), below, above, place)

        return search(array, 0, checked)

    def _called(self, json: dict[str, Any], context: _Context) -> Value:
        name, given, place = str(json.get("function")), json.get("args", []), context.place
        if (function := context.scope.functions.get(name)) is None:
            raise context.error(f"there is no function {name}")
        parameters = function.definition.by_name("parameters")
        if not isinstance(given, list) or len(given) != len(parameters):
            raise context.error(f"the function {name} takes {len(parameters)} arguments")
        if context.calls > _DEEPEST_CALLS:
            raise context.error(f"the recursion of {name} is not supported: constants must end it within 200 calls")

        def in_type(declaration: Part, value: Value, what: str) -> Value:
            declared = declaration.at("type")
            return mapped(lambda each: self.as_declared(declared, function.scope, each, place, what), place, value)

        values = [self._value(each, context) for each in given]
        key = (
            id(function),
            *((type(each.value), each.value) if isinstance(each, Literal) else each for each, _ in flattened(values)),
        )
        if key not in context.valuation.calls:
            arguments = {
                parameter: in_type(declaration, value, f"the argument {parameter} of {name}")
                for (parameter, declaration), value in zip(parameters.items(), values, strict=True)
            }
            body = function.definition.at("body")
            inner = _Context(function.scope.with_values(arguments), context.valuation, body.place, context.calls + 1)
            result = self._value(body.value, inner)
            context.valuation.calls[key] = in_type(function.definition, result, f"the result of {name}")
        return context.valuation.calls[key]

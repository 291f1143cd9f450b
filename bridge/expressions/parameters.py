"""Expressions in which some constants are still names: the *open* ones, or parameters."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from bridge.expressions.constants import Constant, transcendental
from bridge.expressions.folding import Folding
from bridge.expressions.nodes import Apply, Expr, Filter, Literal, Name
from bridge.expressions.operators import Op
from bridge.expressions.places import Where, located
from bridge.expressions.trees import names_in, node, op_of, value_of, walk
from ubacore.errors import InputError

_SMOOTH = frozenset({Op.NEGATIVE, Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE, Op.POW, Op.LOG, Op.IF})


class NotConstantError(InputError):
    """The expression at that `place` must be constant, but has that `name` in it."""

    def __init__(self, place: Where, message: str, name: str = "") -> None:
        super().__init__(located(place, message))
        self.place, self.name = place, name

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return InputError, self.args


@dataclass(frozen=True)
class Opening:
    """Which constants stay open when a model is bound."""

    names: frozenset[str] = frozenset()
    values: Mapping[str, Constant] = field(default_factory=dict)
    """With its value here, an open constant that is defined by other open ones still follows them."""

    def is_open(self, expr: Expr) -> bool:
        """Whether it is a constant expression that has an open constant."""
        return bool(self.names) and bool(used := names_in(expr)) and all(each.name in self.names for each in used)

    def constant(self, name: str, definition: Expr | None, place: Where) -> Expr | None:
        """What a constant with this resolved definition stands for; None if that is just its value."""
        follows = definition is not None and self.is_open(definition)
        if name not in self.names:
            return definition if follows else None
        if definition is None or not follows or name not in self.values:
            return Name(name, place)
        return node(Op.ADD, definition, node(Op.SUBTRACT, Name(name, place), self.values[name]))


def open_in(expr: Expr, names: Collection[str]) -> list[str]:
    return list(dict.fromkeys(each.name for each in names_in(expr) if each.name in names))


def closed(expr: Expr, values: Mapping[str, Constant], exact: bool) -> Expr:
    """The expression with these values for its open constants. A part without any stays the same node."""
    folding, known = Folding(exact), dict[Expr, Expr]()

    def of(each: Expr) -> Expr:
        if isinstance(each, Name) and each.name in values:
            return Literal(values[each.name], each.place)
        if each not in known:
            new = each.with_args([of(arg) for arg in each.args])
            known[each] = folding.folded(new, new.args) if isinstance(new, Apply) and new is not each else new
        return known[each]

    return of(expr)


def rough_uses(expr: Expr, names: Collection[str]) -> Iterator[tuple[str, Expr]]:
    """Each open constant that stands where there is no derivative, with the outermost node that it stands under."""

    def is_smooth(each: Expr) -> bool:
        return op_of(each) in _SMOOTH or isinstance(each, Name | Filter)

    for each in walk(expr, is_smooth):
        if not is_smooth(each):
            yield from ((name, each) for name in open_in(each, names))


def partial_derivative(expr: Apply, index: int) -> Expr:
    """The derivative of arithmetic by one of its operands."""
    first, last = expr.args[0], expr.args[-1]

    def logarithm(of: Expr) -> Expr:
        return node(Op.LOG, of, transcendental("const_e"))

    match expr.op, index:
        case (Op.ADD, _) | (Op.SUBTRACT, 0):
            return Literal(1)
        case Op.NEGATIVE | Op.SUBTRACT, _:
            return Literal(-1)
        case Op.MULTIPLY, _:
            return expr.args[1 - index]
        case Op.DIVIDE, 0:
            return node(Op.DIVIDE, 1, last)
        case Op.DIVIDE, _:
            return node(Op.NEGATIVE, node(Op.DIVIDE, expr, last))
        case Op.POW, 0:
            power = node(Op.MULTIPLY, last, node(Op.POW, first, node(Op.SUBTRACT, last, 1)))
            return node(Op.IF, node(Op.EQUAL, last, 0), 0, power)
        case Op.POW, _:
            return node(Op.MULTIPLY, expr, logarithm(first))
        case _:
            assert expr.op is Op.LOG
            above = node(Op.NEGATIVE, expr) if index else Literal(1)
            return node(Op.DIVIDE, above, node(Op.MULTIPLY, expr.args[index], logarithm(last)))


def derivative(expr: Expr, name: str) -> Expr:
    """The derivative of a plain expression by an open constant that has no rough use in it."""
    known: dict[Expr, Expr] = {}

    def of(each: Expr) -> Expr:
        if each not in known:
            known[each] = worked_out(each)
        return known[each]

    def worked_out(each: Expr) -> Expr:
        if not isinstance(each, Apply) or each.op not in _SMOOTH:
            return Literal(int(isinstance(each, Name) and each.name == name))
        if each.op is Op.IF:
            yes, no = map(of, each.args[1:])
            return yes if value_of(yes) == value_of(no) == 0 else node(Op.IF, each.args[0], yes, no)
        inner = [(index, of(arg)) for index, arg in enumerate(each.args) if value_of(of(arg)) != 0]
        terms = [_product(partial_derivative(each, index), its) for index, its in inner]
        return node(Op.ADD, *terms) if len(terms) > 1 else terms[0] if terms else Literal(0)

    return of(expr)


def _product(first: Expr, second: Expr) -> Expr:
    return second if value_of(first) == 1 else first if value_of(second) == 1 else node(Op.MULTIPLY, first, second)

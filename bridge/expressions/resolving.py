"""*Resolving* an expression: writing out its definitions, checking its types and computing its constant parts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bridge.expressions.constants import Constant
from bridge.expressions.folding import Folding
from bridge.expressions.nodes import Apply, Expr, Hint, Label, Literal, Name, Undefined
from bridge.expressions.operators import Op, Type
from bridge.expressions.places import Where
from bridge.expressions.trees import connected


class Typed(NamedTuple):
    expr: Expr
    type: Type


def typed_literal(value: Constant, place: Where) -> Typed:
    kind = Type.BOOL if isinstance(value, bool) else Type.INT if isinstance(value, int) else Type.DOUBLE
    return Typed(Literal(value, place), kind)


def applied(written: Apply, operands: Sequence[Typed], folding: Folding, constant: str = "") -> Typed:
    """The operator of that node on other operands. `constant` is the one that is being defined."""
    args, types = zip(*operands, strict=True)
    if Type.UNKNOWN in types:
        return Typed(written.with_args(args), Type.UNKNOWN)
    written.require_types([each is Type.BOOL for each in types])
    return Typed(_simplified(folding.folded(written, args, constant)), written.op.rule.result(types))


def _simplified(expr: Expr) -> Expr:
    """The expression without the operands that a constant makes needless."""
    match expr:
        case Apply(Op.IF, (Literal(holds), yes, no)):
            return yes if holds else no
        case Apply(Op.IMPLIES, (Literal(holds), consequence)):
            return consequence if holds else Literal(True, expr.place)
        case Apply(Op.AND | Op.OR as op, args) if any(isinstance(arg, Literal) for arg in args):
            return connected(op, args)
    return expr


class Resolver:
    """The one resolver. As it is, it knows no name; models and properties bring their names and limits."""

    constant = ""
    """The constant that is being defined, for notes."""

    def __init__(self, folding: Folding) -> None:
        self.folding = folding
        self._depth, self._known, self._active = 0, dict[tuple[type, str], Typed](), set[tuple[type, str]]()

    def named(self, use: Name | Label) -> Typed:
        """What a name stands for. A definition goes through `expanded`."""
        return Typed(use, Type.UNKNOWN)

    def applied(self, written: Apply, operands: Sequence[Typed]) -> Typed:
        return applied(written, operands, self.folding, self.constant)

    def checked(self, expr: Expr) -> Expr:
        """Any other node of a property, once its parts are resolved."""
        return expr

    def require_within(self, depth: int, size: int, place: Where) -> None:
        """Refuse a tree of that depth and size."""

    def resolve(self, expr: Expr) -> Typed:
        if isinstance(expr, Literal):
            return typed_literal(expr.value, expr.place)
        self._depth += 1
        try:
            self.require_within(self._depth, 0, expr.place)
            match expr:
                case Name() | Label():
                    result = self.named(expr)
                case Apply(args=args):
                    result = self.applied(expr, [self.resolve(arg) for arg in args])
                case Hint() | Undefined():
                    result = Typed(expr, self.resolve(expr.args[0]).type)
                case _:
                    parts = [self.resolve(arg).expr for arg in expr.args]
                    result = Typed(self.checked(expr.with_args(parts)), Type.UNKNOWN)
        finally:
            self._depth -= 1
        self.require_within(result.expr.depth, result.expr.size, expr.place)
        return result

    def expanded(self, use: Name | Label, definition: Callable[[], Typed]) -> Typed:
        """The resolved `definition` of a name, which is computed only once, and must not refer to itself."""
        if (key := (type(use), use.name)) not in self._known:
            if key in self._active:
                raise use.error(f"the definition of {use.name} refers to itself")
            self._active.add(key)
            try:
                self._known[key] = definition()
            finally:
                self._active.remove(key)
        expr, kind = self._known[key]
        return Typed(Literal(expr.value, use.place) if isinstance(expr, Literal) else expr, kind)

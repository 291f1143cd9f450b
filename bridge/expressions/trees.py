"""Building trees of nodes, looking through them, and the limits on their size."""

import sys
from collections.abc import Callable, Iterator, Sequence

from bridge.expressions.constants import Constant
from bridge.expressions.nodes import Apply, Expr, Hint, Literal, Name, Plain, Query
from bridge.expressions.operators import Op
from bridge.expressions.places import Where
from ubacore import Limits


def node(op: Op, *args: Expr | Constant) -> Apply:
    """An operator on trees and constants, in the place of the first."""
    operands = tuple(Literal(arg) if isinstance(arg, Constant) else arg for arg in args)
    return Apply(op, operands, operands[0].place)


def rough(op: Op, *args: Expr | Constant) -> Hint:
    """A comparison or a rounding whose outcome does not depend on the last bits of its operands."""
    return Hint("rough", node(op, *args))


def negated(condition: Expr) -> Expr:
    return Literal(not condition.value) if isinstance(condition, Literal) else node(Op.NOT, condition)


def connected(op: Op, operands: Sequence[Expr]) -> Expr:
    """The ``&`` or the ``|`` of any number of operands, without those that a constant makes needless."""
    neutral = op is Op.AND
    kept = [each for each in operands if value_of(each) != neutral]
    if decisive := next((each for each in kept if isinstance(each, Literal)), None):
        return decisive
    return node(op, *kept) if len(kept) > 1 else kept[0] if kept else Literal(neutral)


def balanced(op: Op, terms: Sequence[Expr]) -> Expr:
    """A sum or a product, taken in pairs so that it stays shallow. It is 0 if there is no term."""
    while len(terms) > 1:
        pairs = (terms[at : at + 2] for at in range(0, len(terms), 2))
        terms = [node(op, *pair) if len(pair) > 1 else pair[0] for pair in pairs]
    return terms[0] if terms else Literal(0)


def value_of(expr: Expr | None) -> Constant | None:
    """The value of a literal, and None for any other node."""
    return expr.value if isinstance(expr, Literal) else None


def number_of(expr: Expr) -> Constant:
    """The value of what must be a literal by now, such as a bound of a resolved property."""
    assert isinstance(expr, Literal)
    return expr.value


def op_of(expr: Expr) -> Op | None:
    """The operator or function that a node applies, if it does."""
    return expr.op if isinstance(expr, Apply) else None


def as_plain(expr: Expr) -> Plain:
    """A node of a plain expression in its narrower type, so that a ``match`` need not know those of properties."""
    assert isinstance(expr, Plain)
    return expr


def conjuncts(expr: Expr) -> list[Expr]:
    return [each for arg in expr.args for each in conjuncts(arg)] if op_of(expr) is Op.AND else [expr]


def walk(root: Expr, descend: Callable[[Expr], bool] = lambda _: True) -> Iterator[Expr]:
    """Each node once, outermost first, going below only those that `descend` accepts."""
    seen, stack = set(), [root]
    while stack:
        if (expr := stack.pop()) not in seen:
            seen.add(expr)
            yield expr
            if descend(expr):
                stack += reversed(expr.args)


def names_in(root: Expr) -> list[Name]:
    return [each for each in walk(root) if isinstance(each, Name)]


def queries_in(root: Expr) -> list[Query]:
    return [each for each in walk(root, lambda each: each.has_query) if isinstance(each, Query)]


def allow_depth(depth: int) -> None:
    """Make room on Python's stack for recursion over trees of that depth."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 8 * depth))


def require_size(depth: int, size: int, place: Where, limits: Limits) -> None:
    """Refuse a property that is too deep or too large, and make room on the stack for any other."""
    if depth > limits.nesting:
        raise limits.exceeded("nesting", f"{place}: the nesting")
    if size > 1000 * limits.nesting:  # Definitions can double it at each level.
        raise limits.exceeded("nesting", f"{place}: the size of this expression, in thousands of operators,")
    allow_depth(2 * depth)

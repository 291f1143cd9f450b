"""Properties as trees."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from bridge.properties.places import Place, located
from ubacore import Limits
from ubacore.errors import InputError

Constant = bool | int | Fraction | float
"""A `float` is infinite or NaN."""

TEMPORAL = frozenset({"X", "F", "G", "U", "W", "R", "hoa", "||"})
QUERIES = frozenset({"P", "host", "filter"})
CONNECTIVES = frozenset({"!", "&", "|", "=>", "<=>"})
COMPARISONS = frozenset({"=", "!=", "<", "<=", ">", ">="})
FUNCTIONS = {"min": None, "max": None, "floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2}
"""With their numbers of arguments, where those are fixed."""
ONLY = "only"
"""The kind of the old filter ``{x=1}``, which means the same as ``filter(state, …)``."""
STEPS = "steps"
"""The *reference* of a bound that counts steps even in a CTMC. The others are "", and a reward's selector in braces."""
DISCOUNTED = "Cdiscount"
"""The measure of a discounted reward. Its operands are the factor, and perhaps a bound."""
_NOT_PLAIN = TEMPORAL | QUERIES | {"label", "bound", "reward"}


@dataclass(eq=False, slots=True)
class Expr:
    """A node; equal only to itself, and never changed.

    ====================  ==========================================  ==========================
    op                    args                                        value
    ====================  ==========================================  ==========================
    literal, name, label                                              the constant, or the name
    ``! & + < neg ?`` …   the operands
    call                  the arguments                               the function
    ``X F G U W R``       the operands, then perhaps a ``bound``
    bound                 one or two limits                           (comparison or "[]", reference)
    bound                 several bounds, which must all hold         (",", "")
    hoa                   the mapped state formulas                   (file, their propositions)
    ``||``                the event and the condition
    P, host               the operand, then perhaps a threshold       (head such as R{"a"}, comparison or "=?")
    reward                perhaps a limit, a discount or a ``bound``  ``S``, ``C<=``, ``I=`` …
    filter                the operand, then perhaps the states        min, forall, …
    hint                  an expression, whose value it has           how to write it for a host
    undefined             a literal of its type                       why it is an error to evaluate this
    ====================  ==========================================  ==========================
    """

    op: str
    args: tuple["Expr", ...] = ()
    value: Any = None
    place: Place | str = ""
    is_path: bool = field(init=False)
    """Whether it has a temporal operator that no query binds."""
    is_plain: bool = field(init=False)
    """Whether it is made of variables and constants alone."""
    has_query: bool = field(init=False)
    depth: int = field(init=False)
    size: int = field(init=False)

    def __post_init__(self) -> None:
        is_path, has_query, is_plain = self.op in TEMPORAL, self.op in QUERIES, self.op not in _NOT_PLAIN
        depth = size = 0
        for arg in self.args:
            if not arg.is_plain:
                is_path, has_query, is_plain = is_path or arg.is_path, has_query or arg.has_query, False
            depth, size = max(depth, arg.depth), size + arg.size
        self.is_path, self.has_query, self.is_plain = is_path and self.op not in ("P", "host"), has_query, is_plain
        self.depth, self.size = depth + 1, size + 1

    def with_args(self, args: list["Expr"]) -> "Expr":
        return self if args == list(self.args) else Expr(self.op, tuple(args), self.value, self.place)

    @property
    def bound(self) -> "Expr | None":
        return self.args[-1] if self.args and self.args[-1].op == "bound" and self.op != "bound" else None

    @property
    def operands(self) -> tuple["Expr", ...]:
        return self.args[:-1] if self.bound else self.args

    def error(self, message: str) -> InputError:
        return InputError(located(self.place, message))

    def __repr__(self) -> str:
        return f"Expr({self.op}, {self.value!r})"


def literal(value: Constant, place: Place | str = "") -> Expr:
    return Expr("literal", (), value, place)


def node(op: str, *args: Expr | int | Fraction) -> Expr:
    """An operator or a function on trees and numbers."""
    operands = tuple(arg if isinstance(arg, Expr) else literal(arg) for arg in args)
    return (
        Expr("call", operands, op, operands[0].place)
        if op in FUNCTIONS
        else Expr(op, operands, None, operands[0].place)
    )


def joined_bounds(bounds: list[Expr]) -> Expr:
    return bounds[0] if len(bounds) == 1 else Expr("bound", tuple(bounds), (",", ""), bounds[0].place)


def single_bounds(bound: Expr | None) -> tuple[Expr, ...]:
    return () if bound is None else bound.args if bound.value[0] == "," else (bound,)


def walk(root: Expr, descend: Callable[[Expr], bool] = lambda _: True) -> Iterator[Expr]:
    """Each node once, outermost first, going below only those that `descend` accepts."""
    seen, stack = set(), [root]
    while stack:
        if (expr := stack.pop()) not in seen:
            seen.add(expr)
            yield expr
            if descend(expr):
                stack += reversed(expr.args)


def require_depth(depth: int, place: Place | str, limits: Limits) -> None:
    """Refuse nesting past the limit, and make room on the stack for any other."""
    if depth > limits.nesting:
        raise limits.exceeded("nesting", f"{place}: the nesting")
    allow_depth(depth)


def allow_depth(depth: int) -> None:
    """Make room on Python's stack for recursion over trees of that depth."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 8 * depth))


def require_size(expr: Expr, limits: Limits) -> None:
    """Definitions that use each other twice can double a tree's size at each level, so that is limited too."""
    require_depth(expr.depth, expr.place, limits)
    if expr.size > 1000 * limits.nesting:
        raise limits.exceeded("nesting", f"{expr.place}: the size of this expression, in thousands of operators,")

"""Properties as trees."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from ubacore.errors import InputError
from ubacore.options import Limits

Constant = bool | int | Fraction

TEMPORAL = frozenset({"X", "F", "G", "U", "W", "R", "hoa", "||"})
QUERIES = frozenset({"P", "host", "filter"})
CONNECTIVES = frozenset({"!", "&", "|", "=>", "<=>"})
COMPARISONS = frozenset({"=", "!=", "<", "<=", ">", ">="})


@dataclass(eq=False)
class Expr:
    """A node; equal only to itself, and never changed.

    ====================  ==========================================  ==========================
    op                    args                                        value
    ====================  ==========================================  ==========================
    literal, name, label                                              the constant, or the name
    ``! & + < neg ?`` …   the operands
    call                  the arguments                               the function
    ``X F G U W R``       the operands, then perhaps a ``bound``
    bound                 one or two limits                           (comparison or "[]", reward or "")
    hoa                   the mapped state formulas                   (file, their propositions)
    ``||``                the event and the condition
    P, host               the operand, then perhaps a threshold       (head such as R{"a"}, comparison or "=?")
    reward                perhaps a bound                             ``S``, ``C<=``, ``I=`` …
    filter                the operand, then perhaps the states        min, forall, …
    ====================  ==========================================  ==========================
    """

    op: str
    args: tuple["Expr", ...] = ()
    value: Any = None
    place: str = ""
    is_path: bool = field(init=False)
    """Whether it has a temporal operator that no query binds."""
    is_plain: bool = field(init=False)
    """Whether it is made of variables and constants alone."""
    has_query: bool = field(init=False)
    depth: int = field(init=False)
    size: int = field(init=False)

    def __post_init__(self) -> None:
        args = self.args
        self.is_path = self.op in TEMPORAL or (self.op not in ("P", "host") and any(arg.is_path for arg in args))
        self.has_query = self.op in QUERIES or any(arg.has_query for arg in args)
        special = self.is_path or self.has_query or self.op in ("label", "bound", "reward")
        self.is_plain = not special and all(arg.is_plain for arg in args)
        self.depth = 1 + max((arg.depth for arg in args), default=0)
        self.size = 1 + sum(arg.size for arg in args)

    def with_args(self, args: list["Expr"]) -> "Expr":
        return self if args == list(self.args) else replace(self, args=tuple(args))

    @property
    def bound(self) -> "Expr | None":
        return self.args[-1] if self.args and self.args[-1].op == "bound" else None

    @property
    def operands(self) -> tuple["Expr", ...]:
        return self.args[:-1] if self.bound else self.args

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}" if self.place else message)

    def __repr__(self) -> str:
        return f"Expr({self.op}, {self.value!r})"


def literal(value: Constant, place: str = "") -> Expr:
    return Expr("literal", (), value, place)


def walk(root: Expr, descend: Callable[[Expr], bool] = lambda _: True) -> Iterator[Expr]:
    """Each node once, outermost first, going below only those that `descend` accepts."""
    seen, stack = set(), [root]
    while stack:
        if (expr := stack.pop()) not in seen:
            seen.add(expr)
            yield expr
            if descend(expr):
                stack += reversed(expr.args)


def require_depth(depth: int, place: str, limits: Limits) -> None:
    """Refuse nesting past the limit, and make room on the stack for any other."""
    if depth > limits.nesting:
        raise limits.exceeded("nesting", f"{place}: the nesting")
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 8 * depth))


def require_size(expr: Expr, limits: Limits) -> None:
    """Definitions that use each other twice can double a tree's size at each level, so that is limited too."""
    require_depth(expr.depth, expr.place, limits)
    if expr.size > 1000 * limits.nesting:
        raise limits.exceeded("nesting", f"{expr.place}: the size of this expression, in thousands of operators,")

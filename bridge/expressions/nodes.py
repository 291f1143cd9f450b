"""The nodes of an expression or a property. `Expr` is any of them, to be taken apart with ``match``."""

import typing
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from bridge.expressions.constants import Constant
from bridge.expressions.operators import Op
from bridge.expressions.places import Where, located
from ubacore.errors import InputError

TemporalKind = typing.Literal["X", "F", "G", "U", "W", "R", "Y", "Z", "O", "H", "S", "T"]
QueryKind = typing.Literal["P", "R", "S", "T", "LRA", "E", "A"]
Counted = typing.Literal["time", "steps", "reward"]
ONLY = "only"
"""The kind of the old filter ``{x=1}``, which means the same as ``filter(state, …)``."""


class Node:
    """What all nodes have. A node is equal only to itself, and is never changed."""

    parts: ClassVar[tuple[str, ...]] = ()
    """The fields that hold other nodes."""
    args: tuple["Expr", ...] = ()
    """All of those nodes."""
    place: Where
    is_plain = True
    """Whether it is made of variables and constants alone."""
    is_path = False
    """Whether it has a temporal operator that no query binds."""
    has_query = False
    depth = size = 1

    def _take_in(self, args: tuple["Expr", ...]) -> None:
        depth = size = 0
        for arg in args:
            depth, size = max(depth, arg.depth), size + arg.size
            if not arg.is_plain:
                self.is_plain, self.has_query = False, self.has_query or arg.has_query
                self.is_path = self.is_path or (arg.is_path and not isinstance(self, Query))
        self.args, self.depth, self.size = args, depth + 1, size + 1

    def with_args(self, args: Sequence["Expr"]) -> Self:
        """The same node with others in the place of its `args`."""
        if tuple(args) == self.args:
            return self
        new, old = iter(args), {name: getattr(self, name) for name in self.parts}
        parts = {
            name: tuple(next(new) for _ in part) if isinstance(part, tuple) else part and next(new)
            for name, part in old.items()
        }
        return replace(self, **parts)  # type: ignore[type-var]

    def error(self, message: str) -> InputError:
        return InputError(located(self.place, message))


class _Compound(Node):
    def __post_init__(self) -> None:
        parts = (part if isinstance(part := getattr(self, name), tuple) else [part] for name in self.parts)
        self._take_in(tuple(each for part in parts for each in part if each is not None))


@dataclass(eq=False)
class Literal(Node):
    value: Constant
    place: Where = ""


@dataclass(eq=False)
class Name(Node):
    """A variable, a constant or a formula."""

    name: str
    place: Where = ""


@dataclass(eq=False)
class Apply(Node):
    """An operator or a function on its operands."""

    op: Op
    args: tuple["Expr", ...]
    place: Where = ""

    def __post_init__(self) -> None:
        self._take_in(self.args)

    def with_args(self, args: Sequence["Expr"]) -> "Apply":
        return self if tuple(args) == self.args else Apply(self.op, tuple(args), self.place)

    def require_types(self, booleans: Sequence[bool]) -> None:
        """Raise an error unless the operands fit. `booleans` tells for each whether it is a Boolean."""
        if not self.op.rule.accepts(booleans):
            raise self.error(f"{self.op.symbol!r} needs {self.op.rule.wanted}")


@dataclass(eq=False)
class Hint(_Compound):
    """The value of its operand, with advice on writing that for a host.

    A *rough* comparison or rounding does not depend on the last bits of its operands. A *wide* integer is an operand of
    a result that may not fit PRISM's 32 bits.
    """

    kind: typing.Literal["rough", "wide"]
    operand: "Expr"
    place: Where = ""
    parts = ("operand",)


@dataclass(eq=False)
class Undefined(_Compound):
    """What it is an error to evaluate, for that reason. Its `stand_in` has its type."""

    reason: str
    stand_in: Literal
    place: Where = ""
    parts = ("stand_in",)


# Only properties have the following.


@dataclass(eq=False)
class Label(Node):
    name: str
    place: Where = ""
    is_plain = False


@dataclass(eq=False)
class Bound(_Compound):
    """A comparison with one limit, or without a comparison the interval between two. Time in a DTMC is steps."""

    comparison: Op | None
    limits: tuple["Expr", ...]
    counts: Counted = "time"
    selector: str = ""
    """What stands in the braces of a reward."""
    place: Where = ""
    parts, is_plain = ("limits",), False


@dataclass(eq=False)
class Temporal(_Compound):
    """A temporal operator, within all of its bounds."""

    kind: TemporalKind
    operands: tuple["Expr", ...]
    bounds: tuple[Bound, ...] = ()
    place: Where = ""
    parts, is_plain, is_path = ("operands", "bounds"), False, True


@dataclass(eq=False)
class Hoa(_Compound):
    """An automaton in a file, with the meanings of some of its propositions."""

    file: str
    propositions: tuple[str, ...]
    meanings: tuple["Expr", ...]
    place: Where = ""
    parts, is_plain, is_path = ("meanings",), False, True


@dataclass(eq=False)
class Conditional(_Compound):
    """The operator ``event || condition``."""

    event: "Expr"
    condition: "Expr"
    place: Where = ""
    parts, is_plain, is_path = ("event", "condition"), False, True


@dataclass(eq=False)
class Cumulative(_Compound):
    """``C``: the reward that is collected within all of these bounds, perhaps with a discount for each step."""

    bounds: tuple[Bound, ...] = ()
    discount: "Expr | None" = None
    place: Where = ""
    parts, is_plain = ("discount", "bounds"), False


@dataclass(eq=False)
class Instant(_Compound):
    """``I=time``: the reward of the state at that time."""

    time: "Expr"
    place: Where = ""
    parts, is_plain = ("time",), False


@dataclass(eq=False)
class Average(Node):
    """The reward in the long run, as PRISM's ``S`` or as Storm's ``LRA`` or ``MP``."""

    spelling: str
    place: Where = ""
    is_plain = False


@dataclass(eq=False)
class Query(_Compound):
    """``P=? [ body ]`` and its kin. With a threshold it is a Boolean, as ``E`` and ``A`` always are."""

    kind: QueryKind
    body: "Expr"
    comparison: Op | None = None
    threshold: "Expr | None" = None
    selector: str = ""
    """What stands in the braces of ``R{…}``."""
    extremum: str = ""
    """The ``min`` or ``max`` that was written, which means nothing in a chain."""
    place: Where = ""
    parts, is_plain, has_query = ("body", "threshold"), False, True


@dataclass(eq=False)
class Filter(_Compound):
    """The operator ``filter(kind, operand, states)``, which without `states` is over all of them."""

    kind: str
    operand: "Expr"
    states: "Expr | None" = None
    place: Where = ""
    parts, is_plain, has_query = ("operand", "states"), False, True


Plain = Literal | Name | Apply | Hint | Undefined
"""The nodes of a plain expression."""
Measure = Cumulative | Instant | Average
"""What can stand inside ``R`` in the place of a path formula."""
Expr = Plain | Label | Bound | Temporal | Hoa | Conditional | Measure | Query | Filter

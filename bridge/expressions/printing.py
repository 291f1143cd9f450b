"""Trees as text that both hosts read alike, thanks to brackets everywhere."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import assert_never

from bridge.expressions import nodes
from bridge.expressions.constants import Constant, nearest_double, prisms_double
from bridge.expressions.nodes import Apply, Bound, Expr, Label, Literal, Name, Query
from bridge.expressions.operators import Op

Override = Callable[[Expr], str | None]


def constant_text(value: Constant) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return "(0/0)" if value != value else "(1/0)" if value > 0 else "(-1/0)"
    if value < 0:
        return f"(-{constant_text(-value)})"
    if isinstance(value, int):
        return str(value) if value < 10**4000 else f"{value:#x}"  # Python refuses longer decimals.
    if max(value.numerator, value.denominator) >= 2**31:  # PRISM's integers have 32 bits.
        return repr(float(min(value, Fraction(10**308))))
    return repr(float(value)) if Fraction(repr(float(value))) == value else f"({value.numerator}/{value.denominator})"


def to_text(expr: Expr, override: Override = lambda _: None) -> str:
    """The text of a tree, where `override` may give that of any node. Keys of stored ``--csv`` rows depend on it."""
    if (text := override(expr)) is not None:
        return text
    args = [to_text(arg, override) for arg in expr.args]
    match expr:
        case Literal(value):
            return constant_text(value)
        case Name(name):
            return name
        case Label(name):
            return f'"{name}"'
        case Apply(op):
            return operation_text(op, args)
        case nodes.Hint():
            return args[0]
        case nodes.Undefined():
            return "undefined"
        case nodes.Temporal(kind, operands):
            *left, right = args[: len(operands)]
            return f"({' '.join([*left, kind + ','.join(args[len(operands) :]), right])})"
        case Bound(comparison, _, counts, selector):
            prefix = {"time": "", "steps": " steps", "reward": f"{{{selector}}}" if selector else " rew"}[counts]
            return prefix + (comparison.symbol + args[0] if comparison else f"[{','.join(args)}]")
        case nodes.Hoa(file, propositions):
            mappings = (f', "{name}" -> {arg}' for name, arg in zip(propositions, args, strict=True))
            return f'HOA: {{"{file}"{"".join(mappings)}}}'
        case nodes.Conditional():
            return f"({args[0]} || {args[1]})"
        case nodes.Cumulative(bounds, discount):
            bounded = "C" + ",".join(args[1:] if discount else args)
            return f"{bounded}{' ' if bounds else ''}discount={args[0]}" if discount else bounded
        case nodes.Instant():
            return f"I={args[0]}"
        case nodes.Average(spelling):
            return spelling
        case Query(body=body):
            return query_text(expr, unbracketed(args[0]) if body.is_path else args[0], override)
        case nodes.Filter(kind):
            return f"filter({', '.join(['state' if kind == nodes.ONLY else kind, *args])})"
        case _:
            assert_never(expr)


def operation_text(op: Op, args: Sequence[str]) -> str:
    if op.is_function:
        return f"{op.symbol}({', '.join(args)})"
    if op is Op.IF:
        return f"({args[0]} ? {args[1]} : {args[2]})"
    return f"({op.symbol}{args[0]})" if op.arity == 1 else f"({f' {op.symbol} '.join(args)})"


def query_text(query: Query, body: str, override: Override = lambda _: None) -> str:
    """The text of a query with that of another body."""
    head = query.kind + (f"{{{query.selector}}}" if query.selector else "") + query.extremum
    if query.comparison and query.threshold:
        return f"{head}{query.comparison.symbol}{to_text(query.threshold, override)} [ {body} ]"
    return f"{head}{'' if query.kind in ('E', 'A') else '=?'} [ {body} ]"


def identity(expr: Expr) -> str:
    """A text that two trees share only if they mean the same. `to_text` would round long fractions."""

    def in_full(each: Expr) -> str | None:
        if not isinstance(each, Literal) or not isinstance(value := each.value, Fraction):
            return None
        if max(abs(value.numerator), value.denominator) < 2**31 and prisms_double(value) == nearest_double(value):
            return None
        if Fraction(10**-308) < abs(value) < 10**308 and Fraction(repr(prisms_double(value))) == value:
            return None
        return f"({prisms_double(value)!r} ~ {value.numerator:#x}/{value.denominator:#x})"

    return to_text(expr, in_full)


def unbracketed(text: str) -> str:
    """The text of a compound formula without its outer brackets."""
    return text[1:-1] if text.startswith("(") else text

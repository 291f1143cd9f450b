"""Trees as text that both hosts read alike, thanks to brackets everywhere."""

from collections.abc import Callable
from fractions import Fraction

from bridge.properties.arithmetic import nearest_double, prisms_double
from bridge.properties.syntax import DISCOUNTED, ONLY, STEPS, Constant, Expr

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
    """`override` may give the text of any node."""
    if (text := override(expr)) is not None:
        return text
    args = [to_text(arg, override) for arg in expr.args]
    bound = args.pop() if expr.bound else ""
    match expr.op:
        case "literal":
            return constant_text(expr.value)
        case "name":
            return expr.value
        case "label":
            return f'"{expr.value}"'
        case "!" | "neg":
            return f"({'!' if expr.op == '!' else '-'}{args[0]})"
        case "?":
            return f"({args[0]} ? {args[1]} : {args[2]})"
        case "call":
            return f"{expr.value}({', '.join(args)})"
        case "filter":
            return f"filter({', '.join(['state' if expr.value == ONLY else expr.value, *args])})"
        case "undefined":
            return "undefined"
        case "hint":
            return args[0]
        case "X" | "F" | "G":
            return f"({expr.op}{bound} {args[0]})"
        case "bound":
            comparison, reference = expr.value
            if comparison == ",":
                return ",".join(args)
            prefix = {"{}": " rew", STEPS: f" {STEPS}"}.get(reference, reference)
            return prefix + (f"[{','.join(args)}]" if comparison == "[]" else comparison + args[0])
        case "reward" if expr.value == DISCOUNTED:
            return f"C{bound}{' ' if bound else ''}discount={args[0]}"
        case "reward":
            return expr.value + "".join(args) + bound
        case "hoa":
            mappings = (f', "{name}" -> {arg}' for name, arg in zip(expr.value[1], args, strict=True))
            return f'HOA: {{"{expr.value[0]}"{"".join(mappings)}}}'
        case "P" | "host":
            body = unbracketed(args[0]) if expr.args[0].is_path and expr.args[0].op != "hoa" else args[0]
            return f"{''.join([*expr.value, *args[1:]])} [ {body} ]"
    return "(" + f" {expr.op}{bound} ".join(args) + ")"


def identity(expr: Expr) -> str:
    """Like `to_text`, which rounds long fractions, but two trees have the same text only if they mean the same."""

    def in_full(each: Expr) -> str | None:
        if each.op != "literal" or not isinstance(value := each.value, Fraction):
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

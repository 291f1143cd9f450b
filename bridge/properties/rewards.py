"""Which reward structure an operator means. Its *selector* is what stands in the braces of ``R{…}``, or nothing."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from bridge.properties.syntax import Expr

_HEAD = re.compile(r"([A-Z]*)(?:\{(.*)\})?[a-z]*", re.DOTALL)


def _parts(expr: Expr) -> tuple[str, str]:
    found = _HEAD.fullmatch(expr.value[expr.op == "bound"])
    assert found is not None
    return found[1], found[2] or ""


def operator_name(query: Expr) -> str:
    """``R`` for ``R{"time"}min``."""
    return _parts(query)[0]


def reward_selector(expr: Expr) -> str:
    """Of a query, or of a bound such as that of ``F{"time"}<=5``."""
    return _parts(expr)[1]


def uses_rewards(expr: Expr) -> bool:
    return operator_name(expr) == "R" if expr.op == "host" else expr.op == "bound" and expr.value[1].startswith("{")


def with_reward(expr: Expr, selector: str) -> Expr:
    if expr.op == "bound":
        return replace(expr, value=(expr.value[0], f"{{{selector}}}"))
    return replace(expr, value=(f"{operator_name(expr)}{{{selector}}}", expr.value[1]))


def with_numbered_rewards(expr: Expr, number_of: Callable[[Expr, str], int]) -> Expr:
    if expr.is_plain:
        return expr
    expr = expr.with_args([with_numbered_rewards(arg, number_of) for arg in expr.args])
    return with_reward(expr, str(number_of(expr, reward_selector(expr)))) if uses_rewards(expr) else expr


def selected_reward(use: Expr, selector: str, names: Sequence[str | None], *, are_ordered: bool) -> int:
    """The number, from 1, of a structure among `names`. As in PRISM, no selector means the first."""
    if not names:
        raise use.error("the model has no reward structure")
    known = ", ".join(f'"{name}"' if name else f"{number} (without a name)" for number, name in enumerate(names, 1))
    if selector.startswith('"'):
        if selector[1:-1] not in names:
            raise use.error(f"there is no reward structure {selector}; the model has {known}")
        return names.index(selector[1:-1]) + 1
    if not are_ordered and len(names) > 1:
        if not selector and "" in names:
            return names.index("") + 1
        raise use.error(f"the reward structures of this model have no order, so name one: it has {known}")
    if selector and not (selector.isascii() and selector.isdigit() and 1 <= int(selector[:9]) <= len(names)):
        raise use.error(f"there is no reward structure number {selector}; the model has {known}")
    return int(selector or 1)

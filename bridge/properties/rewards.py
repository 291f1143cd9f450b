"""Which reward structure an operator means. Its *selector* is what stands in the braces of ``R{…}``, or nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeGuard

from bridge.expressions import Bound, Expr, Query

RewardUse = Query | Bound
"""An ``R`` operator, or a bound on a reward."""


def uses_rewards(expr: Expr) -> TypeGuard[RewardUse]:
    return (isinstance(expr, Query) and expr.kind == "R") or (isinstance(expr, Bound) and expr.counts == "reward")


def with_reward(use: RewardUse, selector: str) -> RewardUse:
    return replace(use, selector=selector, extremum="") if isinstance(use, Query) else replace(use, selector=selector)


def with_numbered_rewards(expr: Expr, number_of: Callable[[RewardUse], int]) -> Expr:
    if expr.is_plain:
        return expr
    expr = expr.with_args([with_numbered_rewards(arg, number_of) for arg in expr.args])
    return with_reward(expr, str(number_of(expr))) if uses_rewards(expr) else expr


def selected_reward(use: RewardUse, names: Sequence[str | None], *, are_ordered: bool) -> int:
    """The number, from 1, of a structure among `names`. As in PRISM, no selector means the first."""
    selector = use.selector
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

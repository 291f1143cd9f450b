"""LTL formulas as shared, immutable trees.

Equal formulas are one object, so comparing and hashing take constant time, and no operation here is recursive. The
constructors reduce everything to nine operators and simplify on the way.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")
Operator = Literal["true", "atom", "not", "and", "next", "until", "timed", "previous", "since"]


class Window(NamedTuple):
    """The times at which the right side of a *timed* until counts, on a chain with rates."""

    start: Fraction
    end: Fraction


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """One operator with its operands. An until needs its right side after `low` to `high` steps, its left before.

    A since is the same with time running backwards.
    """

    operator: Operator
    operands: tuple["Formula", ...]
    name: str
    low: int
    high: int | None
    window: Window | None

    def __repr__(self) -> str:
        return f"Formula({self.operator} {self.name})"

    def __reduce__(self) -> tuple[Any, ...]:
        """The formula as a flat list for pickling. Its subformulas are shared again when it is loaded."""
        number = {formula: index for index, formula in enumerate(subformulas(self))}
        return _unpickled, ([vars(each) | {"operands": [number[g] for g in each.operands]} for each in number],)


_shared: WeakValueDictionary[tuple[Any, ...], Formula] = WeakValueDictionary()


def _make(
    operator: Operator,
    *operands: Formula,
    name: str = "",
    low: int = 0,
    high: int | None = None,
    window: Window | None = None,
) -> Formula:
    key = (operator, tuple(map(id, operands)), name, low, high, window)
    formula = _shared.get(key)
    if formula is None:
        formula = _shared[key] = Formula(operator, operands, name, low, high, window)
    return formula


def _unpickled(rows: list[dict[str, Any]]) -> Formula:
    made: list[Formula] = []
    for row in rows:
        made.append(_make(row.pop("operator"), *(made[index] for index in row.pop("operands")), **row))
    return made[-1]


TRUE = _make("true")
FALSE = _make("not", TRUE)


def atom(name: str) -> Formula:
    return _make("atom", name=name)


def negation(formula: Formula) -> Formula:
    return formula.operands[0] if formula.operator == "not" else _make("not", formula)


def conjunction(*formulas: Formula) -> Formula:
    parts = dict.fromkeys(
        part for formula in formulas for part in (formula.operands if formula.operator == "and" else (formula,))
    )
    parts.pop(TRUE, None)
    if FALSE in parts or any(part.operator == "not" and part.operands[0] in parts for part in parts):
        return FALSE
    return _make("and", *parts) if len(parts) > 1 else next(iter(parts), TRUE)


def disjunction(*formulas: Formula) -> Formula:
    return negation(conjunction(*map(negation, formulas)))


def implication(left: Formula, right: Formula) -> Formula:
    return disjunction(negation(left), right)


def equivalence(left: Formula, right: Formula) -> Formula:
    return disjunction(conjunction(left, right), conjunction(negation(left), negation(right)))


def next_(formula: Formula) -> Formula:
    if formula in (TRUE, FALSE):
        return formula
    return negation(_make("next", formula.operands[0])) if formula.operator == "not" else _make("next", formula)


def literal_next(formula: Formula) -> Formula:
    """An ``X`` that is not simplified, for where its step counts: ``X true`` collects a reward, unlike ``true``."""
    return _make("next", formula)


def until(left: Formula, right: Formula, low: int = 0, high: int | None = None) -> Formula:
    return _within("until", left, right, low, high)


def _within(operator: Operator, left: Formula, right: Formula, low: int, high: int | None) -> Formula:
    if right is FALSE or (high is not None and high < low):
        return FALSE
    if low == 0 and (high == 0 or right is TRUE or left is FALSE):
        return right
    return _make(operator, left, right, low=low, high=high)


def timed_until(left: Formula, right: Formula, window: Window) -> Formula:
    if right is FALSE or window.end < window.start:
        return FALSE
    if window.start == 0 and (window.end == 0 or right is TRUE or left is FALSE):
        return right
    return _make("timed", left, right, window=window)


def eventually(formula: Formula, low: int = 0, high: int | None = None) -> Formula:
    return until(TRUE, formula, low, high)


def always(formula: Formula, low: int = 0, high: int | None = None) -> Formula:
    return negation(eventually(negation(formula), low, high))


def release(left: Formula, right: Formula, low: int = 0, high: int | None = None) -> Formula:
    return negation(until(negation(left), negation(right), low, high))


def weak_until(left: Formula, right: Formula, low: int = 0, high: int | None = None) -> Formula:
    """``left W right`` as PRISM defines it, with bounds too: ``!((left & !right) U (!left & !right))``."""
    fails = conjunction(negation(left), negation(right))
    return negation(until(conjunction(left, negation(right)) if low else negation(right), fails, low, high))


def previous(formula: Formula) -> Formula:
    return FALSE if formula is FALSE else _make("previous", formula)


def weak_previous(formula: Formula) -> Formula:
    return negation(previous(negation(formula)))


def since(left: Formula, right: Formula, low: int = 0, high: int | None = None) -> Formula:
    return _within("since", left, right, low, high)


def once(formula: Formula, low: int = 0, high: int | None = None) -> Formula:
    return since(TRUE, formula, low, high)


def historically(formula: Formula, low: int = 0, high: int | None = None) -> Formula:
    return negation(once(negation(formula), low, high))


def trigger(left: Formula, right: Formula, low: int = 0, high: int | None = None) -> Formula:
    return negation(since(negation(left), negation(right), low, high))


FUTURE: dict[str, Callable[..., Formula]] = {"F": eventually, "G": always, "U": until, "W": weak_until, "R": release}
"""The operators by their letters, apart from ``X``. Each takes its operands and then any step bounds."""
PAST: dict[str, Callable[..., Formula]] = {
    "Y": previous,
    "Z": weak_previous,
    "O": once,
    "H": historically,
    "S": since,
    "T": trigger,
}


def subformulas(*roots: Formula) -> Iterator[Formula]:
    """Each distinct subformula once, operands first."""
    seen = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        formula, expanded = stack.pop()
        if expanded:
            yield formula
        elif formula not in seen:
            seen.add(formula)
            stack.append((formula, True))
            stack.extend((operand, False) for operand in reversed(formula.operands))


def fold(root: Formula, combine: Callable[[Formula, list[T]], T]) -> T:
    """Bottom-up evaluation: `combine` gets each subformula and the results for its operands."""
    results: dict[Formula, T] = {}
    for formula in subformulas(root):
        results[formula] = combine(formula, [results[operand] for operand in formula.operands])
    return results[root]


def atoms(root: Formula) -> tuple[str, ...]:
    return tuple(formula.name for formula in subformulas(root) if formula.operator == "atom")


def rebuilt(formula: Formula, operands: list[Formula]) -> Formula:
    """The same operator on other operands."""
    match formula.operator:
        case "not":
            return negation(*operands)
        case "and":
            return conjunction(*operands)
        case "next":
            return next_(*operands)
        case "previous":
            return previous(*operands)
        case "until" | "since":
            return _within(formula.operator, operands[0], operands[1], formula.low, formula.high)
        case "timed" if formula.window:
            return timed_until(operands[0], operands[1], formula.window)
    return formula


def is_temporal(formula: Formula) -> bool:
    """Whether its outermost operator is."""
    return formula.operator not in ("true", "atom", "not", "and")


def is_past(formula: Formula) -> bool:
    return formula.operator in ("previous", "since")


def has_past(root: Formula) -> bool:
    return any(map(is_past, subformulas(root)))


def is_bounded(formula: Formula) -> bool:
    return formula.low > 0 or formula.high is not None


def unrolled_size(root: Formula) -> int:
    """The number of ``X`` operators that `without_bounds` would add."""
    return sum(formula.low if formula.high is None else formula.high for formula in subformulas(root))


def without_bounds(root: Formula) -> Formula:
    """A formula about the future with its step bounds written out with ``X``, for tools that have none."""

    def unroll(formula: Formula, operands: list[Formula]) -> Formula:
        if not is_bounded(formula):
            return rebuilt(formula, operands)
        left, right = operands
        result = until(left, right) if formula.high is None else right
        for _ in range(formula.low, formula.high or 0):
            result = disjunction(right, conjunction(left, next_(result)))
        for _ in range(formula.low):
            result = conjunction(left, next_(result))
        return result

    return fold(root, unroll)


def with_shared_next(root: Formula) -> Formula:
    """The formula with each ``X a & X b`` as ``X (a & b)``, so that a tableau guesses one truth value, not two."""

    def gather(parts: Iterable[Formula]) -> Formula:
        levels = []
        while True:
            flat = conjunction(*parts)
            parts = flat.operands if flat.operator == "and" else (flat,)
            later = {part: operand for part in parts if (operand := after_next(part)) is not None}
            if len(later) < 2:
                break
            levels.append([part for part in parts if part not in later])
            parts = later.values()
        for now in reversed(levels):
            flat = conjunction(*now, next_(flat))
        return flat

    return fold(root, lambda each, operands: gather(operands) if each.operator == "and" else rebuilt(each, operands))


def after_next(formula: Formula) -> Formula | None:
    """The operand, if the formula can be written as ``X operand``."""
    if formula.operator == "not" and formula.operands[0].operator == "next":
        return negation(formula.operands[0].operands[0])
    return formula.operands[0] if formula.operator == "next" else None


def step_interval(comparison: str, steps: int) -> tuple[int, int | None]:
    """The first and last step that a bound such as ``<5`` allows."""
    return {"<=": (0, steps), "<": (0, steps - 1), ">=": (steps, None), ">": (steps + 1, None), "=": (steps, steps)}[
        comparison
    ]

"""Path formulas as `ubacore` formulas, whose atoms are named by the text of the state formulas that they stand for."""

from collections.abc import Callable, Mapping
from typing import TypeGuard

from bridge.expressions import Apply, Bound, Expr, Literal, Op, Query, nodes, op_of, value_of, walk
from bridge.expressions.operators import CONNECTIVES
from bridge.expressions.printing import identity, to_text, unbracketed
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.timing import PAST_IN_STEPS, Until, through_until

ON_PATHS: dict[Op, Callable[..., Formula]] = {
    Op.NOT: ltl.negation,
    Op.AND: ltl.conjunction,
    Op.OR: ltl.disjunction,
    Op.IMPLIES: ltl.implication,
    Op.IFF: ltl.equivalence,
    Op.EQUAL: ltl.equivalence,
    Op.UNEQUAL: lambda left, right: ltl.negation(ltl.equivalence(left, right)),
    Op.IF: lambda test, yes, no: ltl.disjunction(ltl.conjunction(test, yes), ltl.conjunction(ltl.negation(test), no)),
}
"""The operators that can have temporal operands."""


def atom_name(expr: Expr) -> str:
    return unbracketed(identity(expr))


def to_formula(
    expr: Expr,
    atoms: dict[str, Expr],
    next_: Callable[[Formula], Formula] = ltl.next_,
    untils: Mapping[Expr, Until] | None = None,
) -> Formula:
    """The formula for a path formula. The state formula behind each of its atoms is added to `atoms`.

    A bound counts steps, unless its operator has one of the `untils`.
    """
    match expr:
        case Literal(bool(truth)):
            return ltl.TRUE if truth else ltl.FALSE
        case nodes.Hoa() | nodes.Conditional():
            raise expr.error("an automaton must be the whole path formula, and cannot be combined or have a condition")
        case nodes.Temporal(kind, operands, bounds):
            sides = [to_formula(each, atoms, next_, untils) for each in operands]
            if untils and expr in untils:
                return through_until(kind, sides, untils[expr])
            operator = {"X": next_, **ltl.FUTURE, **ltl.PAST}[kind]
            return operator(*sides, *_steps(bounds))
        case Apply(op, args) if op in ON_PATHS and (expr.is_path or op is Op.NOT or can_be_split(expr)):
            return ON_PATHS[op](*[to_formula(each, atoms, next_, untils) for each in args])
    atoms.setdefault(name := atom_name(expr), expr)
    return ltl.atom(name)


def can_be_split(state_formula: Apply) -> bool:
    """Whether its operands can be atoms, which are evaluated in all states. A part that can fail needs its guards."""

    def may_fail(expr: Expr) -> bool:
        is_call = isinstance(expr, Apply) and (expr.op.is_function or expr.op is Op.DIVIDE)
        return is_call or isinstance(expr, nodes.Conditional)

    is_connective = state_formula.op in CONNECTIVES and not state_formula.is_plain
    return is_connective and not any(map(may_fail, walk(state_formula)))


def _steps(bounds: tuple[Bound, ...]) -> tuple[int, int | None] | tuple[()]:
    if not bounds:
        return ()
    bound, limits = bounds[0], [value_of(each) for each in bounds[0].limits]
    steps = [int(each) for each in limits if each is not None and each >= 0 and each % 1 == 0]
    if len(bounds) > 1 or len(steps) < len(limits):
        raise bound.error("a step bound must be a whole number, 0 or more")
    if bound.comparison:
        return ltl.step_interval(bound.comparison.symbol, steps[0])
    if steps[0] > steps[1]:
        raise bound.error(f"the interval [{steps[0]},{steps[1]}] is empty")
    return steps[0], steps[1]


def temporal_operators(path: Expr) -> list[Expr]:
    """The nodes of a path formula that are neither connectives nor state formulas."""
    return [expr for expr in walk(path, lambda each: each.is_path) if expr.is_path and op_of(expr) not in CONNECTIVES]


def bounds_of(expr: Expr) -> tuple[Bound, ...]:
    return expr.bounds if isinstance(expr, nodes.Temporal | nodes.Cumulative) else ()


def clocked_operators(path: Expr, continuous_time: bool) -> list[Expr]:
    """The operators of a path formula that have a bound on time or reward, or a list of bounds."""
    of_steps = ("steps",) if continuous_time else ("steps", "time")
    bounded = ((each, bounds) for each in temporal_operators(path) if (bounds := bounds_of(each)))
    clocked = [each for each, bounds in bounded if len(bounds) > 1 or bounds[0].counts not in of_steps]
    for operator in filter(is_past, clocked):
        raise operator.error(f"{PAST_IN_STEPS}, as in O{' steps' * continuous_time}<=5")
    return clocked


def is_past(expr: Expr) -> bool:
    return isinstance(expr, nodes.Temporal) and expr.kind in ltl.PAST


def counts_steps(path: Expr, continuous_time: bool) -> bool:
    return not clocked_operators(path, continuous_time)


def is_probability(expr: Expr) -> TypeGuard[Query]:
    return isinstance(expr, Query) and expr.kind == "P"


def conditional_notes(expr: Expr) -> list[str]:
    """A note on what each ``||`` means, since it looks like "or"."""
    notes = []
    for query in walk(expr):
        if isinstance(query, Query) and isinstance(bars := query.body, nodes.Conditional):
            what = "probability" if query.kind == "P" else "reward"
            notes.append(f"this is a conditional {what}, given {unbracketed(to_text(bars.condition))}{or_hint(bars)}")
    return list(dict.fromkeys(notes))


def past_notes(expr: Expr) -> list[str]:
    """A note on each past operator that has nothing to look back on."""
    bodies = (each.body for each in walk(expr) if isinstance(each, Query))
    outer = (
        each for body in bodies for each in walk(body, lambda it: it.is_path and not isinstance(it, nodes.Temporal))
    )
    kinds = dict.fromkeys(each.kind for each in outer if isinstance(each, nodes.Temporal) and is_past(each))
    mend = "put it under G, F or U to look back from later steps"
    return [f"{kind} stands at the start of a path, where there is no past yet; {mend}" for kind in kinds]


def or_hint(bars: Expr) -> str:
    """The hint that "or" may be meant. Whoever means a condition rarely gives one on the first state alone."""
    return "" if all(each.is_path for each in bars.args) else "; for 'or', write a single |"

"""Path formulas as `ubacore` formulas, whose atoms are named by the text of the state formulas that they stand for."""

from collections.abc import Callable

from bridge.properties.printing import identity, to_text, unbracketed
from bridge.properties.rewards import operator_name
from bridge.properties.syntax import CONNECTIVES, STEPS, Expr, walk
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula

_CONNECTIVES: dict[str, Callable[..., Formula]] = {
    "!": ltl.negation,
    "&": ltl.conjunction,
    "|": ltl.disjunction,
    "=>": ltl.implication,
    "<=>": ltl.equivalence,
    "=": ltl.equivalence,
    "!=": lambda left, right: ltl.negation(ltl.equivalence(left, right)),
    "?": lambda test, yes, no: ltl.disjunction(ltl.conjunction(test, yes), ltl.conjunction(ltl.negation(test), no)),
}


def atom_name(expr: Expr) -> str:
    return unbracketed(identity(expr))


def to_formula(expr: Expr, atoms: dict[str, Expr], next_: Callable[[Formula], Formula] = ltl.next_) -> Formula:
    """The formula; the state formula behind each of its atoms is added to `atoms`."""
    if expr.op == "literal" and isinstance(expr.value, bool):
        return ltl.TRUE if expr.value else ltl.FALSE
    if not (expr.is_path or expr.op == "!" or (expr.op in CONNECTIVES and can_be_split(expr))):
        atoms.setdefault(name := atom_name(expr), expr)
        return ltl.atom(name)
    if expr.op in ("hoa", "||"):
        raise expr.error("an automaton must be the whole path formula, and cannot be combined or have a condition")
    operands = [to_formula(operand, atoms, next_) for operand in expr.operands]
    if expr.op in _CONNECTIVES:
        return _CONNECTIVES[expr.op](*operands)
    return {"X": next_, **ltl.UNARY, **ltl.BINARY}[expr.op](*operands, *(_steps(expr.bound) if expr.bound else ()))


def can_be_split(state_formula: Expr) -> bool:
    """Atoms are evaluated in all states. So a part that can fail stays in one atom with the parts that guard it."""
    return not state_formula.is_plain and not any(each.op in ("call", "/", "||") for each in walk(state_formula))


def _steps(bound: Expr) -> tuple[int, int | None]:
    limits = [arg.value for arg in bound.args]
    if any(arg.op != "literal" or arg.value < 0 or arg.value % 1 != 0 for arg in bound.args):
        raise bound.error("a step bound must be a whole number, 0 or more")
    if bound.value[0] != "[]":
        return ltl.step_interval(bound.value[0], int(limits[0]))
    if limits[0] > limits[1]:
        raise bound.error(f"the interval [{limits[0]},{limits[1]}] is empty")
    return int(limits[0]), int(limits[1])


def temporal_operators(path: Expr) -> list[Expr]:
    return [expr for expr in walk(path, lambda each: each.is_path) if expr.is_path and expr.op not in CONNECTIVES]


def counts_steps(path: Expr, continuous_time: bool) -> bool:
    """False if the formula has a bound on time or on a reward, or several on one operator: the host's business."""
    of_steps = (STEPS,) if continuous_time else (STEPS, "")
    bounds = [expr.bound for expr in temporal_operators(path) if expr.bound]
    return all(bound.value[0] != "," and bound.value[1] in of_steps for bound in bounds)


def is_ours(query: Expr, continuous_time: bool) -> bool:
    """Whether `ubacore` computes this ``P``, ``R`` or ``S`` operator, unless it turns out to have negative rewards."""
    name, body = operator_name(query), query.args[0]
    if name == "S":
        return not body.is_path
    if (measure := body.args[0] if body.op == "||" else body).op == "reward":
        return measure is body and body.value == "S"
    return name in ("P", "R") and counts_steps(body, continuous_time)


def is_single_operator(path: Expr) -> bool:
    """Whether the hosts check the formula without an automaton."""
    return path.op in ("X", "F", "G", "U") and not any(arg.is_path for arg in path.args)


def conditional_notes(expr: Expr) -> list[str]:
    """``||`` looks like "or". So each result with one says what it means."""
    notes = []
    for query in walk(expr):
        if query.op in ("P", "host") and (bars := query.args[0]).op == "||":
            what = "probability" if query.op == "P" else "reward"
            condition = unbracketed(to_text(bars.args[1]))
            notes.append(f"this is a conditional {what}, given {condition}{or_hint(bars)}")
    return list(dict.fromkeys(notes))


def or_hint(bars: Expr) -> str:
    """Whoever means a condition rarely gives one on the first state alone."""
    return "; for 'or', write a single |" * (not all(each.is_path for each in bars.args))

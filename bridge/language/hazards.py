"""The conditions under which a command or a reward is an error. Those that the ranges rule out are left out."""

import enum
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from bridge.language.binding import connected
from bridge.language.program import Assignment, Command, RewardItem
from bridge.language.ranges import ANYTHING, BOOLEAN, REAL, Ranges
from bridge.language.rounding import Rounding, rough
from bridge.properties.arithmetic import FAILURES, ORDERINGS, function_of, prisms_double
from bridge.properties.places import Place
from bridge.properties.syntax import Expr, literal, node, walk
from ubacore.embedding import ROW_SUM_TOLERANCE

_HUGE = Fraction(sys.float_info.max) / 2**20
_TOLERANCE = Fraction(repr(ROW_SUM_TOLERANCE))


class Poles(enum.Enum):
    """Where it is an error to divide by zero, or to take a power or a logarithm that is not finite."""

    NOWHERE = enum.auto()
    """Doubles go on with infinity or NaN."""
    IN_NUMBERS = enum.auto()
    """In rationals, but for the operands of comparisons, which are decided in doubles."""
    EVERYWHERE = enum.auto()
    """Decision diagrams would go on with a wrong number: they take 0/0 for 0."""


class Hazard(NamedTuple):
    """In a list of hazards, each condition can be evaluated where those before it are false."""

    condition: Expr
    place: Place | str
    message: str
    """With ``{}`` for the value of `shown`."""
    shown: Expr | None = None

    def when(self, *conditions: Expr) -> "Hazard":
        return self._replace(condition=connected("&", [*conditions, self.condition]))


def any_of(hazards: list[Hazard]) -> Expr:
    return connected("|", [hazard.condition for hazard in hazards])


def negated(condition: Expr) -> Expr:
    return literal(not condition.value) if condition.op == "literal" else node("!", condition)


class Checked(NamedTuple):
    """A command or a reward item, made safe."""

    guard: Expr
    """It cannot fail, and is false where all rates are 0."""
    weights: list[Expr]
    """Its probabilities, rates or reward, rewritten to be accurate."""
    error: float
    """Theirs, in units of the last place."""
    guard_hazards: list[Hazard]
    hazards: list[Hazard]
    """Those that count only where it is enabled."""
    doubts: list[Hazard]
    """Where a weight may be inaccurate all the same."""

    def safe_guard(self) -> Expr:
        return connected("&", [self.guard, negated(any_of(self.hazards))])


class Checker:
    """`poles` are those of weights. Guards and updates have them only if they are `Poles.EVERYWHERE`."""

    def __init__(self, ranges: Ranges, continuous_time: bool, poles: Poles) -> None:
        self._ranges, self._continuous_time, self._poles = ranges, continuous_time, poles
        self._other_poles = poles if poles is Poles.EVERYWHERE else Poles.NOWHERE

    def condition(self, expr: Expr) -> list[Hazard]:
        """Where a guard, a label or a condition of a property cannot be evaluated."""
        return list(_failures(expr, self._ranges, self._other_poles))

    def command(self, command: Command) -> Checked:
        ranges = self._ranges.given(command.guard)
        rounding = Rounding(ranges)
        accurate = [rounding.accurate(_without_negative_residue(each.weight)) for each in command.branches]
        weights = [each.expr for each in accurate]
        what = "rate" if self._continuous_time else "probability"
        hazards, doubts = [], []
        for branch, (weight, _, doubtful) in zip(command.branches, accurate, strict=True):
            hazards += self._bad_number(branch.weight, weight, ranges, what, least=0)
            doubts += [Hazard(doubtful, branch.weight.place, what)] * (doubtful.value is not False)
        if not self._continuous_time:
            hazards += _bad_sum(weights, command.place)
        for weight, branch in zip(weights, command.branches, strict=True):
            for assignment in branch.assignments:
                faults = _bad_update(assignment, ranges, self._other_poles)
                hazards += [each.when(self._is_not_zero(weight, ranges)) for each in faults]
        guard_hazards = self.condition(command.guard)
        guard = [negated(any_of(guard_hazards)), command.guard]
        if self._continuous_time:
            guard.append(connected("|", [self._is_not_zero(weight, ranges) for weight in weights]))
        error = max(each.error for each in accurate)
        return Checked(connected("&", guard), weights, error, guard_hazards, _possible(hazards), doubts)

    def reward(self, item: RewardItem) -> Checked:
        ranges = self._ranges.given(item.guard)
        value, error, doubtful = Rounding(ranges).accurate(item.value)
        guard_hazards = self.condition(item.guard)
        hazards = self._bad_number(item.value, value, ranges, "reward", least=-_HUGE)
        guard = connected("&", [negated(any_of(guard_hazards)), item.guard])
        doubts = [Hazard(doubtful, item.value.place, "reward")]
        return Checked(guard, [value], error, guard_hazards, _possible(hazards), _possible(doubts))

    def _is_not_zero(self, weight: Expr, ranges: Ranges) -> Expr:
        """It also holds where the weight cannot be evaluated."""
        if weight.op == "literal":
            return literal(weight.value != 0)
        if failures := list(_failures(weight, ranges, self._other_poles)):
            return node("|", any_of(failures), rough("!=", weight, 0))
        return rough("!=", weight, 0) if ranges.may_be_zero(weight) else literal(True)

    def _bad_number(self, written: Expr, value: Expr, ranges: Ranges, what: str, least: Fraction | int) -> list[Hazard]:
        hazards = list(_failures(written, ranges, self._poles))
        low, high = ranges.of(value)
        if low < least or high > _HUGE:
            fits = node("&", rough(">=", value, least), rough("<=", value, _HUGE))
            hazards.append(
                Hazard(
                    literal(True) if value.op == "literal" else negated(fits),
                    written.place,
                    f"this {what} is {{}}",
                    value,
                )
            )
        return hazards


def _possible(hazards: list[Hazard]) -> list[Hazard]:
    return [hazard for hazard in hazards if hazard.condition.value is not False]


def _without_negative_residue(weight: Expr) -> Expr:
    """Constants that were rounded before they were written down can make ``1-p-q`` negative where PRISM gets 0."""
    is_residue = weight.op == "literal" and -1e-15 < weight.value < 0 <= prisms_double(weight.value)
    return literal(0, weight.place) if is_residue else weight


def _bad_sum(weights: list[Expr], place: Place | str) -> list[Hazard]:
    constant = sum(weight.value for weight in weights if weight.op == "literal")
    if not (varying := [weight for weight in weights if weight.op != "literal"]):
        total, wrong = literal(constant), literal(not abs(constant - 1) <= _TOLERANCE)
    else:
        total = literal(constant) if constant else varying.pop()
        for weight in varying:
            total = node("+", total, weight)
        wrong = node("|", rough("<", total, 1 - _TOLERANCE), rough(">", total, 1 + _TOLERANCE))
    return [Hazard(wrong, place, "the probabilities of this command sum to {}, not 1", total)]


def _bad_update(assignment: Assignment, ranges: Ranges, poles: Poles) -> list[Hazard]:
    name, value, place = assignment
    hazards, variable = list(_failures(value, ranges, poles)), ranges.variables[name]
    if variable.kind == "bool":
        return hazards
    low, high = ranges.of(value)
    outside = [node("<", value, variable.low)] * (low < variable.low)
    outside += [node(">", value, variable.high)] * (high > variable.high)
    if outside:
        message = f"this update gives {name} the value {{}}, which is out of range: {variable.low}..{variable.high}"
        hazards.append(
            Hazard(literal(True) if value.op == "literal" else connected("|", outside), place, message, value)
        )
    if ranges.kind(value) == REAL:  # A power, whose exponent may be negative.
        message = f"this update gives {name} the value {{}}, which is not an integer"
        hazards.append(Hazard(rough("!=", value, rough("floor", value)), place, message, value))
    return hazards


def _failures(expr: Expr, ranges: Ranges, poles: Poles) -> Iterator[Hazard]:
    """Where evaluating `expr` fails. An operand counts only where it is needed."""
    if not (ranges.may_fail(expr) or (poles is not Poles.NOWHERE and any(map(_may_have_pole, walk(expr))))):
        return
    name = function_of(expr)
    for index, arg in enumerate(expr.args):
        in_doubles = poles is Poles.IN_NUMBERS and ranges.kind(arg) == BOOLEAN
        if found := list(_failures(arg, ranges, Poles.NOWHERE if in_doubles else poles)):
            needed = _needed_when(expr, index)
            yield from (hazard.when(*needed) for hazard in found)
    if poles is not Poles.NOWHERE:
        remark = ", which decision diagrams cannot go on with" if poles is Poles.EVERYWHERE else ""
        found = [Hazard(condition, expr.place, message + remark) for condition, message in _poles(expr, ranges)]
        yield from _possible(found)
    if name == "undefined":
        yield Hazard(literal(True), expr.place, expr.value)
    elif ranges.may_fail_itself(expr):
        if name == "mod":
            yield Hazard(negated(_comparison(">", expr.args[1], 0)), expr.place, FAILURES[name])
        if ranges.of(operand := expr.args[0]) == ANYTHING:
            finite = node("&", rough(">=", operand, -_HUGE), rough("<=", operand, _HUGE))
            yield Hazard(negated(finite), expr.place, f"the argument of {name} is {{}}", operand)


def _may_have_pole(expr: Expr) -> bool:
    return function_of(expr) in ("/", "pow", "log") or isinstance(expr.value, float)


def _poles(expr: Expr, ranges: Ranges) -> Iterator[tuple[Expr, str]]:
    """The conditions under which this node is not finite though its operands are, each with what to say."""
    name, by_zero = function_of(expr), "this is a division by zero"
    if isinstance(expr.value, float):
        yield literal(True), by_zero
    if name == "/" and ranges.may_be_zero(expr.args[1]):
        yield _comparison("=", expr.args[1], 0), by_zero
    if name == "pow" and ranges.of(base := expr.args[0])[0] <= 0:
        if ranges.of(exponent := expr.args[1])[0] < 0:
            yield connected("&", [_comparison("=", base, 0), _comparison("<", exponent, 0)]), by_zero
        if ranges.kind(exponent) == REAL and ranges.of(base)[0] < 0:
            is_broken = node("!=", exponent, node("floor", exponent))
            yield connected("&", [_comparison("<", base, 0), is_broken]), "this is a root of a negative number"
    if name == "log" and ranges.of(expr) == ANYTHING:
        faults = [*(_comparison("<=", each, 0) for each in expr.args), _comparison("=", expr.args[1], 1)]
        yield connected("|", faults), "this logarithm is not finite"


def _comparison(op: str, operand: Expr, number: int) -> Expr:
    return literal(ORDERINGS[op](operand.value, number)) if operand.op == "literal" else node(op, operand, number)


def _needed_when(expr: Expr, index: int) -> list[Expr]:
    earlier = list(expr.args[:index])
    if expr.op == "?":
        return [earlier[0] if index == 1 else negated(earlier[0])] if index else []
    return [negated(each) for each in earlier] if expr.op == "|" else earlier if expr.op in ("&", "=>") else []

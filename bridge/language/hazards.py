"""The conditions under which a command or a reward is an error. Those that the ranges rule out are left out."""

import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from bridge.language.binding import connected
from bridge.language.program import Assignment, Command, RewardItem
from bridge.language.ranges import ANYTHING, BOOLEAN, REAL, Ranges
from bridge.language.rounding import Rounding, rough
from bridge.properties.arithmetic import FAILURES, function_of, prisms_double
from bridge.properties.places import Place
from bridge.properties.syntax import Expr, literal, node, walk
from ubacore.embedding import ROW_SUM_TOLERANCE

_HUGE = Fraction(sys.float_info.max) / 2**20
_TOLERANCE = Fraction(repr(ROW_SUM_TOLERANCE))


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
    """With `rationals`, weights will be computed exactly, where no division by zero has a value."""

    def __init__(self, ranges: Ranges, continuous_time: bool, rationals: bool) -> None:
        self._ranges, self._continuous_time, self.rationals = ranges, continuous_time, rationals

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
                hazards += [each.when(_is_not_zero(weight, ranges)) for each in _bad_update(assignment, ranges)]
        guard_hazards = list(_failures(command.guard, self._ranges))
        guard = [negated(any_of(guard_hazards)), command.guard]
        if self._continuous_time:
            guard.append(connected("|", [_is_not_zero(weight, ranges) for weight in weights]))
        error = max(each.error for each in accurate)
        return Checked(connected("&", guard), weights, error, guard_hazards, _possible(hazards), doubts)

    def reward(self, item: RewardItem) -> Checked:
        ranges = self._ranges.given(item.guard)
        value, error, doubtful = Rounding(ranges).accurate(item.value)
        guard_hazards = list(_failures(item.guard, self._ranges))
        hazards = self._bad_number(item.value, value, ranges, "reward", least=-_HUGE)
        guard = connected("&", [negated(any_of(guard_hazards)), item.guard])
        doubts = [Hazard(doubtful, item.value.place, "reward")]
        return Checked(guard, [value], error, guard_hazards, _possible(hazards), _possible(doubts))

    def _bad_number(self, written: Expr, value: Expr, ranges: Ranges, what: str, least: Fraction | int) -> list[Hazard]:
        hazards = list(_failures(written, ranges, divisions=self.rationals))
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


def _is_not_zero(weight: Expr, ranges: Ranges) -> Expr:
    if weight.op == "literal":
        return literal(weight.value != 0)
    if ranges.may_fail(weight):
        return node("|", any_of(list(_failures(weight, ranges))), rough("!=", weight, 0))
    return rough("!=", weight, 0) if ranges.may_be_zero(weight) else literal(True)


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


def _bad_update(assignment: Assignment, ranges: Ranges) -> list[Hazard]:
    name, value, place = assignment
    hazards, variable = list(_failures(value, ranges)), ranges.variables[name]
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


def _failures(expr: Expr, ranges: Ranges, divisions: bool = False) -> Iterator[Hazard]:
    """Where evaluating `expr` fails. An operand counts only where it is needed."""
    if not (ranges.may_fail(expr) or (divisions and any(map(_may_divide, walk(expr))))):
        return
    name = function_of(expr)
    for index, arg in enumerate(expr.args):
        if found := list(_failures(arg, ranges, divisions and ranges.kind(arg) != BOOLEAN)):
            needed = _needed_when(expr, index)
            yield from (hazard.when(*needed) for hazard in found)
    if divisions and isinstance(expr.value, float):
        yield Hazard(literal(True), expr.place, "this is a division by zero")
    if divisions and name == "/" and ranges.may_be_zero(expr.args[1]):
        yield Hazard(_comparison("=", expr.args[1], 0), expr.place, "this is a division by zero")
    if divisions and name == "pow" and ranges.may_be_zero(expr.args[0]) and ranges.of(expr.args[1])[0] < 0:
        is_pole = node("&", node("=", expr.args[0], 0), node("<", expr.args[1], 0))
        yield Hazard(is_pole, expr.place, "this is a division by zero")
    if name == "undefined":
        yield Hazard(literal(True), expr.place, expr.value)
    elif ranges.may_fail_itself(expr):
        if name == "mod":
            yield Hazard(negated(_comparison(">", expr.args[1], 0)), expr.place, FAILURES[name])
        if ranges.of(operand := expr.args[0]) == ANYTHING:
            finite = node("&", rough(">=", operand, -_HUGE), rough("<=", operand, _HUGE))
            yield Hazard(negated(finite), expr.place, f"the argument of {name} is {{}}", operand)


def _may_divide(expr: Expr) -> bool:
    return function_of(expr) in ("/", "pow") or isinstance(expr.value, float)


def _comparison(op: str, operand: Expr, number: int) -> Expr:
    if operand.op == "literal":
        return literal(operand.value == number if op == "=" else operand.value > number)
    return node(op, operand, number)


def _needed_when(expr: Expr, index: int) -> list[Expr]:
    earlier = list(expr.args[:index])
    if expr.op == "?":
        return [earlier[0] if index == 1 else negated(earlier[0])] if index else []
    return [negated(each) for each in earlier] if expr.op == "|" else earlier if expr.op in ("&", "=>") else []

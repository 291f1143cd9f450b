"""The conditions under which a command or a reward is an error. Those that the ranges rule out are left out."""

import enum
import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from bridge.expressions import Expr, Literal, Op, Where, connected, node, op_of, value_of, walk
from bridge.expressions.constants import prisms_double
from bridge.expressions.nodes import Undefined
from bridge.expressions.operators import FAILURES
from bridge.expressions.trees import negated, rough
from bridge.language.program import Assignment, Command, RewardItem
from bridge.language.ranges import ANYTHING, Ranges
from bridge.language.rounding import Rounding
from ubacore.embedding import ROW_SUM_TOLERANCE

_HUGE = Fraction(sys.float_info.max) / 2**20
_EXACT_INTEGERS = 2**51
"""The integers that are safe in doubles, with room for the half that the written form of ``mod`` adds."""
_GROWING = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.POW)
_TOLERANCE = Fraction(repr(ROW_SUM_TOLERANCE))


class Poles(enum.Enum):
    """Where it is an error to divide by zero, or to take a power or a logarithm that is not finite."""

    NOWHERE = enum.auto()
    """It is never an error: doubles go on with infinity or NaN."""
    IN_NUMBERS = enum.auto()
    """It is one in rationals, but for the operands of comparisons, which are decided in doubles."""
    EVERYWHERE = enum.auto()
    """It is always one, since decision diagrams would go on with a wrong number: they take 0/0 for 0."""


class Hazard(NamedTuple):
    """A condition that is an error. In a list, each can be evaluated where those before it are false."""

    condition: Expr
    place: Where
    message: str
    """What to say, with ``{}`` for the value of `shown`."""
    shown: Expr | None = None

    def when(self, *conditions: Expr, after: Sequence[Expr] = ()) -> "Hazard":
        return self._replace(condition=connected(Op.AND, [*conditions, self.condition, *after]))


def any_of(hazards: list[Hazard]) -> Expr:
    return connected(Op.OR, [hazard.condition for hazard in hazards])


class Checked(NamedTuple):
    """A command or a reward item, made safe."""

    guard: Expr
    """Its guard, which cannot fail, and is false where all rates are 0."""
    weights: list[Expr]
    """Its probabilities, rates or reward, rewritten to be accurate."""
    error: float
    """The relative error of the weights, in units of the last place."""
    guard_hazards: list[Hazard]
    hazards: list[Hazard]
    """The hazards that count only where it is enabled."""
    doubts: list[Hazard]
    """Where a weight may be inaccurate all the same."""
    large_integers: Sequence[Hazard] = ()
    """Where an update has an integer that doubles may round."""

    def safe_guard(self) -> Expr:
        return connected(Op.AND, [self.guard, negated(any_of(self.hazards))])


class HazardFinder:
    """The finder of hazards. `poles` are those of weights; guards and updates have only `Poles.EVERYWHERE`."""

    def __init__(self, ranges: Ranges, continuous_time: bool, poles: Poles) -> None:
        self._ranges, self._continuous_time, self._poles = ranges, continuous_time, poles
        self._other_poles = poles if poles is Poles.EVERYWHERE else Poles.NOWHERE

    def condition(self, expr: Expr) -> list[Hazard]:
        """Where a guard, a label or a condition of a property cannot be evaluated."""
        return list(_failures(expr, self._ranges, self._other_poles))

    def command(self, command: Command) -> Checked:
        ranges = self._ranges.given(command.guard)
        rounding = Rounding(ranges)
        accurate = [rounding.accurate(without_negative_residue(each.weight)) for each in command.branches]
        weights = [each.expr for each in accurate]
        what = "rate" if self._continuous_time else "probability"
        hazards, doubts = [], []
        for branch, (weight, _, doubtful) in zip(command.branches, accurate, strict=True):
            hazards += self._bad_number(branch.weight, weight, ranges, what, least=0)
            doubts.append(Hazard(doubtful, branch.weight.place, what))
        if not self._continuous_time:
            hazards += _bad_sum(weights, command.place)
        for weight, branch in zip(weights, command.branches, strict=True):
            for assignment in branch.assignments:
                faults = _bad_update(assignment, ranges, self._other_poles)
                hazards += [each.when(self._is_not_zero(weight, ranges)) for each in faults]
        guard_hazards = self.condition(command.guard)
        guard = [negated(any_of(guard_hazards)), command.guard]
        if self._continuous_time:
            guard.append(connected(Op.OR, [self._is_not_zero(weight, ranges) for weight in weights]))
        error = max(each.error for each in accurate)
        large = [
            found for each in command.branches for _, value, _ in each.assignments for found in large_in(value, ranges)
        ]
        return Checked(
            connected(Op.AND, guard), weights, error, guard_hazards, _possible(hazards), _possible(doubts), large
        )

    def reward(self, item: RewardItem) -> Checked:
        ranges = self._ranges.given(item.guard)
        value, error, doubtful = Rounding(ranges).accurate(item.value)
        guard_hazards = self.condition(item.guard)
        hazards = self._bad_number(item.value, value, ranges, "reward", least=-_HUGE)
        guard = connected(Op.AND, [negated(any_of(guard_hazards)), item.guard])
        doubts = [Hazard(doubtful, item.value.place, "reward")]
        return Checked(guard, [value], error, guard_hazards, _possible(hazards), _possible(doubts))

    def _is_not_zero(self, weight: Expr, ranges: Ranges) -> Expr:
        """The condition that a weight is not 0, or cannot be evaluated."""
        if isinstance(weight, Literal):
            return Literal(weight.value != 0)
        if failures := list(_failures(weight, ranges, self._other_poles)):
            return node(Op.OR, any_of(failures), rough(Op.UNEQUAL, weight, 0))
        return rough(Op.UNEQUAL, weight, 0) if ranges.of(weight).holds(0) else Literal(True)

    def _bad_number(self, written: Expr, value: Expr, ranges: Ranges, what: str, least: Fraction | int) -> list[Hazard]:
        hazards = list(_failures(written, ranges, self._poles))
        low, high = ranges.of(value)
        if low < least or high > _HUGE:
            fits = node(Op.AND, rough(Op.AT_LEAST, value, least), rough(Op.AT_MOST, value, _HUGE))
            wrong = Literal(True) if isinstance(value, Literal) else negated(fits)
            hazards.append(Hazard(wrong, written.place, f"this {what} is {{}}", value))
        return hazards


def large_in(expr: Expr, ranges: Ranges) -> list[Hazard]:
    """Where a part of the expression is too large an integer for doubles, whether or not that part is needed there."""
    found = []
    for part in walk(expr):
        is_integer = op_of(part) in _GROWING and ranges.is_whole(part) and not ranges.may_fail(part)
        if is_integer and ranges.magnitude(part) >= _EXACT_INTEGERS:
            sides = rough(Op.AT_LEAST, part, _EXACT_INTEGERS), rough(Op.AT_MOST, part, -_EXACT_INTEGERS)
            found.append(Hazard(node(Op.OR, *sides), part.place, "integer"))
    return found


def _possible(hazards: list[Hazard]) -> list[Hazard]:
    return [hazard for hazard in hazards if value_of(hazard.condition) is not False]


def without_negative_residue(weight: Expr) -> Expr:
    """The weight, or 0 where constants that were written down rounded make ``1-p-q`` negative and PRISM gets 0."""
    is_residue = isinstance(weight, Literal) and -1e-15 < weight.value < 0 <= prisms_double(weight.value)
    return Literal(0, weight.place) if is_residue else weight


def _bad_sum(weights: list[Expr], place: Where) -> list[Hazard]:
    constant = sum(weight.value for weight in weights if isinstance(weight, Literal))
    if not (varying := [weight for weight in weights if not isinstance(weight, Literal)]):
        total: Expr = Literal(constant)
        wrong: Expr = Literal(not 1 - _TOLERANCE <= constant <= 1 + _TOLERANCE)
    else:
        total = Literal(constant) if constant else varying.pop()
        for weight in varying:
            total = node(Op.ADD, total, weight)
        wrong = node(Op.OR, rough(Op.LESS, total, 1 - _TOLERANCE), rough(Op.GREATER, total, 1 + _TOLERANCE))
    return [Hazard(wrong, place, "the probabilities of this command sum to {}, not 1", total)]


def _bad_update(assignment: Assignment, ranges: Ranges, poles: Poles) -> list[Hazard]:
    name, value, place = assignment
    hazards, variable = list(_failures(value, ranges, poles)), ranges.variables[name]
    if variable.kind == "bool":
        return hazards
    low, high = ranges.of(value)
    sides = (low < variable.low, Op.LESS, variable.low), (high > variable.high, Op.GREATER, variable.high)
    outside = [node(op, value, end) for may_pass, op, end in sides if may_pass]
    if outside:
        message = f"this update gives {name} the value {{}}, which is out of range: {variable.low}..{variable.high}"
        wrong = Literal(True) if isinstance(value, Literal) else connected(Op.OR, outside)
        hazards.append(Hazard(wrong, place, message, value))
    if ranges.is_real(value):  # A power, whose exponent may be negative.
        message = f"this update gives {name} the value {{}}, which is not an integer"
        hazards.append(Hazard(rough(Op.UNEQUAL, value, rough(Op.FLOOR, value)), place, message, value))
    return hazards


def _failures(expr: Expr, ranges: Ranges, poles: Poles) -> Iterator[Hazard]:
    """Where evaluating `expr` fails. An operand counts only where it is needed."""
    if not (ranges.may_fail(expr) or (poles is not Poles.NOWHERE and any(map(_may_have_pole, walk(expr))))):
        return
    op = op_of(expr)
    for index, arg in enumerate(expr.args):
        in_doubles = poles is Poles.IN_NUMBERS and ranges.is_boolean(arg)
        if found := list(_failures(arg, ranges, Poles.NOWHERE if in_doubles else poles)):
            needed = _needed_when(expr, index)
            yield from (hazard.when(*needed) for hazard in found)
    if poles is not Poles.NOWHERE:
        remark = ", which decision diagrams cannot go on with" if poles is Poles.EVERYWHERE else ""
        found = [Hazard(condition, expr.place, message + remark) for condition, message in _poles(expr, ranges)]
        yield from _possible(found)
    if isinstance(expr, Undefined):
        yield Hazard(Literal(True), expr.place, expr.reason)
    elif op and ranges.may_fail_itself(expr):
        if op is Op.MOD:
            yield Hazard(negated(_comparison(Op.GREATER, expr.args[1], 0)), expr.place, FAILURES[op])
        if ranges.of(operand := expr.args[0]) == ANYTHING:
            finite = node(Op.AND, rough(Op.AT_LEAST, operand, -_HUGE), rough(Op.AT_MOST, operand, _HUGE))
            yield Hazard(negated(finite), expr.place, f"the argument of {op.symbol} is {{}}", operand)


def _may_have_pole(expr: Expr) -> bool:
    return op_of(expr) in (Op.DIVIDE, Op.POW, Op.LOG) or isinstance(value_of(expr), float)


def _poles(expr: Expr, ranges: Ranges) -> Iterator[tuple[Expr, str]]:
    """The conditions under which this node is not finite though its operands are, each with what to say."""
    op, by_zero = op_of(expr), "this is a division by zero"
    if isinstance(value_of(expr), float):
        yield Literal(True), by_zero
    if op is Op.DIVIDE and ranges.of(expr.args[1]).holds(0):
        yield _comparison(Op.EQUAL, expr.args[1], 0), by_zero
    if op is Op.POW and ranges.of(base := expr.args[0]).lower <= 0:
        if ranges.of(exponent := expr.args[1]).lower < 0:
            yield connected(Op.AND, [_comparison(Op.EQUAL, base, 0), _comparison(Op.LESS, exponent, 0)]), by_zero
        if ranges.is_real(exponent) and ranges.of(base).lower < 0:
            is_broken = node(Op.UNEQUAL, exponent, node(Op.FLOOR, exponent))
            yield connected(Op.AND, [_comparison(Op.LESS, base, 0), is_broken]), "this is a root of a negative number"
    if op is Op.LOG and ranges.of(expr) == ANYTHING:
        faults = [*(_comparison(Op.AT_MOST, each, 0) for each in expr.args), _comparison(Op.EQUAL, expr.args[1], 1)]
        yield connected(Op.OR, faults), "this logarithm is not finite"


def _comparison(op: Op, operand: Expr, number: int) -> Expr:
    return Literal(op.exactly(operand.value, number)) if isinstance(operand, Literal) else node(op, operand, number)


def _needed_when(expr: Expr, index: int) -> list[Expr]:
    earlier = list(expr.args[:index])
    match op_of(expr):
        case Op.IF if index:
            return [earlier[0] if index == 1 else negated(earlier[0])]
        case Op.OR:
            return [negated(each) for each in earlier]
        case Op.AND | Op.IMPLIES:
            return earlier
    return []

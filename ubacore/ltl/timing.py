"""Temporal operators whose bounds are times, or anything else but steps."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from ubacore.errors import InputError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula, Window

Until = Callable[[Formula, Formula], Formula]
"""An until with some bound, as a function of its two sides."""
PAST_IN_STEPS = "a bound on a past operator can only count steps, not time or reward"
NEEDS_A_CLOCK = "that would need a clock which starts again, and bounds must count from the start of the path"


def through_until(kind: str, operands: Sequence[Formula], until: Until) -> Formula:
    """``F``, ``G``, ``U``, ``W`` or ``R`` with the bound of `until`, as PRISM defines them."""
    first, last = operands[0], operands[-1]
    not_first, not_last = ltl.negation(first), ltl.negation(last)
    if kind in "FU":
        return until(ltl.TRUE if kind == "F" else first, last)
    if kind == "W":
        return ltl.negation(until(ltl.conjunction(first, not_last), ltl.conjunction(not_first, not_last)))
    return ltl.negation(until(ltl.TRUE if kind == "G" else not_first, not_last))


def until_in_time(comparison: str | None, times: Sequence[Fraction]) -> Until:
    """The until for a bound such as ``<=t``, or without a comparison for the interval between two times.

    Almost surely no jump is at a given time. So a strict bound differs from the other only at 0.
    """
    first, last = times[0], times[-1]

    def until(left: Formula, right: Formula) -> Formula:
        if comparison in (">", ">="):
            later = ltl.timed_until(left, ltl.until(left, right), Window(first, first))
            return ltl.conjunction(left, later) if comparison == ">" and first == 0 else later
        if comparison == "<" and last == 0:
            return ltl.FALSE
        return ltl.timed_until(left, right, Window(Fraction(0) if comparison in ("<", "<=") else first, last))

    return until


def is_timed(formula: Formula) -> bool:
    return any(each.window for each in ltl.subformulas(formula))


def require_untimed(formula: Formula) -> None:
    if is_timed(formula):
        raise InputError("a time bound has a probability and nothing more: no witness, no reward, no conditioned chain")


def ranked(root: Formula) -> tuple[list[Fraction], Formula]:
    """The times in a formula, in order and from 0; and the formula with each time replaced by its place among them."""
    times = sorted({Fraction(0), *(time for each in ltl.subformulas(root) for time in each.window or ())})
    place = {time: Fraction(index) for index, time in enumerate(times)}

    def renamed(formula: Formula, operands: list[Formula]) -> Formula:
        if formula.window is None:
            return ltl.rebuilt(formula, operands)
        return ltl.timed_until(operands[0], operands[1], Window(*(place[time] for time in formula.window)))

    return times, ltl.fold(root, renamed)

"""Runs of ``X`` as step bounds, for which the tableau needs one split in place of one per step.

A *step* is ``right | (left & X rest)``. A *run* is a step whose rest is the same step again, and so on to its *base*.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import FALSE, TRUE, Formula

_SHORTEST = 4
"""The shortest run that becomes a step bound. Up to this length, a split for each step is as quick."""


class _Step(NamedTuple):
    left: frozenset[Formula]
    """The conjuncts of the left side."""
    right: frozenset[Formula]
    """The conjuncts of the negated right side. Without any, the right side is false."""
    rest: Formula


class _Run(NamedTuple):
    step: _Step
    """The innermost step of the run, whose rest is the base."""
    length: int


def with_runs_as_bounds(root: Formula) -> Formula:
    order = list(ltl.subformulas(root))
    position = {formula: index for index, formula in enumerate(order)}
    uses = Counter(operand for formula in order for operand in formula.operands)
    runs: dict[Formula, _Run] = {}
    new: dict[Formula, Formula] = {}

    def rewritten(formula: Formula) -> Formula:
        return new[formula] if formula in new else ltl.negation(new[ltl.negation(formula)])

    def conjunction(parts: frozenset[Formula]) -> Formula:
        return ltl.conjunction(*(new[part] for part in sorted(parts, key=position.__getitem__)))

    for formula in order:
        new[formula] = _looking_back(ltl.rebuilt(formula, [new[operand] for operand in formula.operands]))
        for step in _steps(formula):
            # What is used elsewhere too needs its own split anyway.
            below = runs.get(step.rest) if uses[step.rest] + uses[ltl.negation(step.rest)] <= 2 else None
            goes_on = below is not None and below.step.right == step.right and _has(step.left, below.step.left)
            run = _Run(below.step, below.length + 1) if below and goes_on else _Run(step, 1)
            itself, more = ltl.negation(formula) if step.right else formula, step.left - run.step.left
            if more and step.right:
                run, more = _Run(step, 1), frozenset()
            runs[itself] = _Run(step, 1) if more else run
            if run.length >= _SHORTEST:
                right = ltl.negation(conjunction(step.right))
                bounded = _bounded(conjunction(run.step.left), right, rewritten(run.step.rest), run.length)
                if bounded is not None:
                    new[formula] = ltl.negation(bounded) if step.right else ltl.conjunction(conjunction(more), bounded)
    return new[root]


def _looking_back(formula: Formula) -> Formula:
    """``Y Y a`` as ``O=2 a``, and so on. That costs the same, but the tableau notices early if it keeps doubling."""
    if formula.operator != "previous":
        return formula
    (inner,) = formula.operands
    is_exact = inner.operator == "since" and inner.operands[0] is TRUE and inner.low == inner.high
    steps = inner.low + 1 if is_exact else 2
    return ltl.once(inner.operands[-1], steps, steps) if is_exact or inner.operator == "previous" else formula


def _has(parts: frozenset[Formula], wanted: frozenset[Formula]) -> bool:
    """Whether `parts` has all of `wanted`, or both are empty. Conjunctions are flat, so a run's last may be longer."""
    return wanted <= parts and (bool(wanted) or not parts)


def _steps(formula: Formula) -> Iterator[_Step]:
    """The ways to read the formula as a step without a right side, and its negation as a step with one."""
    parts = _conjuncts(formula)
    if formula.operator != "not" and (step := _without_right(parts)):
        yield step
    elif formula.operator == "not" and (rest := ltl.after_next(formula)):
        yield _Step(frozenset(), frozenset(), rest)
    elif formula.operator == "and":
        inner = {part: _without_right(_conjuncts(ltl.negation(part))) for part in parts if part.operator == "not"}
        steps = [step._replace(right=parts - {part}) for part, step in inner.items() if step]
        yield from steps if len(steps) == 1 else ()


def _conjuncts(formula: Formula) -> frozenset[Formula]:
    return frozenset(formula.operands if formula.operator == "and" else (formula,))


def _without_right(parts: frozenset[Formula]) -> _Step | None:
    later = [(part, rest) for part in parts if (rest := ltl.after_next(part))]
    return _Step(parts - {later[0][0]}, frozenset(), later[0][1]) if len(later) == 1 else None


def _bounded(left: Formula, right: Formula, base: Formula, length: int) -> Formula | None:
    if right is not FALSE:
        return ltl.until(left, right, 0, length) if base is right else None
    if base is left and left is not TRUE:
        return ltl.always(left, 0, length)
    return ltl.until(left, base, length, length)

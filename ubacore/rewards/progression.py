"""Formula progression: what is left of a formula after each letter.

What is *owed* from the next letter on is a set of alternatives, each of which is a set of obligations. An *obligation*
is a subformula or its negation. Reading a letter unfolds each by one step.

A past operator has a *memory*: the earlier steps that may still make it true, each with its age. Its operands may speak
of the future, so each of those steps counts only if something that is still owed comes true.
"""

from collections.abc import Callable, Iterable
from functools import reduce

from ubacore.errors import LimitError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula

Obligation = tuple[Formula, bool]
"""A formula, and the truth value that it must have."""
Owed = frozenset[frozenset[Obligation]]
Memory = tuple[tuple[int, Owed], ...]
_Connective = Callable[[Owed, Owed], Owed]
NOTHING: Owed = frozenset({frozenset()})
IMPOSSIBLE: Owed = frozenset()
_MOST_WORK = 20_000_000
"""The most pairs of alternatives that are compared. That many take some ten seconds."""
_WORK_PER_MEMORY = 100


def owing(formula: Formula, truth: bool) -> Owed:
    return frozenset({frozenset({(formula, truth)})})


def past_obligations(root: Formula) -> list[Obligation]:
    """The obligations of past operators that the formula can lead to, inner ones first."""
    order, wanted = list(ltl.subformulas(root)), {(root, True)}
    for formula in reversed(order):
        for truth in (each for each in (True, False) if (formula, each) in wanted):
            wanted.update((operand, truth != (formula.operator == "not")) for operand in formula.operands)
    return [(each, truth) for each in order for truth in (True, False) if ltl.is_past(each) and (each, truth) in wanted]


class Work:
    """Boolean operations on what is owed, within a budget."""

    def __init__(self) -> None:
        self._left = _MOST_WORK

    def spend(self, amount: int) -> None:
        self._left -= amount + 10
        if self._left < 0:
            raise LimitError("the deterministic automaton that tells when the goal is fulfilled is too large")

    def either(self, first: Owed, second: Owed) -> Owed:
        return self._least(first | second) if first and second else first or second

    def both(self, first: Owed, second: Owed) -> Owed:
        return self._least(frozenset(one | other for one in first for other in second))

    def connectives(self, truth: bool) -> tuple[_Connective, _Connective]:
        """What "and" and "or" come to in a formula that must have this truth value."""
        return (self.both, self.either) if truth else (self.either, self.both)

    def _least(self, owed: Owed) -> Owed:
        """What is owed, without the alternatives that demand more than another."""
        self.spend(len(owed) ** 2)
        return frozenset(each for each in owed if not any(other < each for other in owed))


class Reader:
    """The progression of what is owed by one letter, in which the atoms `holding` are true.

    `before` has the memory of each of the `past_obligations`, and `memories` has them after this letter.
    """

    def __init__(self, holding: set[str], work: Work, before: Iterable[tuple[Obligation, Memory]]) -> None:
        self._holding, self._work = holding, work
        self._known: dict[Obligation, Owed] = {}
        self.memories = tuple(self._remembered(*each) for each in before)

    def after(self, owed: Owed) -> Owed:
        options = (reduce(self._work.both, map(self._unfolded, each), NOTHING) for each in owed)
        return reduce(self._work.either, options, IMPOSSIBLE)

    def _unfolded(self, obligation: Obligation) -> Owed:
        pending = [obligation]
        while pending:  # Operands first, without recursion.
            formula, truth = top = pending[-1]
            now = () if formula.operator == "next" else formula.operands
            parts = [(each, truth != (formula.operator == "not")) for each in now]
            if missing := [each for each in parts if each not in self._known]:
                pending += missing
            elif pending.pop() not in self._known:
                self._known[top] = self._step(formula, truth, [self._known[each] for each in parts])
        return self._known[obligation]

    def _step(self, formula: Formula, truth: bool, operands: list[Owed]) -> Owed:
        both, either = self._work.connectives(truth)
        match formula.operator:
            case "true" | "atom":
                return NOTHING if (formula is ltl.TRUE or formula.name in self._holding) == truth else IMPOSSIBLE
            case "not" | "and":
                return reduce(both, operands)
            case "next":
                return owing(formula.operands[0], truth)
        high = None if formula.high is None else formula.high - 1
        later = ltl.until(formula.operands[0], formula.operands[1], max(formula.low - 1, 0), high)
        waiting = both(operands[0], owing(later, truth))
        return waiting if formula.low else either(operands[1], waiting)

    def _remembered(self, obligation: Obligation, memory: Memory) -> Memory:
        """Unfold a past operator, and give its next memory."""
        self._work.spend(_WORK_PER_MEMORY)
        formula, truth = obligation
        (both, either), false = self._work.connectives(truth), IMPOSSIBLE if truth else NOTHING
        *left, right = (self._unfolded((each, truth)) for each in formula.operands)
        earlier = [(age + 1, reduce(both, left, self.after(owed))) for age, owed in memory]
        if formula.operator == "previous":
            self._known[obligation] = earlier[0][1] if earlier else false
            return ((0, right),) if right != false else ()
        kept, value = dict[int, Owed](), false
        for age, owed in [(0, right), *earlier]:
            if age < formula.low:
                kept[age] = owed
            elif formula.high is None:
                kept[formula.low] = value = either(value, owed)
            elif age <= formula.high and (more := either(value, owed)) != value:  # Else later steps outlast this one.
                kept[age], value = owed, more
        self._known[obligation] = value
        if formula.high is None:  # Here it is the earlier steps that outlast the later ones.
            older = false
            for age in sorted(kept, reverse=True):
                more = either(older, kept[age])
                kept[age], older = false if more == older else kept[age], more
        return tuple((age, owed) for age, owed in kept.items() if owed != false)

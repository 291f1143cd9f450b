"""How many terms a host adds up in one state. Each addition rounds, so the allowances for rounding depend on it.

The counts are upper bounds that are read off the text. They are tight for the usual guards and updates.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from math import prod

from bridge.expressions import Apply, Expr, Literal, Name, Op, op_of
from bridge.expressions.intervals import Interval
from bridge.expressions.trees import conjuncts
from bridge.language.program import Branch, Command
from bridge.language.ranges import Ranges

_Facts = dict[Hashable, Interval]
"""Where some quantities lie. Two cases exclude each other if they put one quantity in intervals that do not meet."""

MOST_TERMS = 2**24
"""The most terms with which a model is certified. Room for more would use up the precision."""
_OPPOSITE = {Op.UNEQUAL: Op.EQUAL, Op.AT_LEAST: Op.LESS, Op.GREATER: Op.AT_MOST}
_DEEPEST = 50


class Overlaps:
    def __init__(self, modules: Mapping[str, Iterable[Command]], ranges: Ranges) -> None:
        self._ranges = ranges
        self._guards: dict[str, dict[str, list[tuple[_Facts, Command]]]] = defaultdict(lambda: defaultdict(list))
        for module, commands in modules.items():
            for command in commands:
                self._guards[command.action][module].append((self._before(command.guard), command))

    @cached_property
    def most_choices(self) -> int:
        """The most choices of one state: commands, or combinations of synchronised ones."""
        return self._combined(by_branch=False)

    @cached_property
    def most_merged_branches(self) -> int:
        """The most branches from one state to one successor."""
        return self._combined(by_branch=True)

    def _combined(self, by_branch: bool) -> int:
        def in_module(commands: list[tuple[_Facts, Command]]) -> int:
            if not by_branch:
                return _most_at_once([facts for facts, _ in commands])
            cases = [facts | self._after(each) for facts, command in commands for each in command.branches]
            return _most_at_once(cases)

        return sum((prod if action else sum)(map(in_module, each.values())) for action, each in self._guards.items())

    def _before(self, guard: Expr) -> _Facts:
        facts: _Facts = {("before", name): interval for name, interval in self._ranges.given(guard).narrowed.items()}
        for test in conjuncts(guard):
            holds = True
            while op_of(test) is Op.NOT:
                test, holds = test.args[0], not holds
            key: Hashable = test.name if isinstance(test, Name) else test
            if isinstance(test, Apply):
                is_opposite = test.op in _OPPOSITE and all(map(self._ranges.is_whole, test.args))
                key, holds = (_OPPOSITE[test.op] if is_opposite else test.op, test.args), holds != is_opposite
            facts[key] = Interval(holds, holds)
        return facts

    def _after(self, branch: Branch) -> _Facts:
        facts: _Facts = {}
        for name, value, _ in branch.assignments:
            match value:
                case Literal(int(number)):
                    facts["after", name] = Interval(number, number)
                case Apply(Op.ADD | Op.SUBTRACT as op, (base, Literal(int(step)))) if self._ranges.is_whole(base):
                    change = op.exactly(0, step)
                    facts["after", name, base.name if isinstance(base, Name) else base] = Interval(change, change)
        return facts


def _most_at_once(cases: Sequence[_Facts], depth: int = 0) -> int:
    """A bound on how many cases hold at once. Each is filed under a quantity, of whose classes only one counts."""
    if len(cases) <= 1 or depth == _DEEPEST:
        return len(cases)
    intervals = defaultdict(list)
    for case in cases:
        for quantity, interval in case.items():
            intervals[quantity].append(interval)
    classes = {quantity: dict(_classes(each)) for quantity, each in intervals.items()}
    merit = Counter({quantity: len(intervals[quantity]) for quantity, each in classes.items() if any(each.values())})
    rank = {quantity: place for place, (quantity, _) in enumerate(merit.most_common())}
    filed: dict[Hashable, dict[int, list[_Facts]]] = defaultdict(lambda: defaultdict(list))
    unfiled = 0
    for case in cases:
        if telling := [quantity for quantity in case if quantity in rank]:
            best = min(telling, key=rank.__getitem__)
            filed[best][classes[best][case[best]]].append(case)
        else:
            unfiled += 1
    most = (max(_most_at_once(each, depth + 1) for each in by_class.values()) for by_class in filed.values())
    return unfiled + sum(most)


def _classes(intervals: list[Interval]) -> Iterator[tuple[Interval, int]]:
    """The intervals with numbers from 0, such that those with different numbers do not meet."""
    number, reach = -1, -float("inf")
    for low, high in sorted(set(intervals)):
        number, reach = number + (number < 0 or low > reach), max(reach, high)
        yield Interval(low, high), number

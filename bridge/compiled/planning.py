"""The commands, arranged for compiling: what can be decided before any state is known."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bridge.expressions import Apply, Expr, Literal, Name, Op, connected, value_of
from bridge.expressions.trees import conjuncts
from bridge.language.canonical import Canonical
from bridge.language.hazards import Checked, any_of
from bridge.language.program import Branch, Command
from bridge.language.ranges import Ranges


class Guard(NamedTuple):
    fixed: dict[str, int]
    """The variables that must have one value, which a single test of their bits can check."""
    others: list[Expr]
    """The other conditions, in the order in which they are evaluated."""


class Step(NamedTuple):
    """A command, or several that synchronise and are as good as one."""

    guard: Guard
    hazard: Expr
    branches: list[Branch]


class Action(NamedTuple):
    """Modules that synchronise, each with its steps. The `guard` has what is needed whichever steps they take."""

    guard: Guard
    modules: list[list[Step]]


def planned(canonical: Canonical) -> Iterator[Step | Action]:
    """All that can happen in a state."""
    for action in canonical.actions:
        modules = [[_step(*each, canonical.ranges) for each in its] for its in canonical.commands_of(action).values()]
        modules = [[step for step in steps if _is_possible(step.guard)] for steps in modules]
        if not action or len(modules) == 1:
            yield from (step for steps in modules for step in steps)
        elif all(modules) and _is_possible((joint := _synchronised(modules)).guard):
            yield joint


def _is_possible(guard: Guard) -> bool:
    return all(value_of(each) is not False for each in guard.others)


def _step(command: Command, checked: Checked, ranges: Ranges) -> Step:
    branches = [each._replace(weight=weight) for each, weight in zip(command.branches, checked.weights, strict=True)]
    guard = _joined(_as_guard(each, ranges) for each in conjuncts(checked.guard))
    return Step(guard, any_of(checked.hazards), [each for each in branches if value_of(each.weight) != 0] or branches)


def _as_guard(test: Expr, ranges: Ranges) -> Guard:
    match test:
        case Literal(True):
            return Guard({}, [])
        case Name(name):
            return Guard({name: 1}, [])
        case Apply(Op.NOT, (Name(name),)):
            return Guard({name: 0}, [])
        case Apply(Op.EQUAL, (Name(name), Literal(int(value))) | (Literal(int(value)), Name(name))):
            variable = ranges.variables[name]
            return (
                Guard({name: int(value)}, []) if variable.low <= value <= variable.high else Guard({}, [Literal(False)])
            )
    return Guard({}, [test])


def _joined(guards: Iterable[Guard]) -> Guard:
    joined = Guard({}, [])
    for fixed, others in guards:
        if any(joined.fixed.setdefault(name, value) != value for name, value in fixed.items()):
            return Guard({}, [Literal(False)])
        joined.others.extend(others)
    return joined


def _common(steps: list[Step]) -> Guard:
    """What all of a module's steps require."""
    if len(steps) == 1:
        return steps[0].guard
    first, *others = (step.guard.fixed for step in steps)
    return Guard({name: value for name, value in first.items() if all(each.get(name) == value for each in others)}, [])


def _is_passive(steps: list[Step]) -> bool:
    """Whether a module has only one way to follow, with the weight 1."""
    return len(steps) == len(steps[0].branches) == 1 and value_of(steps[0].branches[0].weight) == 1


def _synchronised(modules: list[list[Step]]) -> Step | Action:
    """The action; or one step, if at most one command has a weight or a choice."""
    guard = _joined(map(_common, modules))
    *passive, leading = sorted(modules, key=lambda steps: not _is_passive(steps))
    if len(leading) > 1 or not all(map(_is_passive, passive)):
        return Action(guard, [its if len(its) > 1 else [its[0]._replace(guard=Guard({}, []))] for its in modules])
    following = tuple(each for (step,) in passive for each in step.branches[0].assignments)
    branches = [Branch(weight, (*own, *following)) for weight, own in leading[0].branches]
    return Step(guard, connected(Op.OR, [step.hazard for (step,) in modules]), branches)

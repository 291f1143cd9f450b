"""``system … endsystem``, turned into the default composition, which is the only one that the explicit engines have.

Each way in which modules can move together becomes an action of its own, and they get a copy of their commands for it.
"""

from collections import defaultdict
from typing import NamedTuple

from bridge.expressions import located
from bridge.language.program import MAX_DEPTH, Command, Composition, Program
from ubacore.errors import InputError, LimitError

Modules = dict[str, list[Command]]
Actions = dict[str, list[str]]
"""For each action that a reward can name, the actions of the commands that stand for it. No action is ""."""

_MAX_STEPS = 100_000


class _Step(NamedTuple):
    """A way to move together: the action that is seen from outside, and each module with the action of its own."""

    action: str
    parts: tuple[tuple[str, str], ...]


class _System(NamedTuple):
    steps: list[_Step]
    alphabet: set[str]
    """Its actions, also those that are blocked, since they go on to block a partner."""


def without_system(program: Program, modules: Modules) -> tuple[Modules, Actions]:
    actions: Actions = {"": [""]}
    actions |= {command.action: [] for commands in modules.values() for command in commands if command.action}
    if not program.systems:
        return modules, {action: [action] for action in actions}
    root = program.systems.get("") or next(iter(program.systems.values()))
    composer = _Composer(program, modules)
    steps = composer.system(root, 0).steps
    if missing := [name for name in modules if name not in composer.used]:
        raise InputError(located(root.place, f"the module {missing[0]} is missing from system … endsystem"))

    actions |= {action: [] for action in composer.new_actions}
    copies: dict[tuple[str, str], list[str]] = defaultdict(list, {(name, ""): [""] for name in modules})
    for number, step in enumerate(steps):
        actions[step.action].append(str(number))
        for part in step.parts:
            copies[part].append(str(number))
    composed = {
        name: [command._replace(action=copy) for command in commands for copy in copies[name, command.action]]
        for name, commands in modules.items()
    }
    return composed, actions


class _Composer:
    def __init__(self, program: Program, modules: Modules) -> None:
        self._program, self._modules = program, modules
        self.used: set[str] = set()
        self.new_actions: set[str] = set()
        self._entered: set[str] = set()

    def system(self, term: Composition, depth: int) -> _System:
        if depth > MAX_DEPTH:
            raise LimitError(located(term.place, "system … endsystem is nested too deeply"))
        if term.op == "module":
            return self._module(term)
        if term.op == "system":
            name = term.names[0]
            if name not in self._program.systems or name in self._entered:
                problem = "is used twice, or inside itself" if name in self._entered else "is not defined"
                raise InputError(located(term.place, f'the system "{name}" {problem}'))
            self._entered.add(name)
            return self.system(self._program.systems[name], depth + 1)
        operands = [self.system(operand, depth + 1) for operand in term.operands]
        if term.op == "hide":
            return _renamed(operands[0], dict.fromkeys(term.names, ""))
        if term.op == "rename":
            self.new_actions.update(term.names[1::2])
            return _renamed(operands[0], dict(zip(term.names[::2], term.names[1::2], strict=True)))
        left, right = operands
        return _parallel(term, left, right, left.alphabet & right.alphabet if term.op == "||" else set(term.names))

    def _module(self, term: Composition) -> _System:
        name = term.names[0]
        if name not in self._modules or name in self.used:
            problem = "appears twice in system … endsystem" if name in self.used else "is not defined"
            raise InputError(located(term.place, f"the module {name} {problem}"))
        self.used.add(name)
        actions = dict.fromkeys(command.action for command in self._modules[name] if command.action)
        return _System([_Step(action, ((name, action),)) for action in actions], set(actions))


def _renamed(system: _System, renaming: dict[str, str]) -> _System:
    steps = [_Step(renaming.get(action, action), parts) for action, parts in system.steps]
    return _System(steps, {renaming.get(action, action) for action in system.alphabet} - {""})


def _parallel(term: Composition, left: _System, right: _System, shared: set[str]) -> _System:
    steps = [step for step in (*left.steps, *right.steps) if step.action not in shared]
    partners = defaultdict(list)
    for action, parts in right.steps:
        partners[action].append(parts)
    for action, parts in left.steps:
        steps += [_Step(action, parts + others) for others in (partners[action] if action in shared else ())]
        if len(steps) > _MAX_STEPS:
            raise LimitError(located(term.place, f"system … endsystem has over {_MAX_STEPS:,} ways to synchronise"))
    return _System(steps, left.alphabet | right.alphabet)

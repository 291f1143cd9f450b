"""A model whose constants have values, with everything written out that the hosts might treat differently."""

import abc
from collections.abc import Mapping
from typing import NamedTuple

from bridge.expressions import Constant, Expr, Name, Where, located
from bridge.expressions.folding import Folding
from bridge.expressions.parameters import Opening
from bridge.language import program as syntax
from bridge.language.binding import Binder
from bridge.language.composition import Actions, without_system
from bridge.language.program import Assignment, Command, Declaration, Module, Program, RewardStructure
from bridge.properties.rewards import RewardUse, selected_reward
from ubacore.errors import InputError

UNBOUNDED = (-(2**31), 2**31 - 1)
"""The range of an ``int``, on both hosts."""
_LARGEST_BOUND = 2**52


class Variable(NamedTuple):
    kind: str
    """Its type, "bool" or "int"."""
    low: int
    high: int
    initial: Constant | None
    """Its initial value, or None if the model has ``init … endinit``."""
    module: str | None
    """Its module, or None for a global variable."""
    place: Where


class Instance(abc.ABC):
    """A model whose expressions name nothing but variables, and whose modules synchronise on all common actions."""

    source: str
    exact: bool
    continuous_time: bool
    variables: dict[str, Variable]
    """The variables, in the order of their declaration."""
    modules: dict[str, list[Command]]
    initial: Expr | None
    """The initial states, if the variables have no initial values."""
    labels: dict[str, Expr]
    rewards: list[RewardStructure]
    transients: dict[str, Expr]
    """What is shown of a state beside its variables: JANI's transient ones."""
    notes: list[str]

    @abc.abstractmethod
    def definition(self, name: str) -> Expr | None:
        """What a constant or a formula stands for."""

    @abc.abstractmethod
    def checked(self, expr: Expr) -> Expr:
        """An expression of a property, or an error if its names or types do not fit this model."""

    def reward_number(self, use: RewardUse) -> int:
        """The number, from 1, of the reward structure that is meant."""
        return selected_reward(use, [each.name for each in self.rewards], are_ordered=True)

    def require_rewards_by_transition(self, number: int, is_needed: bool) -> None:
        """Refuse a reward that is kept only as a mean, where a condition or a bound needs that of each transition."""
        if is_needed and (structure := self.rewards[number - 1]).is_averaged:
            raise InputError(
                f'{self.source}: the reward "{structure.name}" differs between the destinations of one edge, and only '
                "its mean is kept; that will not do under a condition or as a bound"
            )

    def synchronous_writes(self) -> list[tuple[str, str, Assignment]]:
        """Module, action and assignment, wherever a command with an action changes a global variable."""
        return [
            (module, command.action, assignment)
            for module, commands in self.modules.items()
            for command in commands
            if command.action
            for branch in command.branches
            for assignment in branch.assignments
            if self.variables[assignment.variable].module is None
        ]


def require_range(name: str, low: int, high: int, place: Where) -> None:
    if max(abs(low), abs(high)) > _LARGEST_BOUND:
        raise InputError(located(place, f"the range of {name} is too large"))
    if low > high:
        raise InputError(located(place, f"the range of {name}, {low}..{high}, is empty"))


def require_initial_within(name: str, initial: Constant, low: int, high: int, place: Where) -> None:
    if not low <= initial <= high:
        shown = initial if abs(int(initial)) <= _LARGEST_BOUND else "huge"
        raise InputError(located(place, f"the initial value of {name}, {shown}, is outside its range {low}..{high}"))


class ProgramInstance(Instance):
    """The instance of a program in the PRISM language."""

    def __init__(
        self, program: Program, given: Mapping[str, Constant], exact: bool, opening: Opening | None = None
    ) -> None:
        self.source, self.exact, self.continuous_time = program.source, exact, program.kind == "ctmc"
        self._program, self._folding, self.transients = program, Folding(exact), {}
        bases = {name: _base_of(program, name) for name in program.modules}
        declarations = _declarations(program, bases)
        kinds = {name: declaration.kind for name, (_, declaration) in declarations.items()}
        self._binder = binder = Binder(program, given, kinds, self._folding, opening)
        for name, definition in program.definitions.items():
            if definition.kind != "formula":
                self.definition(name)

        binders = {None: binder} | {name: binder.renamed(renaming) for name, (_, renaming) in bases.items()}
        self.variables = {
            name: self._variable(name, declaration, module, binders[module])
            for name, (module, declaration) in declarations.items()
        }
        written = {
            name: [self._command(command, name, binders[name]) for command in base.commands]
            for name, (base, _) in bases.items()
        }
        self.modules, actions = without_system(program, written)
        self._require_one_writer()
        self.initial = program.initial and binder.of_type("bool", program.initial, "init … endinit")
        self.labels = {
            name: binder.of_type("bool", label.expr, f'the label "{name}"')
            for name, label in program.labels.items()
            if label.expr
        }
        self.rewards = [self._reward_structure(each, actions) for each in program.rewards]
        self.notes = list(self._folding.notes)

    def definition(self, name: str) -> Expr | None:
        if (definition := self._program.definitions.get(name)) is None:
            return None
        return self._binder.resolve(Name(name, definition.place)).expr

    def checked(self, expr: Expr) -> Expr:
        return self._binder.resolve(expr).expr

    def _variable(self, name: str, declaration: Declaration, module: str | None, binder: Binder) -> Variable:
        kind, place = declaration.kind, declaration.place
        low, high = (0, 1) if kind == "bool" else UNBOUNDED
        if declaration.bounds:
            low, high = (int(binder.value("int", each, f"a bound of {name}")) for each in declaration.bounds)
            require_range(name, low, high, place)
        if declaration.initial is None:
            default = False if kind == "bool" else low if declaration.bounds else 0
            return Variable(kind, low, high, None if self._program.initial else default, module, place)
        if self._program.initial:
            raise declaration.initial.error(f"{name} has an initial value, though the model has init … endinit")
        initial = binder.value(kind, declaration.initial, f"the initial value of {name}")
        require_initial_within(name, initial, low, high, declaration.initial.place)
        return Variable(kind, low, high, initial, module, place)

    def _command(self, command: Command, module: str, binder: Binder) -> Command:
        what = "a rate" if self.continuous_time else "a probability"
        guard = binder.of_type("bool", command.guard, "a guard")
        branches = tuple(
            syntax.Branch(binder.of_type("double", weight, what), self._assignments(assignments, module, binder))
            for weight, assignments in command.branches
        )
        return Command(binder.new_name(command.action), guard, branches, command.place)

    def _assignments(self, written: tuple[Assignment, ...], module: str, binder: Binder) -> tuple[Assignment, ...]:
        bound: dict[str, Assignment] = {}
        for old_name, value, place in written:
            name = binder.new_name(old_name)
            if (variable := self.variables.get(name)) is None:
                raise InputError(located(place, f"{name} is not a variable"))
            if variable.module not in (None, module):
                raise InputError(located(place, f"module {module} cannot change {name}, of module {variable.module}"))
            if name in bound:
                raise InputError(located(place, f"this update sets {name} twice"))
            bound[name] = Assignment(name, binder.of_type(variable.kind, value, f"the new value of {name}"), place)
        return tuple(bound.values())

    def _require_one_writer(self) -> None:
        writers: dict[tuple[str, str], str] = {}
        for module, action, (variable, _, place) in self.synchronous_writes():
            if (other := writers.setdefault((action, variable), module)) != module:
                raise InputError(located(place, f"the modules {other} and {module} change {variable} in the same step"))

    def _reward_structure(self, structure: RewardStructure, actions: Actions) -> RewardStructure:
        items = []
        for action, guard, value, place in structure.items:
            if action and action not in actions:
                raise InputError(located(place, f"no command has the action {action}"))
            guard = self._binder.of_type("bool", guard, "a guard")
            value = self._binder.of_type("double", value, "a reward")
            items += [
                syntax.RewardItem(each, guard, value, place) for each in ([None] if action is None else actions[action])
            ]
        return RewardStructure(structure.name, tuple(items))


def _base_of(program: Program, name: str) -> tuple[Module, dict[str, str]]:
    """The module whose text a module has, and the renaming that leads from there."""
    module, renaming, seen = program.modules[name], dict[str, str](), {name}
    while isinstance(module, syntax.RenamedModule):
        if module.base not in program.modules:
            raise InputError(located(module.place, f"there is no module {module.base}"))
        if module.base in seen:
            raise InputError(located(module.place, f"the module {module.base} is a renaming of itself"))
        seen.add(module.base)
        renaming = renaming | {old: renaming.get(new, new) for old, new in module.renaming.items()}
        module = program.modules[module.base]
    return module, renaming


def _declarations(
    program: Program, bases: dict[str, tuple[Module, dict[str, str]]]
) -> dict[str, tuple[str | None, Declaration]]:
    """The module and the declaration of each variable."""
    found: dict[str, tuple[str | None, Declaration]] = {}
    scopes = [(None, tuple(program.globals), dict[str, str]())]
    for module, declarations, renaming in (*scopes, *((name, m.declarations, r) for name, (m, r) in bases.items())):
        for declaration in declarations:
            name = renaming.get(declaration.name, declaration.name)
            if name in found or name in program.definitions:
                place = program.modules[module].place if module and renaming else declaration.place
                advice = f"; module {module} must give it a new name" if renaming else ""
                raise InputError(located(place, f"{name} is defined twice{advice}"))
            found[name] = module, declaration
    return found

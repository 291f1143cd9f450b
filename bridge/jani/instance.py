"""A JANI model whose constants have values."""

from collections import defaultdict
from collections.abc import Mapping

from bridge.expressions import Constant, Expr, Literal, Op, Type, connected, names_in, node, value_of
from bridge.expressions.folding import Folding
from bridge.expressions.parameters import Opening
from bridge.expressions.resolving import Typed
from bridge.jani.document import Part, read_document
from bridge.jani.expressions import Scope
from bridge.jani.moves import Mover
from bridge.jani.network import Network, Reward
from bridge.jani.properties import own_properties
from bridge.jani.storage import Storage
from bridge.language.binding import Binder
from bridge.language.instance import UNBOUNDED, Instance, Variable
from bridge.language.program import Program
from bridge.messages import unsupported_type
from bridge.properties.rewards import RewardUse, selected_reward, with_reward
from ubacore.errors import InputError, UbaError

_KEYS = (
    *("jani-version", "name", "metadata", "type", "features", "actions", "constants", "variables", "functions"),
    *("restrict-initial", "properties", "automata", "system"),
)


class JaniInstance(Instance):
    """A JANI instance. Its labels are the global transient Booleans, and its rewards the global transient numbers.

    After those come the rewards that the file's own properties ask for.
    """

    def __init__(
        self, source: str, text: str, given: Mapping[str, Constant], exact: bool, opening: Opening | None = None
    ) -> None:
        document, folding = read_document(source, text), Folding(exact)
        if (kind := document.at("type").text()) not in ("dtmc", "ctmc"):
            raise unsupported_type(source, kind)
        if document.at("jani-version").value != 1:
            raise document.at("jani-version").error("only version 1 is supported")
        self.source, self.exact, self.continuous_time = source, exact, kind == "ctmc"
        self._storage = storage = Storage(document, given, folding, len(text), opening or Opening())
        storage.note_other_keys(document, *_KEYS)
        self._own = own_properties(source, text)
        self.transients = {
            slot: value.expr for slot, value in storage.in_state.slots.items() if slot not in storage.variables
        }
        shared = {
            name: storage.in_state.slots[slot]
            for name, slot in storage.scope.variables.items()
            if isinstance(slot, str) and slot in self.transients
        }
        self.labels = {name: value.expr for name, value in shared.items() if value.type == Type.BOOL}
        self._declared_rewards = [name for name in shared if name not in self.labels]

        rewards = {name: Reward(Part(name, source), frozenset({"states", "steps"})) for name in self._declared_rewards}
        network = self._network(document, rewards | self._own.rewards)
        self.modules, self.rewards = network.modules, []
        self._faulty_rewards: dict[str, UbaError] = {}
        for name, reward in (rewards | self._own.rewards).items():
            try:
                self.rewards.append(network.structure(name, reward))
            except UbaError as error:
                self._faulty_rewards[f'"{name}"'] = error
        self._set_variables(document)
        kinds = {name: each.kind for name, each in self.variables.items()}
        self._binder, self.notes = Binder(Program(source), {}, kinds, folding), list(folding.notes)

    def _network(self, document: Part, rewards: dict[str, Reward]) -> Network:
        on_steps = [each.exp.value for each in rewards.values() if "steps" in each.accumulate]
        parties = Mover(self._storage, self.continuous_time).parties(document)
        return Network(self._storage, parties, self._storage.scope.mentioned(on_steps), self.continuous_time)

    def _set_variables(self, document: Part) -> None:
        """Set the variables and the initial states. A variable is global unless exactly one module writes it."""
        writers = defaultdict(set)
        for module, commands in self.modules.items():
            for branch in (branch for command in commands for branch in command.branches):
                for assignment in branch.assignments:
                    writers[assignment.variable].add(module)
        variables = {
            name: each._replace(module=min(writers[name]) if len(writers[name]) == 1 else None)
            for name, each in self._storage.variables.items()
        }
        restriction = connected(Op.AND, self._restrictions(document, variables))
        self.variables, self.initial = variables, None
        if value_of(restriction) is True and all(each.initial is not None for each in variables.values()):
            return
        restricted = {each.name for each in names_in(restriction)}
        for name, each in variables.items():
            if each.initial is None and {each.low, each.high} & set(UNBOUNDED) and name not in restricted:
                raise InputError(f"{each.place}: {name} has neither bounds nor an initial value")
        fixed = [self._is(name, each.initial) for name, each in variables.items() if each.initial is not None]
        self.variables = {name: each._replace(initial=None) for name, each in variables.items()}
        self.initial = connected(Op.AND, [*fixed, restriction])

    def _restrictions(self, document: Part, variables: dict[str, Variable]) -> list[Expr]:
        """The conditions on initial states. A single initial location becomes an initial value in `variables`."""
        storage, found = self._storage, []
        for owner, scope in [(document, storage.scope), *((each.automaton, each.scope) for each in storage.elements)]:
            if (part := owner.get("restrict-initial")) is not None:
                found.append(storage.translator.scalar("bool", part.at("exp"), scope, storage.plain, "this").expr)
        for element in storage.elements:
            numbers = sorted({element.location_number(each) for each in element.automaton.each("initial-locations")})
            if not numbers:
                raise element.automaton.error("there is no initial location")
            if (slot := element.location_slot) is not None and len(numbers) == 1:
                variables[slot] = variables[slot]._replace(initial=numbers[0])
            elif slot is not None:
                found.append(connected(Op.OR, [self._is(slot, each) for each in numbers]))
        return found

    def _is(self, slot: str, value: Constant) -> Expr:
        return node(Op.EQUAL, self._storage.plain.slots[slot].expr, Literal(value))

    def definition(self, name: str) -> Expr | None:
        """What a name stands for. It may be a part of an own property, or a local variable whose name is unique."""
        storage = self._storage
        if name in self.variables or name in self.transients:
            return self.transients.get(name)
        if isinstance(constant := storage.scope.values.get(name), Typed):
            return constant.expr
        if name in self._own.parts:
            value = storage.translator.value(self._own.parts[name], self._scope_of_properties(), storage.in_state)
            if not isinstance(value, Typed):
                raise self._own.parts[name].error("there is an array where a single value is needed")
            return value.expr
        slot = self._scope_of_properties().variables.get(name)
        return storage.in_state.slots[slot].expr if isinstance(slot, str) else None

    def _scope_of_properties(self) -> Scope:
        scope, holders = self._storage.scope, defaultdict(list)
        for element in self._storage.elements:
            for name, slots in element.scope.variables.items():
                holders[name].append(slots)
        unique = {name: slots[0] for name, slots in holders.items() if len(slots) == 1}
        return Scope(scope.values, unique | scope.variables, scope.functions)

    def checked(self, expr: Expr) -> Expr:
        return self._binder.resolve(expr).expr

    def reward_number(self, use: RewardUse) -> int:
        if not use.selector.startswith('"'):
            declared = self._declared_rewards
            use = with_reward(use, f'"{declared[selected_reward(use, declared, are_ordered=False) - 1]}"')
        if use.selector in self._faulty_rewards:
            raise self._faulty_rewards[use.selector]
        return super().reward_number(use)

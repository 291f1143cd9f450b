"""The text that a host builds, and what has to be looked at once it has."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bridge.expressions import Apply, Expr, Literal, Name, Op, connected, node, value_of, walk
from bridge.expressions.trees import balanced, conjuncts, negated, rough
from bridge.language.hazards import Checked, Hazard, HazardFinder, Poles, any_of, large_in
from bridge.language.instance import UNBOUNDED, Instance, Variable
from bridge.language.overlaps import MOST_TERMS, Overlaps
from bridge.language.patches import Grid
from bridge.language.program import MAX_BRACKETS, Assignment, Branch, Command
from bridge.language.ranges import Ranges
from bridge.language.writing import Reals, Writer
from ubacore.embedding import EPSILON
from ubacore.errors import LimitError


class Watch(NamedTuple):
    """Hazards, and the condition that any of them holds."""

    hazards: list[Hazard]
    condition: Expr

    @classmethod
    def over(cls, hazards: list[Hazard]) -> "Watch":
        return cls(hazards, any_of(hazards))


class Earning(NamedTuple):
    """An item of a reward structure. Its `value` is finite where its `guard` holds."""

    action: str | None
    """Its action, or None for a state reward."""
    guard: Expr
    value: Expr
    doubtful: Expr
    """Where rounding may spoil the value."""


class Canonical:
    """The canonical form of an instance. With `rationals`, its text is for exact arithmetic, with the same states.

    Variables are named v0, v1, …, reward structures r0, r1, …, and the labels that are asked for e0, e1, ….
    """

    def __init__(self, instance: Instance, dialect: type[Writer], rationals: bool = False) -> None:
        self.instance, self.rationals = instance, rationals
        self.ranges = Ranges(instance.variables)
        self.writer = dialect(self.ranges, instance.exact)
        poles = Poles.EVERYWHERE if dialect.lacks_infinity else Poles.IN_NUMBERS if rationals else Poles.NOWHERE
        self._finder = HazardFinder(self.ranges, instance.continuous_time, poles)
        self._commands = {
            name: [(command, self._finder.command(command)) for command in commands]
            for name, commands in instance.modules.items()
        }
        self._by_action: dict[str, dict[str, list[tuple[Command, Checked]]]] = {}
        for module, commands in self._commands.items():
            for command, checked in commands:
                self._by_action.setdefault(command.action, {}).setdefault(module, []).append((command, checked))
        self._actions = {action: action and f"a{index}" for index, action in enumerate(self._by_action)}

    def _enabled(self, action: str, but: str | None = None) -> Expr:
        """The condition that all modules, `but` one, are ready for the action."""
        ready = [
            connected(Op.OR, [each.guard for _, each in group])
            for name, group in self._by_action.get(action, {}).items()
            if name != but
        ]
        return connected(Op.AND if action else Op.OR, ready)

    def _where_enabled(self, hazards_of: Callable[[Checked], Sequence[Hazard]]) -> list[Hazard]:
        """Those hazards of each command, in the states where the command is taken."""
        found = []
        for module, commands in self._commands.items():
            for command, checked in commands:
                if hazards := hazards_of(checked):
                    partners = [self._enabled(command.action, but=module)] if command.action else []
                    found += [each.when(checked.guard, after=partners) for each in hazards]
        return found

    @cached_property
    def deadlock_condition(self) -> Expr:
        return negated(connected(Op.OR, [self._enabled(action) for action in self._by_action]))

    @cached_property
    def initial_condition(self) -> Expr:
        if self.instance.initial:
            return self._initial_states(self.instance.initial)
        values = {name: each.initial for name, each in self.instance.variables.items() if each.initial is not None}
        return connected(Op.AND, [node(Op.EQUAL, Name(name), Literal(value)) for name, value in values.items()])

    @cached_property
    def hazards(self) -> Watch:
        return Watch.over(self.guard_hazards + self._where_enabled(lambda each: each.hazards))

    @property
    def guard_hazards(self) -> list[Hazard]:
        return [hazard for group in self._commands.values() for _, each in group for hazard in each.guard_hazards]

    def failures(self, condition: Expr) -> Watch:
        """Where a label or a condition of a property cannot be evaluated."""
        return Watch.over(self._finder.condition(condition))

    @cached_property
    def doubts(self) -> Watch:
        is_exact = self.rationals or self.instance.exact
        return Watch.over([] if is_exact else self._where_enabled(lambda each: each.doubts))

    @cached_property
    def large_integers(self) -> Watch:
        """Where a guard, an update or a label has an integer that the host may round."""
        if not self.writer.rounds_integers:
            return Watch.over([])
        conditions = [command.guard for group in self._commands.values() for command, _ in group]
        everywhere = [
            each for test in (*conditions, *self.instance.labels.values()) for each in large_in(test, self.ranges)
        ]
        return Watch.over(everywhere + self._where_enabled(lambda each: each.large_integers))

    @cached_property
    def _rewards(self) -> list[list[Checked]]:
        return [[self._finder.reward(item) for item in structure.items] for structure in self.instance.rewards]

    @cached_property
    def reward_hazards(self) -> list[Watch]:
        return [Watch.over(self._reward_hazards(index)) for index in range(len(self.instance.rewards))]

    def _reward_hazards(self, index: int) -> list[Hazard]:
        found = []
        for item, checked in zip(self.instance.rewards[index].items, self._rewards[index], strict=True):
            earned = [] if item.action is None else [self._enabled(item.action)]
            found += [each.when(*earned) for each in checked.guard_hazards]
            found += [each.when(*earned, checked.guard) for each in checked.hazards]
        return found

    @cached_property
    def entry_error(self) -> float:
        """A bound on the relative error of a transition that a host has computed in doubles."""
        errors = [0.0]
        for action, modules in self._by_action.items():
            errors.append((sum if action else max)(max(c.error for _, c in its) + 0.5 for its in modules.values()))
        product = max(errors)
        return (product + min(self._overlaps.most_merged_branches, MOST_TERMS) / 2) * EPSILON

    @property
    def has_too_many_terms(self) -> bool:
        """Whether a host may add up so many terms that `entry_error` and `reward_error` are not proved."""
        choices = self._overlaps.most_choices if self.instance.rewards else 0
        return max(self._overlaps.most_merged_branches, choices) > MOST_TERMS

    @cached_property
    def _overlaps(self) -> Overlaps:
        return Overlaps(self.instance.modules, self.ranges)

    def text(self, labels: Sequence[str] = (), *, rewards: bool = False, idle: bool = False) -> str:
        """The model's text, with `labels` from the `writer`. With `idle`, every state has a self-loop too."""
        variables = self.instance.variables
        lines = ["ctmc" if self.instance.continuous_time else "dtmc"]
        lines += [f"global {self._declaration(name)}" for name, each in variables.items() if each.module is None]
        if not variables:
            lines.append(f"global v0 : {self.writer.boolean_type};")
        shared = [self.writer.names[name] for name, each in variables.items() if each.module is None]
        claims = []
        if shared and self.writer.must_claim_globals:
            lines.append(f"global never : [0..1]{'' if self.instance.initial else ' init 0'};")
            claims.append("[] never = 1 -> " + " & ".join(f"({name}' = {name})" for name in (*shared, "never")) + ";")
        for index, (module, commands) in enumerate(self._commands.items()):
            lines.append(f"module m{index}")
            lines += [self._declaration(name) for name, each in variables.items() if each.module == module]
            kept = [each for each in commands if each[0].action or value_of(each[1].guard) is not False]
            lines += [self._command(*each) for each in kept]
            lines += [*(["[] true -> true;"] if idle and not index else []), *claims, "endmodule"]
        if self.instance.initial:
            initial = self.writer.text(self._initial_states(self.instance.initial))
            lines.append(f"init {initial}{' & never = 0' if claims else ''} endinit")
        lines += [f'label "e{index}" = {text};' for index, text in enumerate(labels)]
        for index in range(len(self.instance.rewards) if rewards else 0):
            lines += [f'rewards "r{index}"', *self._reward_items(index), "endrewards"]
        return _within_limits("\n".join(lines) + "\n", self.instance.source)

    def rewards_by_states(self) -> str:
        """State rewards to follow a `text` without rewards, for a host that is wrong on those of actions.

        r0, r1, … have the real ones. s0, s1, … have the rewards of actions times their `rate_of`, and t has all rates.
        """
        rates = {action: self._number_text(self.rate_of(action)) for action in self._by_action}
        structures: dict[str, list[str]] = {"t": []}
        for index in range(len(self.instance.rewards)):
            items = [
                (action, self.writer.text(guard), self._number_text(value))
                for action, guard, value, _ in self.earnings(index)
            ]
            structures[f"r{index}"] = [f"{guard} : {value};" for action, guard, value in items if action is None]
            weighted = (f"{guard} : {value} * {rates[action]};" for action, guard, value in items if action is not None)
            structures[f"s{index}"] = list(weighted)
            if structures[f"s{index}"]:
                structures["t"] = [f"true : {rate};" for rate in rates.values()]
        return "".join(
            f'rewards "{name}" false : 0; {" ".join(items)} endrewards\n' for name, items in structures.items()
        )

    def earnings(self, index: int) -> list[Earning]:
        """The items of a reward structure that can be earned."""
        pairs = zip(self.instance.rewards[index].items, self._rewards[index], strict=True)
        return [
            Earning(item.action, guard, self._number(item.value, checked.weights[0]), any_of(checked.doubts))
            for item, checked in pairs
            if item.action in (None, *self._actions) and value_of(guard := checked.safe_guard()) is not False
        ]

    def reward_error(self, index: int) -> float:
        """A bound on the relative error of its rewards in doubles, if none is negative or doubtful."""
        items = self._rewards[index]
        # Those of actions are weighted by sums of rates: over the choices of a state, or those of `rate_of`.
        branches = sum(len(checked.weights) for group in self._commands.values() for _, checked in group)
        sums = len(items) + len(self.actions) + min(self._overlaps.most_choices, MOST_TERMS) + branches
        own = max((each.error for each in items), default=0) + sums
        return own * EPSILON + 2 * self.entry_error

    def is_harmless_reward(self, index: int) -> bool:
        """Whether it is sure that no item is negative or doubtful. Then a host's sums of them are accurate."""
        return all(
            value_of(item.doubtful) is False and self.ranges.given(item.guard).of(item.value).lower >= 0
            for item in self.earnings(index)
        )

    @property
    def actions(self) -> list[str]:
        """All actions. The empty one is that of the commands without an action."""
        return list(self._actions)

    def rate_of(self, action: str) -> Expr:
        """The sum of its probabilities or rates in a state, before a DTMC's choices are averaged."""
        by_module = []
        for commands in self.moves(action).values():
            totals = ((guard, balanced(Op.ADD, [each.weight for each in branches])) for guard, branches in commands)
            by_module.append(balanced(Op.ADD, [node(Op.IF, guard, total, 0) for guard, total in totals]))
        return balanced(Op.MULTIPLY if action else Op.ADD, by_module)

    def commands_of(self, action: str) -> dict[str, list[tuple[Command, Checked]]]:
        """For each module that has the action, its commands as they are written and as they are made safe."""
        return self._by_action[action]

    def moves(self, action: str) -> dict[str, list[tuple[Expr, list[Branch]]]]:
        """For each module that has the action, the guards and the branches of its commands."""
        found = defaultdict(list)
        for module, commands in self.commands_of(action).items():
            for command, checked in commands:
                pairs = zip(command.branches, checked.weights, strict=True)
                branches = [each._replace(weight=self._number(each.weight, weight)) for each, weight in pairs]
                guard = checked.safe_guard()
                found[module].append((guard, [] if value_of(guard) is False else branches))
        return found

    def _declaration(self, name: str) -> str:
        variable, integer = self.instance.variables[name], self.writer.integer
        if variable.kind == "bool" or (variable.low, variable.high) == UNBOUNDED:
            kind = self.writer.boolean_type if variable.kind == "bool" else "int"
        else:  # PRISM wants at least two values.
            kind = f"[{integer(variable.low)}..{integer(max(variable.high, variable.low + 1))}]"
        initial = "" if variable.initial is None else f" init {self.writer.stored(Literal(variable.initial))}"
        return f"{self.writer.names[name]} : {kind}{initial};"

    def _number(self, written: Expr, accurate: Expr) -> Expr:
        return written if self.rationals and value_of(accurate) != 0 else accurate

    def _number_text(self, number: Expr) -> str:
        return self.writer.text(number, Reals.EXACTLY if self.rationals else Reals.ROUGHLY)

    def _command(self, command: Command, checked: Checked) -> str:
        """The text of a command. One that is never taken still blocks its action."""
        guard, branches = checked.safe_guard(), []
        for branch, weight in zip(command.branches, checked.weights, strict=True):
            if value_of(guard) is not False:
                updates = " & ".join(map(self._assignment, branch.assignments)) or "true"
                branches.append(f"{self._number_text(self._number(branch.weight, weight))} : {updates}")
        return f"[{self._actions[command.action]}] {self.writer.text(guard)} -> {' + '.join(branches) or 'true'};"

    def _assignment(self, assignment: Assignment) -> str:
        name, value, _ = assignment
        variable = self.instance.variables[name]
        if isinstance(value, Literal) and not _fits(value.value, variable):  # Never taken, but it needs its type.
            value = Literal(variable.low)
        value = rough(Op.FLOOR, value) if self.ranges.is_real(value) else value
        return f"({self.writer.names[name]}' = {self.writer.stored(value)})"

    def _reward_items(self, index: int) -> list[str]:
        lines = ["false : 0;"]
        for action, guard, value, _ in self.earnings(index):
            prefix = "" if action is None else f"[{self._actions[action]}] "
            lines.append(f"{prefix}{self.writer.text(guard)} : {self._number_text(value)};")
        return lines

    def _initial_states(self, initial: Expr) -> Expr:
        """The initial condition with all but integer sums looked up, since Storm's SMT solver has other arithmetic."""
        parts = conjuncts(initial)
        for at, part in enumerate(parts):
            nodes = list(walk(part))
            if any((isinstance(each, Apply) and each.op.is_function) or self.ranges.is_real(each) for each in nodes):
                grid = Grid([each for each in nodes if isinstance(each, Name)], self.ranges)
                if grid.is_usable and not self.ranges.may_fail(part):
                    parts[at] = grid.member(np.flatnonzero(grid.values(part, grid.points(), self.instance.exact)))
        single = [(name, each.low) for name, each in self.instance.variables.items() if each.low == each.high]
        return connected(Op.AND, [*(node(Op.EQUAL, Name(name), value) for name, value in single), *parts])

    def in_users_terms(self, message: str) -> str:
        """A host's message, with the user's names of variables."""
        names = {generated: name for name, generated in self.writer.names.items()}
        return re.sub(r"\bv[0-9]+\b", lambda found: names.get(found[0], found[0]), message)


def _fits(value: object, variable: Variable) -> bool:
    return isinstance(value, int) and variable.low <= value <= variable.high


def _within_limits(text: str, source: str) -> str:
    characters = np.frombuffer(text.encode(), np.uint8)
    brackets = characters[(characters == ord("(")) | (characters == ord(")"))]
    if np.cumsum(np.where(brackets == ord("("), 1, -1)).max(initial=0) > MAX_BRACKETS:
        raise LimitError(f"{source}: with its formulas written out, an expression is over {MAX_BRACKETS} brackets deep")
    return text

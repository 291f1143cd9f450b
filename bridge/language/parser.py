"""From the text of a model to a `Program`: PRISM's grammar, and what Storm accepts beyond it."""

import functools
from collections.abc import Callable, Container
from typing import TypeVar

from bridge.language.expressions import ExpressionParser
from bridge.language.program import (
    MAX_BRACKETS,
    Assignment,
    Branch,
    Command,
    Composition,
    Declaration,
    Definition,
    Module,
    Program,
    RenamedModule,
    RewardItem,
    RewardStructure,
)
from bridge.messages import unsupported_type
from bridge.properties.places import Place, located
from bridge.properties.syntax import literal
from ubacore.errors import InputError

T = TypeVar("T")

_CHAINS = {"dtmc": "dtmc", "probabilistic": "dtmc", "ctmc": "ctmc", "stochastic": "ctmc"}
_OTHER_TYPES = {
    **{name: name for name in ("mdp", "pomdp", "pta", "popta", "ma", "smg", "csg", "lts", "ctmdp")},
    "nondeterministic": "mdp",
}
_CONSTANT_TYPES = {"int": "int", "bool": "bool", "double": "double", "rate": "double", "prob": "double"}


@functools.lru_cache(maxsize=2)
def parse_program(source: str, text: str) -> Program:
    """The result is shared between callers, who must not change it."""
    return _Parser(source, text).parse()


class _Parser(ExpressionParser):
    def parse(self) -> Program:
        self.program = Program(self.source)
        statements = {
            **dict.fromkeys(("const", "rate", "prob"), self._constant),
            **dict.fromkeys((*_CHAINS, *_OTHER_TYPES), self._model_type),
            "formula": self._formula,
            "label": self._label,
            "global": self._global,
            "module": self._module,
            "rewards": self._rewards,
            "init": self._initial_states,
            "system": self._system,
        }
        while word := self.peek():
            if word not in statements:
                raise self.unexpected("dtmc, ctmc, const, formula, global, module, label, rewards or init")
            statements[word]()
        if not self.program.modules:
            raise InputError(f"{self.source} has no module")
        return self.program

    def _keyword(self) -> Place:
        place = self.place()
        self.position += 1
        return place

    def _new_name(self, what: str, taken: Container[str | None]) -> tuple[str, Place]:
        place = self.place()
        if (name := self.name(f"the name of a {what}")) in taken:
            raise InputError(located(place, f"{name} is defined twice"))
        return name, place

    def _quoted_name(self, what: str, taken: Container[str | None]) -> tuple[str, Place]:
        self.expect('"')
        named = self._new_name(what, taken)
        self.expect('"')
        return named

    def _separated(self, item: Callable[[], T], separator: str) -> tuple[T, ...]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return tuple(items)

    def _model_type(self) -> None:
        word, place = self.peek(), self._keyword()
        if word in _OTHER_TYPES:
            raise unsupported_type(self.source, _OTHER_TYPES[word])
        if self.program.kind is not None:
            raise InputError(located(place, "the model's type is given twice"))
        self.program.kind = _CHAINS[word]

    def _constant(self) -> None:
        self.accept("const")
        kind = "int"
        if self.peek() in _CONSTANT_TYPES and (self.is_name(1) or not self.is_name()):
            kind = _CONSTANT_TYPES[self.peek()]
            self.position += 1
        name, place = self._new_name("constant", self.program.definitions)
        self.program.definitions[name] = Definition(kind, self.expression() if self.accept("=") else None, place)
        self.expect(";")

    def _formula(self) -> None:
        self._keyword()
        name, place = self._new_name("formula", self.program.definitions)
        self.expect("=")
        self.program.definitions[name] = Definition("formula", self.expression(), place)
        self.expect(";")

    def _label(self) -> None:
        self._keyword()
        name, place = (self._quoted_name if self.peek() == '"' else self._new_name)("label", self.program.labels)
        self.expect("=")
        self.program.labels[name] = Definition("label", self.expression(), place)
        self.expect(";")

    def _initial_states(self) -> None:
        place = self._keyword()
        if self.program.initial is not None:
            raise InputError(located(place, "there is more than one init … endinit"))
        self.program.initial = self.expression()
        self.expect("endinit")

    def _global(self) -> None:
        self._keyword()
        self.program.globals.append(self._declaration())

    def _declaration(self) -> Declaration:
        place, name = self.place(), self.name("the name of a variable")
        self.expect(":")
        kind, bounds = "bool" if self.accept("bool") else "int", None
        if kind == "int" and not self.accept("int"):
            if not self.accept("["):
                raise self.unexpected("bool, int, or a range such as [0..5]")
            low = self.expression()
            self.expect("..")
            bounds = low, self.expression()
            self.expect("]")
        initial = self.expression() if self.accept("init") else None
        self.expect(";")
        return Declaration(name, kind, bounds, initial, place)

    def _module(self) -> None:
        self._keyword()
        name, place = self._new_name("module", self.program.modules)
        if self.accept("="):
            self.program.modules[name] = self._renamed_module()
            return
        declarations, commands = [], []
        while not self.accept("endmodule"):
            if self.peek() in ("[", "<"):
                commands.append(self._command())
            elif self.is_name() and self.peek(1) == ":":
                declarations.append(self._declaration())
            else:
                raise self.unexpected("a variable, a command that starts with [], or endmodule")
        self.program.modules[name] = Module(tuple(declarations), tuple(commands), place)

    def _renamed_module(self) -> RenamedModule:
        place, base = self.place(), self.name("the name of a module")
        renaming: dict[str, str] = {}
        self.expect("[")
        while not renaming or self.accept(","):
            old_place, old = self.place(), self.name("a name to replace")
            if old in renaming:
                raise InputError(located(old_place, f"{old} is renamed twice"))
            self.expect("=")
            renaming[old] = self.name("a new name")
        self.expect("]", "endmodule")
        return RenamedModule(base, renaming, place)

    def _action(self) -> str:
        """``[a]``, or Storm's ``<a>`` for a command with rates."""
        closing = "]" if self.peek() == "[" else ">"
        self.position += 1
        action = self.name("an action") if self.is_name() else ""
        self.expect(closing)
        return action

    def _command(self) -> Command:
        place, action, guard = self.place(), self._action(), self.expression()
        self.expect("->")
        branches = self._separated(self._branch, "+")
        self.expect(";")
        return Command(action, guard, branches, place)

    def _branch(self) -> Branch:
        if self.peek() == "[":
            raise InputError(located(self.place(), "intervals of probabilities are not supported"))
        if self.peek(2) == "'" or (self.peek() == "true" and self.peek(1) in (";", "+")):
            weight = literal(1, self.place())
        else:
            weight = self.expression()
            if not self.accept(":"):
                raise self.unexpected("':' after a probability or rate", "; an update is written (x'=…)")
        return Branch(weight, () if self.accept("true") else self._separated(self._assignment, "&"))

    def _assignment(self) -> Assignment:
        if self.peek() != "(" or self.peek(2) != "'":
            raise self.unexpected("an update such as (x'=1), or true")
        self.position += 1
        place, variable = self.place(), self.name("a variable")
        self.expect("'", "=")
        value = self.expression()
        self.expect(")")
        return Assignment(variable, value, place)

    def _rewards(self) -> None:
        self._keyword()
        taken = [structure.name for structure in self.program.rewards]
        name = self._quoted_name("reward structure", taken)[0] if self.peek() == '"' else None
        items = []
        while not self.accept("endrewards"):
            place, action, guard = self.place(), self._action() if self.peek() == "[" else None, self.expression()
            self.expect(":")
            items.append(RewardItem(action, guard, self.expression(), place))
            self.expect(";")
        self.program.rewards.append(RewardStructure(name, tuple(items)))

    def _system(self) -> None:
        place = self._keyword()
        is_named = self.peek() == '"' and self.peek(2) == '"' and self.peek(3) not in ("endsystem", "|", "/", "{")
        name = self._quoted_name("system", self.program.systems)[0] if is_named else ""
        if name in self.program.systems:
            raise InputError(located(place, "there is more than one system … endsystem without a name"))
        self.program.systems[name] = self._composition(0)
        self.expect("endsystem")

    def _composition(self, depth: int) -> Composition:
        """As in PRISM, ``|[a]|`` binds most tightly, and ``|||`` takes all that follows as its right operand."""
        left = self._restricted_parallel(depth)
        while self.peek() == "|":
            place, depth = self.place(), depth + 1
            self.expect("|", "|")
            if self.accept("|"):
                left = Composition("|||", (left, self._composition(depth)), (), place)
            else:
                left = Composition("||", (left, self._restricted_parallel(depth)), (), place)
        return left

    def _restricted_parallel(self, depth: int) -> Composition:
        left = self._component(depth)
        if (self.peek(), self.peek(1)) != ("|", "["):
            return left
        place = self.place()
        self.expect("|", "[")
        actions = self._separated(lambda: self.name("an action"), ",")
        self.expect("]", "|")
        return Composition("|[]|", (left, self._component(depth)), actions, place)

    def _component(self, depth: int) -> Composition:
        if depth > MAX_BRACKETS:
            raise self.too_deep()
        place = self.place()
        if self.accept("("):
            term = self._composition(depth + 1)
            self.expect(")")
        elif self.peek() == '"':
            term = Composition("system", (), self._quoted_name("system", ())[:1], place)
        else:
            term = Composition("module", (), (self.name("the name of a module"),), place)
        while self.peek() in ("/", "{"):
            place, hides, depth = self.place(), self.accept("/"), depth + 1
            if depth > MAX_BRACKETS:
                raise self.too_deep()
            self.expect("{")
            names = sum(self._separated(self._hidden if hides else self._renamed_action, ","), ())
            self.expect("}")
            term = Composition("hide" if hides else "rename", (term,), names, place)
        return term

    def _hidden(self) -> tuple[str, ...]:
        return (self.name("an action"),)

    def _renamed_action(self) -> tuple[str, ...]:
        old = self.name("an action")
        self.expect("<", "-")
        return old, self.name("an action")

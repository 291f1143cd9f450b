"""From the text of a model to a `Program`: PRISM's grammar, and what Storm accepts beyond it."""

import functools
from collections.abc import Container

from bridge.expressions import Expr, Literal, located
from bridge.expressions.lexer import is_string
from bridge.expressions.parser import CONSTANT_TYPES, ExpressionParser
from bridge.expressions.places import Place
from bridge.expressions.trees import allow_depth
from bridge.language import program as syntax
from bridge.language.program import MAX_BRACKETS, MAX_DEPTH, Branch, Command, Composition, Definition, Program
from bridge.messages import unsupported_type
from ubacore.errors import InputError, LimitError

_CHAINS = {"dtmc": "dtmc", "probabilistic": "dtmc", "ctmc": "ctmc", "stochastic": "ctmc"}
_OTHER_TYPES = {
    **{name: name for name in ("mdp", "pomdp", "pta", "popta", "ma", "smg", "csg", "lts", "ctmdp")},
    "nondeterministic": "mdp",
}


@functools.lru_cache(maxsize=2)
def parse_program(source: str, text: str) -> Program:
    """The program in a text. The result is shared between callers, who must not change it."""
    return _Parser(source, text).parse()


class _Parser(ExpressionParser):
    reserved = frozenset(
        {"const", "int", "bool", "module", "endmodule", "rewards", "endrewards", "init", "endinit", "true", "false"}
    )
    """The words that both hosts reserve."""

    def require_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.too_deep()

    def require_brackets(self, count: int) -> None:
        self.require_depth(count)

    def too_deep(self) -> LimitError:
        message = f"this is nested too deeply; the limits are {MAX_DEPTH:,} operators and {MAX_BRACKETS} brackets"
        return LimitError(located(self.place(), message))

    def parse(self) -> Program:
        allow_depth(MAX_DEPTH)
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

    def _new_name(self, what: str, taken: Container[str | None], in_quotes: bool = False) -> tuple[str, Place]:
        place, wanted = self.place(), f"the name of a {what}"
        name = self.string(wanted).strip() if in_quotes else self.name(wanted)
        if not name.isidentifier():
            raise InputError(located(place, f"expected {wanted}, found {name[:40]!r}"))
        if name in taken:
            raise InputError(located(place, f"{name} is defined twice"))
        return name, place

    def _model_type(self) -> None:
        word, place = self.peek(), self.skip()
        if word in _OTHER_TYPES:
            raise unsupported_type(self.source, _OTHER_TYPES[word])
        if self.program.kind is not None:
            raise InputError(located(place, "the model's type is given twice"))
        self.program.kind = _CHAINS[word]

    def _constant(self) -> None:
        self.accept("const")
        kind = "int"
        if self.peek() in CONSTANT_TYPES and (self.is_name(1) or not self.is_name()):
            kind = CONSTANT_TYPES[self.peek()]
            self.position += 1
        name, place = self._new_name("constant", self.program.definitions)
        self.program.definitions[name] = Definition(kind, self.expression() if self.accept("=") else None, place)
        self.expect(";")

    def _formula(self) -> None:
        self.skip()
        name, place = self._new_name("formula", self.program.definitions)
        self.expect("=")
        self.program.definitions[name] = Definition("formula", self.expression(), place)
        self.expect(";")

    def _label(self) -> None:
        self.skip()
        name, place = self._new_name("label", self.program.labels, is_string(self.peek()))
        self.expect("=")
        self.program.labels[name] = Definition("label", self.expression(), place)
        self.expect(";")

    def _initial_states(self) -> None:
        place = self.skip()
        if self.program.initial is not None:
            raise InputError(located(place, "there is more than one init … endinit"))
        self.program.initial = self.expression()
        self.expect("endinit")

    def _global(self) -> None:
        self.skip()
        self.program.globals.append(self._declaration())

    def _declaration(self) -> syntax.Declaration:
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
        return syntax.Declaration(name, kind, bounds, initial, place)

    def _module(self) -> None:
        self.skip()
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
        self.program.modules[name] = syntax.Module(tuple(declarations), tuple(commands), place)

    def _renamed_module(self) -> syntax.RenamedModule:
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
        return syntax.RenamedModule(base, renaming, place)

    def _action(self) -> str:
        """The action in ``[a]``, or in Storm's ``<a>`` for a command with rates."""
        closing = "]" if self.peek() == "[" else ">"
        self.position += 1
        action = self.name("an action") if self.is_name() else ""
        self.expect(closing)
        return action

    def _command(self) -> Command:
        place, action, guard = self.place(), self._action(), self.expression()
        self.expect("->")
        branches = self.separated(self._branch, "+")
        self.expect(";")
        return Command(action, guard, branches, place)

    def _branch(self) -> Branch:
        if self.peek() == "[":
            raise InputError(located(self.place(), "intervals of probabilities are not supported"))
        if self.peek(2) == "'" or (self.peek() == "true" and self.peek(1) in (";", "+")):
            weight: Expr = Literal(1, self.place())
        else:
            weight = self.expression()
            if not self.accept(":"):
                raise self.unexpected("':' after a probability or rate", "; an update is written (x'=…)")
        return Branch(weight, () if self.accept("true") else self.separated(self._assignment, "&"))

    def _assignment(self) -> syntax.Assignment:
        if self.peek() != "(" or self.peek(2) != "'":
            raise self.unexpected("an update such as (x'=1), or true")
        self.position += 1
        place, variable = self.place(), self.name("a variable")
        self.expect("'", "=")
        value = self.expression()
        self.expect(")")
        return syntax.Assignment(variable, value, place)

    def _rewards(self) -> None:
        self.skip()
        taken = [structure.name for structure in self.program.rewards]
        name = self._new_name("reward structure", taken, in_quotes=True)[0] if is_string(self.peek()) else None
        items = []
        while not self.accept("endrewards"):
            place, action, guard = self.place(), self._action() if self.peek() == "[" else None, self.expression()
            self.expect(":")
            items.append(syntax.RewardItem(action, guard, self.expression(), place))
            self.expect(";")
        self.program.rewards.append(syntax.RewardStructure(name, tuple(items)))

    def _system(self) -> None:
        place = self.skip()
        is_named = is_string(self.peek()) and self.peek(1) not in ("endsystem", "|", "/", "{")
        name = self._new_name("system", self.program.systems, in_quotes=True)[0] if is_named else ""
        if name in self.program.systems:
            raise InputError(located(place, "there is more than one system … endsystem without a name"))
        self.program.systems[name] = self._composition(0)
        self.expect("endsystem")

    def _composition(self, depth: int) -> Composition:
        """A system. As in PRISM, ``|[a]|`` binds most tightly, and ``|||`` takes all that follows as its operand."""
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
        actions = self.separated(lambda: self.name("an action"), ",")
        self.expect("]", "|")
        return Composition("|[]|", (left, self._component(depth)), actions, place)

    def _component(self, depth: int) -> Composition:
        if depth > MAX_BRACKETS:
            raise self.too_deep()
        place = self.place()
        if self.accept("("):
            term = self._composition(depth + 1)
            self.expect(")")
        elif is_string(self.peek()):
            term = Composition("system", (), self._new_name("system", (), in_quotes=True)[:1], place)
        else:
            term = Composition("module", (), (self.name("the name of a module"),), place)
        while self.peek() in ("/", "{"):
            place, hides, depth = self.place(), self.accept("/"), depth + 1
            if depth > MAX_BRACKETS:
                raise self.too_deep()
            self.expect("{")
            names = sum(self.separated(self._hidden if hides else self._renamed_action, ","), ())
            self.expect("}")
            term = Composition("hide" if hides else "rename", (term,), names, place)
        return term

    def _hidden(self) -> tuple[str, ...]:
        return (self.name("an action"),)

    def _renamed_action(self) -> tuple[str, ...]:
        old = self.name("an action")
        self.expect("<", "-")
        return old, self.name("an action")

"""Properties files and ``-p`` texts together: their definitions, their automata, and properties with both filled in."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from bridge.properties.arithmetic import nearest_double
from bridge.properties.folding import Folding
from bridge.properties.parser import statements
from bridge.properties.places import located
from bridge.properties.printing import constant_text
from bridge.properties.rewards import reward_selector, with_reward
from bridge.properties.syntax import DISCOUNTED, TEMPORAL, Constant, Expr, literal, require_depth, require_size, walk
from ubacore import Limits
from ubacore.errors import InputError, UbaError
from ubacore.text import read_text


@dataclass(frozen=True)
class Property:
    text: str
    name: str | None
    expr: Expr | UbaError


@dataclass
class Document:
    """It holds the contents of all files, so that a worker on another machine needs none of them."""

    limits: Limits
    properties: list[Property] = field(default_factory=list)
    constants: dict[str, tuple[str, Expr | None]] = field(default_factory=dict)
    formulas: dict[str, Expr] = field(default_factory=dict)
    labels: dict[str, Expr] = field(default_factory=dict)
    named: dict[str, Expr] = field(default_factory=dict)
    automata: dict[str, str | InputError] = field(default_factory=dict)
    from_file: int = 0
    """So many of the properties are those of the file."""

    @classmethod
    def read(
        cls,
        file: str | os.PathLike[str] | None,
        texts: Iterable[str],
        limits: Limits,
        is_defined: Callable[[str], bool] = lambda _: False,
        own: Sequence[Property] = (),
    ) -> "Document":
        """`is_defined` tells the names that the model or ``--const`` has. The model's `own` stand in for a file."""
        document = cls(limits, list(own), from_file=len(own))
        if file is not None:
            document.add(_properties_in(os.fspath(file)), os.fspath(file), Path(file).parent, is_defined)
            document.from_file = len(document.properties)
        texts = list(texts)
        for number, text in enumerate(texts, 1):
            if re.fullmatch(r"[^\s\"\[]+\.[a-z]+", text) and os.path.isfile(text):
                raise InputError(
                    f"{text} is a file, not a property; give it without -p, or in Python as properties_file"
                )
            document.add(text, f"property {number}" if len(texts) > 1 else "property", Path(), is_defined)
        if not document.properties:
            where = f"{os.fspath(file)} has no property" if file else "there is no property"
            raise InputError(f"""{where}; give a properties file, or one such as -p 'P=? [ F "done" ]'""")
        return document

    def beside(self, has_label: Callable[[str], bool]) -> "Document":
        """For one model. A named property is used like a label, unless there is a real label of that name."""
        usable = {name: expr for name, expr in self.named.items() if not has_label(name)}
        return replace(self, labels=usable | self.labels)

    def add(self, text: str, source: str, folder: Path, is_defined: Callable[[str], bool]) -> None:
        earlier = self.constants.keys() | self.formulas.keys()
        for shown, statement in statements(text, source, lambda name: name in earlier or is_defined(name)):
            try:
                if isinstance(statement, InputError):
                    raise statement
                kind, name, expr = statement
                if expr is not None:
                    require_size(expr, self.limits)
                    expr = self._with_automata_read(expr, folder)
                if name is not None:
                    self._define(kind, name, expr, source)
                if kind == "property" and expr is not None:
                    body = shown if name is None else shown[len(name) + 2 :].lstrip(": ")
                    self.properties.append(Property(body, name, expr))
            except UbaError as error:
                self.properties.append(Property(shown, None, error))

    def _define(self, kind: str, name: str, expr: Expr | None, source: str) -> None:
        table = {"label": self.labels, "property": self.named, "formula": self.formulas}.get(kind)
        if name in (table or () if kind in ("label", "property") else self.formulas.keys() | self.constants.keys()):
            raise InputError(located(expr.place if expr else source, f"{name} is defined twice"))
        if table is not None and expr is not None:
            table[name] = expr
        else:
            self.constants[name] = (kind, expr)

    def _with_automata_read(self, expr: Expr, folder: Path) -> Expr:
        expr = expr.with_args([self._with_automata_read(arg, folder) for arg in expr.args])
        if expr.op != "hoa":
            return expr
        path = str(folder / os.path.expanduser(expr.value[0]))
        if path not in self.automata:
            try:
                self.automata[path] = read_text(path)
            except InputError as error:
                self.automata[path] = expr.error(str(error))
        return replace(expr, value=(path, expr.value[1]))

    def open_names(self) -> set[str]:
        """The names that ``--const`` may give a value."""
        roots = [each.expr for each in self.properties if isinstance(each.expr, Expr)]
        roots += [*self.formulas.values(), *self.labels.values(), *(e for _, e in self.constants.values() if e)]
        used = {expr.value for root in roots for expr in walk(root) if expr.op == "name"}
        return (used | self.constants.keys()) - self.formulas.keys() - {n for n, (_, e) in self.constants.items() if e}

    def resolved(
        self, prop: Property, given: Mapping[str, Constant], of_model: Callable[[str], Expr | None], folding: Folding
    ) -> Expr:
        """The property with all definitions written out and its constant parts computed.

        `of_model` gives what a constant or a formula of the model stands for.
        """
        if isinstance(prop.expr, UbaError):
            raise prop.expr
        expr = _Resolver(self, given, of_model, folding).resolve(prop.expr)
        if expr.is_path:
            raise expr.error("a path formula must stand inside a P operator, as in P=? [ … ]")
        return expr


def _properties_in(file: str) -> str:
    text = read_text(file)
    if re.match(r"\s*(/\*.*?\*/\s*)*HOA:\s*v", text, re.DOTALL):
        usage = f"""-p 'P=? [ HOA: {{"{file}"}} ]'"""
        raise InputError(f"{file} is an automaton, not a properties file; use it as:\n    {usage}")
    if re.search(r"^\s*endmodule\b", text, re.MULTILINE):
        raise InputError(f"{file} is a model, not a properties file; the model comes first")
    return text


def typed(name: str, kind: str, value: Constant) -> Constant:
    """The value as a constant of that type, or an error."""
    if kind == "untyped" or (kind == "bool" and isinstance(value, bool)):
        return value
    if kind == "bool" or isinstance(value, bool) or (kind == "int" and value % 1 != 0):
        shown, mend = str(value).lower(), "use true or false" if kind == "bool" else "use a number"
        if not isinstance(value, bool | int):
            shown = f"{nearest_double(value):.12g}"
        if kind == "int" and isinstance(value, Fraction):
            mend = f"use {math.floor(value)} or {math.ceil(value)}, or declare it as const double {name}"
        raise InputError(f"the constant {name} is of type {kind}, which {shown} is not; {mend}")
    return int(value) if kind == "int" else Fraction(value) if isinstance(value, int) else value


class _Resolver:
    def __init__(
        self,
        document: Document,
        given: Mapping[str, Constant],
        of_model: Callable[[str], Expr | None],
        folding: Folding,
    ) -> None:
        self.document, self.given, self.of_model, self.folding = document, given, of_model, folding
        self.done: dict[Expr, Expr] = {}
        self.active: set[Expr] = set()

    def resolve(self, expr: Expr) -> Expr:
        if expr not in self.done:
            if expr in self.active:
                raise expr.error("this definition refers to itself")
            self.active.add(expr)
            require_depth(len(self.active), expr.place, self.document.limits)
            self.done[expr] = self._resolve(expr)
            self.active.remove(expr)
            require_size(self.done[expr], self.document.limits)
        return self.done[expr]

    def _resolve(self, expr: Expr) -> Expr:
        document = self.document
        if expr.op in ("name", "label"):
            if definition := (document.formulas if expr.op == "name" else document.labels).get(expr.value):
                return self.resolve(definition)
            return self._name(expr) if expr.op == "name" else expr
        args = [self.resolve(arg) for arg in expr.args]
        if args and expr.with_args(args).is_plain:
            return self.folding.folded(expr, args)
        expr = self._with_reward_number(expr.with_args(args))
        fixed = expr.args if expr.op in ("bound", "reward") else expr.args[1:] if expr.op in ("P", "host") else ()
        for arg in (each for each in fixed if each.op != "bound"):
            if arg.op != "literal" or isinstance(arg.value, bool | float):
                name = next((each for each in walk(arg) if each.op == "name"), None)
                raise (name or arg).error(
                    f"{name.value} is not a defined constant; give it with --const {name.value}=…"
                    if name
                    else "a bound must be a constant, finite number"
                )
        if expr.op == "reward" and expr.value == DISCOUNTED and not 0 < expr.args[0].value < 1:
            raise expr.args[0].error("the factor of a discounted reward must be between 0 and 1")
        if expr.is_path and expr.op not in TEMPORAL | {"!", "&", "|", "=>", "<=>", "=", "!=", "?"}:
            raise expr.error("a temporal formula cannot be an operand here")
        return expr

    def _with_reward_number(self, expr: Expr) -> Expr:
        """``R{k}`` with the value of k."""
        if expr.op != "host" or not (name := reward_selector(expr)).isidentifier():
            return expr
        number = self.resolve(Expr("name", (), name, expr.place))
        if number.op != "literal":
            raise expr.error(f"{name} is not a defined constant; the name of a reward structure needs quotes")
        return with_reward(expr, constant_text(number.value))

    def _name(self, use: Expr) -> Expr:
        name = use.value
        if name in self.document.constants:
            return literal(self._constant(use), use.place)
        if name in self.given:
            return literal(self.given[name], use.place)
        definition = self.of_model(name)
        return use if definition is None else replace(definition, place=use.place)

    def _constant(self, use: Expr) -> Constant:
        name = use.value
        kind, definition = self.document.constants[name]
        if (shared := self.of_model(name)) is not None:
            value = None if definition is None else self.resolve(definition)
            if value is not None and (value.op != "literal" or value.value != shared.value):
                raise value.error(f"the model gives the constant {name} another value, {constant_text(shared.value)}")
            return typed(name, kind, shared.value)
        if definition is None:
            if name not in self.given:
                raise use.error(f"the constant {name} is undefined; give it with --const {name}=…")
            return typed(name, kind, self.given[name])
        if (value := self.resolve(definition)).op != "literal":
            raise definition.error(f"the definition of the constant {name} is not constant")
        return typed(name, kind, value.value)

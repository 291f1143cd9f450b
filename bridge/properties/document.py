"""Properties files and ``-p`` texts together: their definitions, their automata, and properties with both filled in."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from bridge.expressions import (
    Apply,
    Bound,
    Constant,
    Expr,
    Filter,
    Hoa,
    Label,
    Literal,
    Name,
    Query,
    Type,
    Where,
    located,
)
from bridge.expressions.constants import nearest_double
from bridge.expressions.folding import Folding
from bridge.expressions.nodes import Cumulative, Instant, Temporal
from bridge.expressions.parameters import NotConstantError, Opening
from bridge.expressions.printing import constant_text, to_text, unbracketed
from bridge.expressions.resolving import Resolver, Typed, typed_literal
from bridge.expressions.trees import names_in, number_of, require_size, value_of, walk
from bridge.properties.paths import ON_PATHS, is_past
from bridge.properties.statements import StatementParser
from ubacore import Limits
from ubacore.errors import InputError, UbaError
from ubacore.text import read_text

Given = Mapping[str, Constant]
Definitions = Callable[[str], Expr | None]
"""What each constant or formula of the model stands for."""
_STRING = re.compile(r'"((?:[^"\\\n]|\\.)*)"')
_NO_OPERAND = "a temporal formula cannot be an operand here"


@dataclass(frozen=True)
class Property:
    text: str
    name: str | None
    expr: Expr | UbaError
    notes: tuple[str, ...] = ()


@dataclass
class Document:
    """All properties and definitions. It holds the contents of their files, so that a remote worker needs none."""

    limits: Limits
    properties: list[Property] = field(default_factory=list)
    constants: dict[str, tuple[str, Expr | None]] = field(default_factory=dict)
    formulas: dict[str, Expr] = field(default_factory=dict)
    labels: dict[str, Expr] = field(default_factory=dict)
    named: dict[str, Expr] = field(default_factory=dict)
    automata: dict[str, str | InputError] = field(default_factory=dict)
    from_file: int = 0
    """How many of the properties are those of the file."""

    @classmethod
    def read(
        cls,
        file: str | os.PathLike[str] | None,
        texts: Iterable[str],
        limits: Limits,
        is_defined: Callable[[str], bool] = lambda _: False,
        own: Sequence[Property] = (),
    ) -> "Document":
        """Read a file, or else the model's `own`, and `texts`. `is_defined` tells the names known elsewhere."""
        document = cls(limits, list(own), from_file=len(own))
        if file is not None:
            document.add(_properties_in(os.fspath(file)), os.fspath(file), Path(file).parent, is_defined)
            document.from_file = len(document.properties)
        texts = list(texts)
        for number, text in enumerate(texts, 1):
            if re.fullmatch(r"[^\s\"\[]+\.[a-z]+", text) and os.path.isfile(text):
                mend = "give it without -p, or in Python as properties_file"
                raise InputError(f"{text} is a file, not a property; {mend}")
            document.add(text, f"property {number}" if len(texts) > 1 else "property", Path(), is_defined)
        if not document.properties:
            where = f"{os.fspath(file)} has no property" if file else "there is no property"
            raise InputError(f"""{where}; give a properties file, or one such as -p 'P=? [ F "done" ]'""")
        return document

    def beside(self, has_label: Callable[[str], bool]) -> "Document":
        """The document for one model, in which a named property is a label unless there is a real one of that name."""
        usable = {name: expr for name, expr in self.named.items() if not has_label(name)}
        return replace(self, labels=usable | self.labels)

    def add(self, text: str, source: str, folder: Path, is_defined: Callable[[str], bool]) -> None:
        earlier = self.constants.keys() | self.formulas.keys()
        parser = StatementParser(source, text, self.limits, lambda name: name in earlier or is_defined(name))
        for shown, statement in parser.statements():
            try:
                if isinstance(statement, UbaError):
                    raise statement
                kind, name, expr = statement
                if expr is not None:
                    require_size(expr.depth, expr.size, expr.place, self.limits)
                    expr = self._with_automata_read(expr, folder)
                if name is not None:
                    self._define(kind, name, expr, source)
                if kind == "property" and expr is not None:
                    body = shown if name is None else shown[len(name) + 2 :].lstrip(": ")
                    self.properties.append(Property(body, name, expr, _readings(parser.doubtful)))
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
        if not isinstance(expr, Hoa):
            return expr
        path = str(folder / os.path.expanduser(expr.file))
        if path not in self.automata:
            try:
                self.automata[path] = read_text(path)
            except InputError as error:
                self.automata[path] = expr.error(str(error))
        return replace(expr, file=path)

    def _roots(self) -> list[Expr]:
        roots = [each.expr for each in self.properties if isinstance(each.expr, Expr)]
        return [*roots, *self.formulas.values(), *self.labels.values(), *(e for _, e in self.constants.values() if e)]

    def open_names(self) -> set[str]:
        """The names that ``--const`` may give a value."""
        used = {use.name for root in self._roots() for use in names_in(root)}
        return (used | self.constants.keys()) - self.formulas.keys() - {n for n, (_, e) in self.constants.items() if e}

    def label_names(self) -> set[str]:
        """The labels that it may use. Any string in an automaton counts."""
        texts = (each for each in self.automata.values() if isinstance(each, str))
        strings = {re.sub(r"\\(.)", r"\1", each) for text in texts for each in _STRING.findall(text)}
        return strings | {each.name for root in self._roots() for each in walk(root) if isinstance(each, Label)}

    def resolved(
        self, prop: Property, given: Given, of_model: Definitions, folding: Folding, opening: Opening | None = None
    ) -> Expr:
        """The property with all definitions written out and its constant parts computed."""
        if isinstance(prop.expr, UbaError):
            raise prop.expr
        expr = _Resolver(self, given, of_model, folding, opening or Opening()).resolve(prop.expr).expr
        if expr.is_path:
            raise expr.error("a path formula must stand inside a P operator, as in P=? [ … ]")
        return expr


def _readings(doubtful: Sequence[Temporal]) -> tuple[str, ...]:
    """A note with the brackets of each of these operators, unless it is inside another. Inner ones come first."""
    notes, shown = [], set[Expr]()
    for operator in reversed(doubtful):
        if operator not in shown:
            shown.update(walk(operator))
            reading = unbracketed(to_text(operator))
            reason = "" if is_past(operator) else "as in PRISM, "
            notes.append(f"{reason}the operator {operator.kind} is read as {reading}; brackets say what you mean")
    return tuple(reversed(notes))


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


class _Resolver(Resolver):
    """The resolver for one property. The types of variables are not known before the model is built."""

    def __init__(
        self, document: Document, given: Given, of_model: Definitions, folding: Folding, opening: Opening
    ) -> None:
        super().__init__(folding)
        self._document, self._given, self._of_model, self._opening = document, given, of_model, opening

    def require_within(self, depth: int, size: int, place: Where) -> None:
        require_size(depth, size, place, self._document.limits)

    def named(self, use: Name | Label) -> Typed:
        document = self._document
        if definition := (document.formulas if isinstance(use, Name) else document.labels).get(use.name):
            return self.expanded(use, lambda: self.resolve(definition))
        if isinstance(use, Label):
            return super().named(use)
        if use.name in document.constants:
            return self.expanded(use, lambda: self._open_constant(use) or typed_literal(self._constant(use), use.place))
        found = Literal(self._given[use.name]) if use.name in self._given else self._of_model(use.name)
        if isinstance(found, Literal):
            return typed_literal(found.value, use.place)
        return Typed(use if found is None else replace(found, place=use.place), Type.UNKNOWN)

    def applied(self, written: Apply, operands: Sequence[Typed]) -> Typed:
        result = super().applied(written, operands)
        if result.expr.is_path and written.op not in ON_PATHS:
            raise written.error(_NO_OPERAND)
        return result

    def checked(self, expr: Expr) -> Expr:
        match expr:
            case Query(threshold=fixed) | Instant(fixed) | Cumulative(discount=fixed) if fixed is not None:
                _require_number(fixed)
                if isinstance(expr, Cumulative) and not 0 < number_of(fixed) < 1:
                    raise fixed.error("the factor of a discounted reward must be between 0 and 1")
            case Bound(limits=limits):
                for limit in limits:
                    _require_number(limit)
            case Filter() if expr.is_path:
                raise expr.error(_NO_OPERAND)
        if not (isinstance(expr, Query) and expr.selector.isidentifier()):
            return expr
        if (number := value_of(self.resolve(Name(expr.selector, expr.place)).expr)) is None:
            raise expr.error(f"{expr.selector} is not a defined constant; the name of a reward structure needs quotes")
        return replace(expr, selector=constant_text(number))

    def _open_constant(self, use: Name) -> Typed | None:
        """A constant of the properties, if it depends on the model's open ones."""
        definition = self._document.constants[use.name][1]
        if not self._opening.names:
            return None
        expr = self._of_model(use.name) or (definition and self.resolve(definition).expr)
        return Typed(expr, Type.UNKNOWN) if expr and self._opening.is_open(expr) else None

    def _constant(self, use: Name) -> Constant:
        name = use.name
        kind, definition = self._document.constants[name]
        own = None if definition is None else self.resolve(definition).expr
        if (shared := value_of(self._of_model(name))) is not None:
            if own is not None and value_of(own) != shared:
                raise own.error(f"the model gives the constant {name} another value, {constant_text(shared)}")
            return typed(name, kind, shared)
        if definition is None:
            if name not in self._given:
                raise use.error(f"the constant {name} is undefined; give it with --const {name}=…")
            return typed(name, kind, self._given[name])
        if not isinstance(own, Literal):
            raise definition.error(f"the definition of the constant {name} is not constant")
        return typed(name, kind, own.value)


def _require_number(limit: Expr) -> None:
    if not isinstance(limit, Literal) or isinstance(limit.value, bool | float):
        for use in names_in(limit):
            message = f"{use.name} is not a defined constant; give it with --const {use.name}=…"
            raise NotConstantError(use.place, message, use.name)
        raise limit.error("a bound must be a constant, finite number")

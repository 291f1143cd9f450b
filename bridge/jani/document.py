"""The JSON of a JANI file, read with the place of each part at hand for messages."""

import functools
import json
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from bridge.expressions.lexer import number_in
from bridge.expressions.trees import allow_depth
from bridge.language.program import MAX_DEPTH
from ubacore.errors import InputError, LimitError

_KINDS = {"bool": "bool", "int": "int", "real": "double"}
_UNSUPPORTED = {
    "priority": "priorities on edges",
    "time-progress": "conditions on the progress of time",
    "invariant": "invariants",
    "datatypes": "datatypes",
}


class Part(NamedTuple):
    """A JSON value and the way to it, such as ``automata[0].edges[2]``."""

    value: Any
    source: str
    path: str = ""

    @property
    def place(self) -> str:
        return f"{self.source}: {self.path}" if self.path else self.source

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def get(self, key: str) -> "Part | None":
        if not isinstance(self.value, dict):
            raise self.error(f'expected an object, as one with "{key}"')
        if (value := self.value.get(key)) is None:
            return None
        return Part(value, self.source, f"{self.path}.{key}" if self.path else key)

    def at(self, key: str) -> "Part":
        if (part := self.get(key)) is None:
            raise self.error(f'"{key}" is missing')
        return part

    def entries(self) -> list["Part"]:
        if not isinstance(self.value, list):
            raise self.error("expected a list")
        return [Part(each, self.source, f"{self.path}[{index}]") for index, each in enumerate(self.value)]

    def each(self, key: str) -> list["Part"]:
        """The entries of a list that may be missing."""
        return [] if (part := self.get(key)) is None else part.entries()

    def by_name(self, key: str) -> dict[str, "Part"]:
        """The entries of a list that may be missing, by their names, which must differ."""
        named: dict[str, Part] = {}
        for entry in self.each(key):
            if named.setdefault(name := entry.at("name").text(), entry) is not entry:
                raise entry.error(f"{name} is defined twice")
        return named

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.error("expected a string")
        return self.value

    def flag(self, key: str) -> bool:
        if (part := self.get(key)) is not None and not isinstance(part.value, bool):
            raise part.error("expected true or false")
        return part is not None and part.value

    def notes_on_other_keys(self, *known: str) -> Iterator[str]:
        """Notes on the keys that are not read, which may be slips. One whose meaning we lack is an error."""
        for key in self.value:
            if key in _UNSUPPORTED and self.value[key] not in ({"exp": True}, [], None):
                raise self.error(f'"{key}": {_UNSUPPORTED[key]} are not supported')
            if key not in (*known, *_UNSUPPORTED, "comment") and not key.startswith("x-"):
                yield f'{self.source}: the key "{key}" is not part of JANI, and was ignored'


def is_json(source: str, text: str) -> bool:
    try:
        read_document(source, text)
    except InputError:
        return False
    return True


@functools.lru_cache(maxsize=2)
def read_document(source: str, text: str) -> Part:
    """The JSON of a file, which callers share and must not change. A number is an integer wherever it is whole."""

    def exact(word: str) -> int | Fraction:
        value = number_in(word.removeprefix("-"), f"{source}: {word[:40]}") * (-1 if word[0] == "-" else 1)
        return int(value) if value % 1 == 0 else value

    def refused(word: str) -> None:
        raise InputError(f"{source}: {word} is not a number in JSON")

    allow_depth(MAX_DEPTH)
    try:
        return Part(json.loads(text, parse_float=exact, parse_int=exact, parse_constant=refused), source)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}:{error.lineno}:{error.colno}: {error.msg}") from None
    except RecursionError:
        raise LimitError(f"{source} is nested too deeply") from None


def scalar_type(declared: Part) -> Part:
    """A type itself, or that of the entries of an array."""
    while isinstance(declared.value, dict) and declared.value.get("kind") == "array":
        declared = declared.at("base")
    return declared


def kind_of(declared: Part) -> str:
    """Whether a type, or the entries of an array, are "bool", "int" or "double"."""
    declared = scalar_type(declared)
    if isinstance(declared.value, dict):
        kind = declared.at("kind")
        declared = declared.at("base") if kind.text() == "bounded" else kind
    if (name := declared.text()) not in _KINDS:
        raise declared.error(f"the type {name} is not supported")
    return _KINDS[name]


def declared_constants(document: Part) -> dict[str, tuple[str, bool]]:
    """The type of each constant, and whether the model gives it a value."""
    constants = document.by_name("constants")
    return {name: (kind_of(each.at("type")), each.get("value") is not None) for name, each in constants.items()}


def declared_names(document: Part) -> set[str]:
    """The names of the constants and of all variables."""
    names = {*document.by_name("constants"), *document.by_name("variables")}
    for automaton, part in document.by_name("automata").items():
        names.update(each for name in part.by_name("variables") for each in (name, f"{automaton}_{name}"))
    return names

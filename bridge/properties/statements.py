"""Reading properties and definitions one by one, so that semicolons are optional and an error spoils only its own."""

from collections.abc import Iterator
from typing import NamedTuple

from bridge.expressions import Expr, located
from bridge.expressions.lexer import is_string
from bridge.expressions.parser import CONSTANT_TYPES
from bridge.properties.parser import UNSUPPORTED, PropertyParser
from ubacore.errors import InputError, UbaError


class Statement(NamedTuple):
    kind: str
    """Its kind: "property", "label", "formula", or the type of a constant."""
    name: str | None
    expr: Expr | None


class StatementParser(PropertyParser):
    def statements(self) -> Iterator[tuple[str, Statement | UbaError]]:
        """Each statement or its error, with its text as the user wrote it, on one line and without comments."""
        while self.peek():
            if self.accept(";"):
                continue
            first, self.nesting, self.is_in_query, self.doubtful = self.position, 0, False, []
            statement: Statement | UbaError
            try:
                statement = self._statement()
                if not (self._starts_statement() or self._starts_line()):
                    raise self.unexpected()
            except UbaError as error:
                statement = error
                self._skip_rest(first)
            later = range(first + 1, self.position)
            spaced = (f" {self.words[at]}" if self._gap(at) else self.words[at] for at in later)
            yield self.words[first] + "".join(spaced), statement

    def _statement(self) -> Statement:
        if self.accept("const"):
            return self._constant()
        if self._starts_definition():
            kind = self.take()
            name = self.string() if kind == "label" else self.name()
            self.expect("=")
            return Statement(kind, name, self.expression())
        if not (is_string(self.peek()) and self.peek(1) == ":"):
            return Statement("property", None, self.expression())
        name = self.string()
        self.expect(":")
        return Statement("property", name, self.expression())

    def _constant(self) -> Statement:
        place, kind, name = self.place(), "untyped", self.name()
        if self.is_name() and not self._starts_statement():
            if name not in CONSTANT_TYPES:
                raise InputError(located(place, f"a constant is int, double or bool, not {name}"))
            kind, name = CONSTANT_TYPES[name], self.name()
        return Statement(kind, name, self.expression() if self.accept("=") else None)

    def _starts_definition(self) -> bool:
        word, after = self.peek(), self.peek(1)
        return (word == "label" and is_string(after)) or (word == "formula" and after.isidentifier())

    def _starts_statement(self) -> bool:
        word = self.peek()
        if word in ("", ";", "const") or is_string(word) or self._starts_definition():
            return True
        return self.ahead.is_query(self.position) or (word in ("filter", *UNSUPPORTED) and self.peek(1) == "(")

    def _gap(self, at: int) -> str:
        """The spaces and comments before a word."""
        return self.text[self.offsets[at - 1] + len(self.words[at - 1]) : self.offsets[at]]

    def _starts_line(self) -> bool:
        return "\n" in self._gap(self.position)

    def _skip_rest(self, first: int) -> None:
        """Go to the next semicolon, or to the next line that starts like a statement and is not indented further."""
        self.position, indentation = max(self.position, first + 1), self._column(first)
        while self.peek() not in (";", ""):
            if self._starts_line() and self._column(self.position) <= indentation and self._starts_statement():
                return
            self.position += 1

    def _column(self, at: int) -> int:
        return self.offsets[at] - self.text.rfind("\n", 0, self.offsets[at])

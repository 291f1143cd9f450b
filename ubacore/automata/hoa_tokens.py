"""The tokens of the HOA v1 format.

A whole ``[label]`` or ``{marks}`` is one token. Large automata repeat a few of them, so each is parsed only once.
"""

import re
from collections.abc import Callable
from typing import TypeVar

from ubacore.errors import InputError, syntax_error

T = TypeVar("T")

_STRING = r'"(?:[^"\\]|\\.)*+"'
_TOKEN = re.compile(
    rf"\[[^\[\]]*+\]|[0-9]+|\{{[^{{}}]*+\}}|[A-Za-z_][\w.-]*+:?|{_STRING}|@[\w-]+|--[A-Z]+--|\S", re.DOTALL | re.ASCII
)
_OUTSIDE_COMMENT = re.compile(rf"{_STRING}|/\*", re.DOTALL)
_INSIDE_COMMENT = re.compile(r"/\*|\*/")


def without_comments(text: str, source: str) -> str:
    """The text with its nested comments blanked, so that offsets stay the same."""
    if "/*" not in text:
        return text
    pieces = []
    copied = position = 0
    while opening := _OUTSIDE_COMMENT.search(text, position):
        position = opening.end()
        if opening.group() != "/*":
            continue
        depth = 1
        while depth:
            if not (delimiter := _INSIDE_COMMENT.search(text, position)):
                raise syntax_error(source, text, opening.start(), "this comment is never closed")
            depth += 1 if delimiter.group() == "/*" else -1
            position = delimiter.end()
        pieces += [text[copied : opening.start()], re.sub(r"[^\n]", " ", text[opening.start() : position])]
        copied = position
    return "".join([*pieces, text[copied:]])


class Tokens:
    """A cursor over part of a text. `current` is empty at the end."""

    def __init__(self, text: str, source: str, start: int = 0, end: int | None = None) -> None:
        self._text, self._source = text, source
        self._end = len(text) if end is None else end
        self._matches = _TOKEN.finditer(text, start, self._end)
        self.current, self.offset = "", start
        self.take()

    def take(self) -> str:
        taken = self.current
        match = next(self._matches, None)
        self.current, self.offset = (match.group(), match.start()) if match else ("", self._end)
        return taken

    def accept(self, token: str) -> bool:
        return self.current == token and bool(self.take())

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(repr(token))

    @property
    def at_integer(self) -> bool:
        return "0" <= self.current[:1] <= "9"

    @property
    def at_string(self) -> bool:
        return len(self.current) > 1 and self.current[0] == '"'

    def integer(self, what: str, below: int | None = None) -> int:
        if not self.at_integer or len(self.current) > 18:
            raise self.unexpected(what)
        if below is not None and int(self.current) >= below:
            raise self.error(f"{self.current} is out of range for {what}: only {below} are declared")
        return int(self.take())

    def string(self) -> str:
        return re.sub(r"\\(.)", r"\1", self.take()[1:-1], flags=re.DOTALL)

    def bracketed(self, parse: Callable[["Tokens"], T]) -> T:
        """Parse the inside of the current token, and leave the cursor on it."""
        if len(self.current) < 2:
            raise self.error(f"this {self.current!r} is never closed")
        inner = Tokens(self._text, self._source, self.offset + 1, self.offset + len(self.current) - 1)
        result = parse(inner)
        if inner.current:
            raise inner.unexpected(repr(self.current[-1]))
        return result

    def error(self, message: str, offset: int | None = None) -> InputError:
        return syntax_error(self._source, self._text, self.offset if offset is None else offset, message)

    def unexpected(self, expected: str) -> InputError:
        return self.error(f"expected {expected}, found {repr(self.current[:40]) if self.current else 'the end'}")

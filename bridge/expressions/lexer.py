"""The tokens of a model or of properties. A token is its text, and the end is the empty one."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from bridge.expressions.places import Place, Where, located
from ubacore.errors import InputError

T = TypeVar("T")
_TOKEN = re.compile(
    r"""//[^\n]* | /\*.*?\*/
      | ( (?:[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+)(?:[eE][-+]?[0-9]+)? | [^\W\d]\w* | "[^"\n]*"
        | <=> | => | -> | <= | >= | != | \.\. | /\*.* | \S )""",
    re.VERBOSE | re.DOTALL,
)
"""A comment, or a token in the group. A comment that is never closed is one token, which nothing expects."""
is_number = re.compile(r"\.?[0-9]").match
LOOKAHEAD = 8
_MAX_DIGITS = 1000


def is_string(word: str) -> bool:
    return len(word) > 1 and word[0] == '"'


def number_in(word: str, place: Where) -> int | Fraction:
    if len(word) > _MAX_DIGITS or (not word.isdigit() and len(word.lower().partition("e")[2].lstrip("+-0")) > 3):
        raise InputError(located(place, "this number is out of range"))
    return int(word) if word.isdigit() else Fraction(word)


class Tokens:
    """A text as a list of `words`, with the `position` of the next one to be read."""

    reserved: frozenset[str]
    """The words that are no names."""

    def __init__(self, source: str, text: str) -> None:
        matches = [match for match in _TOKEN.finditer(text) if match[1]]
        self.source, self.text, self.position = source, text, 0
        self.words = [match[1] for match in matches] + [""] * LOOKAHEAD
        self.offsets = [match.start() for match in matches] + [matches[-1].end() if matches else 0] * LOOKAHEAD

    def peek(self, ahead: int = 0) -> str:
        return self.words[self.position + ahead]

    def place(self) -> Place:
        return Place(self.source, self.text, self.offsets[self.position])

    def take(self) -> str:
        self.position += 1
        return self.words[self.position - 1]

    def skip(self, count: int = 1) -> Place:
        """Pass over that many words, and give the place of the first."""
        place = self.place()
        self.position += count
        return place

    def accept(self, word: str) -> bool:
        found = self.words[self.position] == word
        self.position += found
        return found

    def expect(self, *words: str) -> None:
        for word in words:
            if not self.accept(word):
                raise self.unexpected(repr(word))

    def is_name(self, ahead: int = 0) -> bool:
        word = self.words[self.position + ahead]
        return word.isidentifier() and word not in self.reserved

    def name(self, what: str = "a name") -> str:
        if not self.is_name():
            raise self.unexpected(what)
        return self.take()

    def string(self, what: str = "a name") -> str:
        """What stands between the quotes."""
        if not is_string(self.peek()):
            raise self.unexpected(f"{what} in quotes")
        return self.take()[1:-1]

    def separated(self, item: Callable[[], T], separator: str) -> tuple[T, ...]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return tuple(items)

    def unexpected(self, wanted: str = "", hint: str = "") -> InputError:
        found = repr(self.peek()[:40]) if self.peek() else "the end of the file"
        return InputError(located(self.place(), f"expected {wanted}, found {found}{hint}"))

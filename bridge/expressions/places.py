"""Places in a user's text, for messages."""

from typing import NamedTuple

_WIDTH, _LEAST_AFTER = 74, 24
"""The columns of a quoted line, which fits 80 with its indentation, and the least of them after the caret."""


class Place(NamedTuple):
    """An offset in a text. It prints as ``file:line:column``."""

    source: str
    text: str
    offset: int

    def __str__(self) -> str:
        line = self.text.count("\n", 0, self.offset) + 1
        return f"{self.source}:{line}:{self.offset - self._line_start() + 1}"

    def _line_start(self) -> int:
        return self.text.rfind("\n", 0, self.offset) + 1

    def with_caret(self) -> str:
        """The line, or the nearby part of a long one, and a caret under the place."""
        before = self.text[self._line_start() : self.offset].lstrip()
        after = self.text[self.offset : self.offset + _WIDTH + 1].partition("\n")[0].rstrip()
        room = _WIDTH - min(len(after), _LEAST_AFTER)
        before = "…" + before[-room:] if len(before) > room else before
        room = _WIDTH - len(before.removeprefix("…"))
        after = after[:room] + "…" if len(after) > room else after
        line = "".join(each if each.isprintable() else " " for each in before + after)
        return f"    {line}\n    {' ' * len(before)}^"


Where = Place | str
"""A place, or its description where there is no text to point into."""


def located(place: Where, message: str) -> str:
    """The message after its place, and before the line with a caret if the place knows its text."""
    if isinstance(place, Place):
        return f"{place}: {message}\n{place.with_caret()}"
    return f"{place}: {message}" if place else message


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 state" or "2,000 states"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

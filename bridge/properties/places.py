"""Places in a user's text, for messages."""

from typing import NamedTuple

_CONTEXT = 60


class Place(NamedTuple):
    """It prints as ``file:line:column``."""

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
        after = self.text[self.offset : self.offset + _CONTEXT + 1].partition("\n")[0].rstrip()
        before = "…" + before[-_CONTEXT:] if len(before) > _CONTEXT else before
        after = after[:_CONTEXT] + "…" if len(after) > _CONTEXT else after
        line = "".join(each if each.isprintable() else " " for each in before + after)
        return f"    {line}\n    {' ' * len(before)}^"


def located(place: Place | str, message: str) -> str:
    """The message after its place, and before the line with a caret if the place knows its text."""
    if isinstance(place, Place):
        return f"{place}: {message}\n{place.with_caret()}"
    return f"{place}: {message}" if place else message

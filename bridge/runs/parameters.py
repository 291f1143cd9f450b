"""What ``--sensitivity`` and ``--param`` ask for, checked before any work is done."""

import contextlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from bridge.models.source import ModelSource
from ubacore.errors import InputError
from ubacore.text import plain

ALL = "all"
Region = tuple[Fraction, Fraction] | None
Words = str | Iterable[str] | None
"""Names between commas, or several such texts."""


@dataclass(frozen=True)
class Parameters:
    by: tuple[str, ...] = ()
    """The constants of ``--sensitivity``."""
    is_all: bool = False
    open: tuple[tuple[str, Region], ...] = ()
    """The constants of ``--param``, each with the range that PRISM's ``p=0:1`` gives."""

    @classmethod
    def of(cls, sensitivity: Words, parameters: Words, source: ModelSource) -> "Parameters":
        by, regions = _words(sensitivity, "--sensitivity"), dict(map(_with_region, _words(parameters, "--param")))
        if by and regions:
            raise InputError("give either --sensitivity, which needs values for the constants, or --param")
        if (by or regions) and not source.is_readable:
            source.program()  # It raises the syntax error.
        is_all = by == [ALL] and ALL not in source.constants
        if is_all:
            by = [name for name, (kind, _) in source.constants.items() if kind == "double"]
        for name in (*by, *regions):
            _require_number(name, "--sensitivity" if by else "--param", source)
        return cls(tuple(dict.fromkeys(by)), is_all, tuple(regions.items()))

    @property
    def has_derivatives(self) -> bool:
        return bool(self.by) or self.is_all

    @property
    def flag(self) -> str:
        """The option that was given, or nothing."""
        return "--sensitivity" if self.has_derivatives else "--param" if self.open else ""


def _words(given: Words, flag: str) -> list[str]:
    texts = [given] if isinstance(given, str) or not isinstance(given, Iterable | None) else list(given or ())
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{flag} takes the names of constants")
    words = [word.strip() for text in texts for word in plain(text).split(",") if word.strip()]
    if texts and not words:
        raise InputError(f"{flag} needs the name of a constant")
    return words


def _with_region(word: str) -> tuple[str, Region]:
    name, equals, text = (part.strip() for part in word.partition("="))
    if not equals:
        return name, None
    ends = text.split(":")
    if len(ends) == 2 and all(re.fullmatch(r"\s*[-+]?[0-9./]{1,100}([eE][-+]?[0-9]{1,2})?\s*", each) for each in ends):
        with contextlib.suppress(ValueError, ZeroDivisionError):
            if (low := Fraction(ends[0])) < (high := Fraction(ends[1])):
                return name, (low, high)
    raise InputError(f"--param: expected NAME or NAME=LOW:HIGH, going up, but found {word!r}")


def _require_number(name: str, flag: str, source: ModelSource) -> None:
    numbers = [each for each, (kind, _) in source.constants.items() if kind != "bool"]
    if name not in numbers:
        hint = "; values go in --const" if "=" in name else ""
        raise InputError(
            f"{flag}: {source.name} has no numeric constant {name}; it has: {', '.join(numbers) or 'none'}{hint}"
        )

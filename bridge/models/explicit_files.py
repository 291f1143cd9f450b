"""Finding the files of an explicit model, or the sections of one that PRISM has written to a single ``.pexp`` file."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ubacore.errors import InputError
from ubacore.text import decode, read_bytes, unpacked

CHAIN_SUFFIXES = (".tra", ".lab", ".sta")
REWARD_SUFFIXES = (".srew", ".trew")
_NAME = re.compile(r"(.*)\.(all|(?:tra|lab|sta|srew|trew)(?:,(?:tra|lab|sta|srew|trew))*)(\.gz|\.xz)?", re.IGNORECASE)
_HEADING = re.compile(
    r"^(?:#[ \t]*Reward structure.*\n)?#[ \t]*(Transitions|States|Labels|State rewards|Transition rewards)\b",
    re.MULTILINE,
)
_SECTIONS = {"Transitions": ".tra", "Labels": ".lab", "States": ".sta"}
_SECTIONS |= {"State rewards": ".srew", "Transition rewards": ".trew"}


class ExplicitFile(NamedTuple):
    suffix: str
    path: str
    text: str

    def lines(self) -> Iterator[tuple[int, str]]:
        """The numbered lines that are neither empty nor comments."""
        for number, line in enumerate(self.text.split("\n"), 1):
            line = line.strip()
            if line and (line[0] not in "#/" or line in ("#DECLARATION", "#END")):
                yield number, line

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}:{line}: {message}")

    def state(self, line: int, word: str, size: int) -> int:
        if not (word.isascii() and word.isdigit() and len(word) < 12):
            raise self.error(line, f"expected the number of a state, found {word[:40]!r}")
        if int(word) >= size:
            raise self.error(line, f"state {word} is out of range: the states are 0 to {size - 1}")
        return int(word)


def names_explicit_files(path: Path) -> bool:
    """Whether it is a name like ``m.tra`` or ``m.lab.gz``, or PRISM's ``m.all`` or ``m.tra,lab``, which is no file."""
    return _NAME.fullmatch(path.name) is not None


def files_beside(given: Path) -> tuple[ExplicitFile, ...]:
    """The files with the same stem, whatever the case of their suffix. The transitions come first."""
    stem, kinds, packing = _NAME.findall(given.name)[0]
    if kinds.lower() != "all" and "," not in kinds:
        read_bytes(given)
    siblings: dict[tuple[str, str], list[Path]] = {}
    for path in sorted(given.parent.iterdir()) if given.parent.is_dir() else ():
        if (found := _NAME.fullmatch(path.name)) and found[1].startswith(stem):
            siblings.setdefault((found[1], f".{found[2].lower()}"), []).append(path)

    def read(stem: str, suffix: str) -> list[ExplicitFile]:
        """That file, if there is one. Those that are packed like the given one come first."""
        paths = siblings.get((stem, suffix), [])
        alike = [each for each in paths if each.name[len(stem) + len(suffix) :].lower() == packing.lower()]
        if len(paths := [given] if given in paths else alike or paths) > 1:
            raise InputError(f"both {paths[0]} and {paths[1]} are beside {given}; remove one")
        return [ExplicitFile(suffix, str(each), decode(unpacked(each), str(each))) for each in paths]

    def is_a_structure(numbered: str) -> bool:
        """Whether PRISM has numbered a reward structure so. But m2.srew belongs to m2.tra, if there is one."""
        return any((numbered, each) in siblings for each in REWARD_SUFFIXES) and (numbered, ".tra") not in siblings

    if (stem, ".tra") not in siblings:
        raise InputError(f"there is no {given.with_name(stem + '.tra')} with the transitions beside {given}")
    files = [file for suffix in CHAIN_SUFFIXES for file in read(stem, suffix)]
    numbered = list(itertools.takewhile(is_a_structure, (f"{stem}{number}" for number in itertools.count(1))))
    for suffix in REWARD_SUFFIXES:
        absent = [ExplicitFile(suffix, "", "")]  # It keeps the place of a structure that has only the other file.
        files += read(stem, suffix) or [file for each in numbered for file in read(each, suffix) or absent]
    return tuple(files)


def sections_of(path: str, text: str) -> tuple[ExplicitFile, ...]:
    """The sections, which keep their line numbers; none unless the text begins with the heading for transitions."""
    headings = list(_HEADING.finditer(text)) if text.lstrip().startswith("#") else []
    if not headings or headings[0][1] != "Transitions":
        return ()
    sections: list[ExplicitFile] = []
    for heading, end in zip(headings, [*(each.start() for each in headings[1:]), len(text)], strict=True):
        suffix, line = _SECTIONS[heading[1]], text.count("\n", 0, heading.start())
        if suffix in CHAIN_SUFFIXES and any(each.suffix == suffix for each in sections):
            raise InputError(f"{path}:{line + 1}: there is a second section of {heading[1].lower()}")
        sections.append(ExplicitFile(suffix, path, "\n" * line + text[heading.start() : end]))
    return tuple(sections)

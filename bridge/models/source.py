"""A model's files, told apart and read into memory, so that every host and every worker gets the same clean text."""

import gzip
import json
import lzma
import os
import re
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bridge.host import unsupported_type
from ubacore.errors import InputError
from ubacore.text import decode, read_bytes, read_text

EXPLICIT_SUFFIXES = (".tra", ".lab", ".sta")
_COMPRESSED = {b"\x1f\x8b": gzip.decompress, b"\xfd7zXZ": lzma.decompress}
_COMMENT = re.compile(r"//[^\n]*")
_CONSTANT = re.compile(r"\bconst\s+(?:(int|double|bool)\s+)?([A-Za-z_]\w*)\s*([=;])")
_MODULE = re.compile(r"\bmodule\s+(\w+)\s*(?:=\s*(\w+))?(.*?)\bendmodule\b", re.DOTALL)
_VARIABLE = re.compile(r"\b([A-Za-z_]\w*)\s*:\s*(?:\[|bool\b|int\b)")
_TYPE = re.compile(r"\b(dtmc|ctmc|probabilistic|stochastic|mdp|nondeterministic|pomdp|pta|popta|ma|smg|lts|ctmdp)\b")
_FORMULA = re.compile(r"\bformula\s+([A-Za-z_]\w*)\s*=([^;]*);")


@dataclass(frozen=True)
class ModelSource:
    name: str
    """The path that the user gave, for messages."""
    format: str
    """prism, jani, drn, umb or explicit."""
    text: str = ""
    archive: bytes = b""
    companions: tuple[tuple[str, str, str], ...] = ()
    """Suffix, path and text of each explicit file."""

    @cached_property
    def constants(self) -> dict[str, tuple[str, bool]]:
        """The type of each declared constant, and whether the model gives it a value."""
        if self.format == "prism":
            return {name: (kind or "int", end == "=") for kind, name, end in _CONSTANT.findall(self.text)}
        if self.format != "jani":
            return {}
        try:
            declared = json.loads(self.text).get("constants", [])
            kinds = {"real": "double", "bool": "bool"}
            return {each["name"]: (kinds.get(str(each["type"]), "int"), "value" in each) for each in declared}
        except json.JSONDecodeError as error:
            raise InputError(f"{self.name}:{error.lineno}:{error.colno}: {error.msg}") from None
        except (KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{self.name} is not a JANI model") from None

    @cached_property
    def formulas(self) -> dict[str, str]:
        return dict(_FORMULA.findall(self.text)) if self.format == "prism" else {}

    def defines(self, name: str) -> bool:
        """Whether a constant, a formula or a variable of the model has that name."""
        if self.format == "explicit":
            headers = (
                re.search(r"^\s*\(.*", text, re.MULTILINE) for suffix, _, text in self.companions if suffix == ".sta"
            )
            return any(header and name in re.findall(r"\w+", header[0]) for header in headers)
        if self.format in ("jani", "umb"):
            return bool(re.search(rf'"name"\s*:\s*"{re.escape(name)}"'.encode(), self.archive or self.text.encode()))
        return name in (*self.constants, *self.formulas, *self.variable_order)

    def may_have_label(self, name: str) -> bool:
        """Certain for the PRISM language. In other formats, any mention of the name counts."""
        if self.format == "prism":
            return name in ("init", "deadlock") or bool(re.search(rf'\blabel\s*"{re.escape(name)}"', self.text))
        texts = (self.text, *(text for suffix, _, text in self.companions if suffix == ".lab"))
        return f'"{name}"'.encode() in self.archive or any(re.search(rf"\b{re.escape(name)}\b", text) for text in texts)

    @cached_property
    def variable_order(self) -> tuple[str, ...]:
        """The variables as PRISM orders them: global ones, then module by module. Storm puts Booleans first."""
        if self.format != "prism":
            return ()
        modules = _MODULE.findall(self.text)
        declared = {name: _VARIABLE.findall(body) for name, base, body in modules if not base}
        order = re.findall(r"\bglobal\s+(\w+)\s*:", self.text)
        for name, base, body in modules:
            renaming = dict(re.findall(r"(\w+)\s*=\s*(\w+)", body)) if base else {}
            order += [renaming.get(variable, variable) for variable in declared.get(base or name, ())]
        return tuple(order)


def read_model(path: str | os.PathLike[str]) -> ModelSource:
    """The format is told from the contents; only explicit files go by their suffix."""
    name = os.fspath(path)
    if Path(name).suffix.lower() in EXPLICIT_SUFFIXES:
        return ModelSource(name, "explicit", companions=_explicit_files(Path(name)))
    data = read_bytes(name)
    for magic, decompress in _COMPRESSED.items():
        if data.startswith(magic):
            try:
                data = decompress(data)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError(f"{name} is damaged: {error}") from None
    if data[257:262] == b"ustar":
        return ModelSource(name, "umb", archive=data)
    text = decode(data, name)
    if text.lstrip().startswith("{"):
        return ModelSource(name, "jani", text)
    # Storm's readers take ASCII only, and comments are where anything else is found.
    text = _COMMENT.sub("", text)
    if not text.strip():
        raise InputError(f"{name} is empty")
    if text.lstrip().startswith("HOA:"):
        raise InputError(f"""{name} is an automaton, not a model; use it as -p 'P=? [ HOA: {{"{name}"}} ]'""")
    if text.lstrip().startswith("@"):
        return ModelSource(name, "drn", "\n".join(line.rstrip() for line in text.split("\n")))
    if _MODULE.search(text) and not _TYPE.search(text):
        raise unsupported_type(name, "mdp")
    return ModelSource(name, "prism", text)


def _explicit_files(given: Path) -> tuple[tuple[str, str, str], ...]:
    """The files beside `given` with the same stem, whatever the case of their suffix."""
    read_bytes(given)
    siblings = [each for each in sorted(given.parent.iterdir()) if each.stem == given.stem]
    files = []
    for suffix in EXPLICIT_SUFFIXES:
        found = (
            [given] if given.suffix.lower() == suffix else [each for each in siblings if each.suffix.lower() == suffix]
        )
        if len(found) > 1:
            raise InputError(f"both {found[0]} and {found[1]} are beside {given}; remove one")
        if found:
            files.append((suffix, str(found[0]), read_text(found[0])))
        elif suffix == ".tra":
            raise InputError(f"there is no {given.with_suffix('.tra')} with the transitions beside {given}")
    return tuple(files)

"""A model's files, told apart and read into memory, so that every host and every worker gets the same clean text."""

import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from bridge.jani import document as jani
from bridge.language.parser import parse_program
from bridge.language.program import Program
from bridge.messages import unsupported_type
from bridge.models.explicit_files import ExplicitFile, files_beside, names_explicit_files, sections_of
from bridge.models.state_space import StateSpace
from bridge.properties.document import Property
from ubacore.errors import InputError, UbaError
from ubacore.text import decode, decode_verbatim, unpacked

_COMMENT = re.compile(r"//[^\n]*")


@dataclass(frozen=True)
class ModelSource:
    name: str
    """The path that the user gave, for messages."""
    format: str
    """Its format: prism, jani, drn, umb or explicit."""
    text: str = ""
    archive: bytes = b""
    companions: tuple[ExplicitFile, ...] = ()
    """The files of an explicit model, the transitions first."""
    space: StateSpace | None = field(default=None, compare=False)
    """An explicit model that was given in memory. Only that has the following."""
    names: np.ndarray | None = field(default=None, compare=False)
    notes: tuple[str, ...] = ()
    token: str = ""
    """What tells it from other such models, in place of a text."""

    def program(self) -> Program:
        """The tree of a model in the PRISM language."""
        return parse_program(self.name, self.text)

    @property
    def lists_states(self) -> bool:
        """Whether it lists its states one by one, where other formats describe them."""
        return self.format not in ("prism", "jani")

    def own_properties(self) -> list[Property]:
        """The properties inside a JANI file."""
        if self.format != "jani":
            return []
        from bridge.jani.properties import own_properties

        return own_properties(self.name, self.text).properties

    @cached_property
    def is_readable(self) -> bool:
        """Whether it has no syntax error. One that it has is reported with each property when the model is bound."""
        try:
            return self.format != "prism" or bool(self.program())
        except UbaError:
            return False

    @cached_property
    def constants(self) -> dict[str, tuple[str, bool]]:
        """The type of each declared constant, and whether the model gives it a value."""
        if self.format == "jani":
            return jani.declared_constants(jani.read_document(self.name, self.text))
        definitions = self.program().definitions if self.format == "prism" and self.is_readable else {}
        return {name: (each.kind, bool(each.expr)) for name, each in definitions.items() if each.kind != "formula"}

    def defines(self, name: str) -> bool:
        """Whether a constant, a formula or a variable of the model has that name."""
        if self.format == "explicit":
            texts = (text for suffix, _, text in self.companions if suffix == ".sta")
            headers = (re.search(r"^\s*\(.*", text, re.MULTILINE) for text in texts)
            return any(header and name in re.findall(r"\w+", header[0]) for header in headers)
        if self.format == "jani":
            return name in jani.declared_names(jani.read_document(self.name, self.text))
        if self.format == "umb":
            return bool(re.search(rf'"name"\s*:\s*"{re.escape(name)}"'.encode(), self.archive))
        if self.format == "prism" and self.is_readable:
            return name in self.program().definitions or name in self.program().variable_names()
        return False

    def may_have_label(self, name: str) -> bool:
        """Whether it may have that label. In JANI any global variable counts, and in a list of states any mention."""
        if self.space is not None:
            return name in self.space.labels
        if self.format == "prism":
            return name in ("init", "deadlock") or (self.is_readable and name in self.program().labels)
        if self.format == "jani":
            return name in ("init", "deadlock", *jani.read_document(self.name, self.text).by_name("variables"))
        texts = (self.text, *(text for suffix, _, text in self.companions if suffix == ".lab"))
        return f'"{name}"'.encode() in self.archive or any(re.search(rf"\b{re.escape(name)}\b", text) for text in texts)


def read_model(path: str | os.PathLike[str]) -> ModelSource:
    """The model in a file, whose format is told from its contents. Only explicit files go by their suffix."""
    name = os.fspath(path)
    if names_explicit_files(Path(name)):
        return ModelSource(name, "explicit", companions=files_beside(Path(name)))
    data = unpacked(name)
    if data[257:262] == b"ustar":
        return ModelSource(name, "umb", archive=data)
    text = decode(data, name)
    if text.lstrip().startswith("{"):
        verbatim = decode_verbatim(data, name)  # Curly quotes may be text inside strings, or stand for their ends.
        return ModelSource(name, "jani", verbatim if jani.is_json(name, verbatim) else text)
    if sections := sections_of(name, text):
        return ModelSource(name, "explicit", companions=sections)
    # Storm's readers take ASCII only, and comments are where anything else is found.
    text = _COMMENT.sub("", text)
    if not text.strip():
        raise InputError(f"{name} is empty")
    if text.lstrip().startswith("{"):
        raise InputError(f"{name} looks like JANI, but begins with a comment, which JSON does not have")
    if text.lstrip().startswith("HOA:"):
        raise InputError(f"""{name} is an automaton, not a model; use it as -p 'P=? [ HOA: {{"{name}"}} ]'""")
    if text.lstrip().startswith("@"):
        return ModelSource(name, "drn", "\n".join(line.rstrip() for line in text.split("\n")))
    source = ModelSource(name, "prism", text)
    if source.is_readable and source.program().kind is None:
        raise unsupported_type(name, "mdp")
    return source

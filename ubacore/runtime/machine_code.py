"""The machine code of a kernel: `kept` on disk under a digest of its source, or else made by the `compiler`."""

import functools
import hashlib
import inspect
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from ubacore.runtime import kept, linking
from ubacore.runtime.calling import Helpers, Native

_SHAPING = [str(Path(__file__).with_name(f"{name}.py")) for name in ("calling", "compiler", "linking", "machine_code")]
"""The files on which the code of every kernel depends."""


class MachineCode:
    def __init__(self, source: Callable[..., Any], options: Mapping[str, bool], helpers: Helpers) -> None:
        self._source, self._options, self._helpers = source, options, helpers
        self._key = digest_of(source, helpers)
        self._name = f"{source.__module__}.{source.__name__}-{self._key}"

    def loaded(self) -> Native | None:
        """The function from the disk, if it is there."""
        if (content := kept.read(self._name)) is None:
            return None
        form, _, code = content.partition(b"\n")
        return Native(self._source, self._key, code, json.loads(form))

    def compiled(self, before_waiting: Callable[[], object]) -> Native:
        """The function, newly compiled. If another process is at it, this waits for that one's result."""
        from ubacore.runtime.compiler import compiled

        with kept.alone_with(self._name, before_waiting):
            if (function := self.loaded()) is not None:
                return function
            code, form = compiled(self._source, self._key, self._options, self._helpers)
            kept.write(self._name, json.dumps(form).encode() + b"\n" + code)
        return Native(self._source, self._key, code, form)


def digest_of(function: Callable[..., Any], helpers: Helpers) -> str:
    """A digest of all that a function's machine code depends on. Once it is made, that does not include Numba."""
    parts = sorted(_parts_behind(function, helpers) | {("file", each) for each in _SHAPING})
    files = sorted(_digest_of_file(text) for kind, text in parts if kind == "file")
    values = [text for kind, text in parts if kind != "file"]
    return hashlib.sha256(repr([files, values, linking.processor(), sys.version_info[:2]]).encode()).hexdigest()[:32]


@functools.cache
def _digest_of_file(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _parts_behind(function: Callable[..., Any], helpers: Helpers) -> set[tuple[str, str]]:
    """The files of the function, its helpers and its bundles, and the values of the constants that they name."""
    parts = {("file", function.__code__.co_filename), ("options", f"{function.__name__} {helpers.get(function)}")}
    names = set(_names_in(function.__code__))
    named = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    for owner, module in list(named.items()):
        if inspect.ismodule(module) and module.__name__ != "numpy":
            named |= {f"{owner}.{name}": getattr(module, name) for name in names & vars(module).keys()}
    pending = [*named.items(), *function.__annotations__.items()]
    while pending:
        name, value = pending.pop()
        if inspect.isfunction(value) and value in helpers:
            parts |= _parts_behind(value, helpers)
        elif inspect.isclass(value) and hasattr(value, "_fields"):
            parts.add(("file", inspect.getfile(value)))
            pending += value.__annotations__.items()
        elif isinstance(value, int | float | str | tuple | np.generic | np.ndarray):
            parts.add(("constant", f"{name} = {value.tolist() if isinstance(value, np.ndarray) else value!r}"))
    return parts


def _names_in(code: CodeType) -> Iterator[str]:
    """The global names and attributes that the code uses, with those of its comprehensions."""
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)

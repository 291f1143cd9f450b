"""Handing a model to Storm, whatever its format."""

import io
import json
import re
import tarfile
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import stormpy

from bridge.host import LoadedModel, Needs
from bridge.language.instance import Instance
from bridge.messages import unsupported_type
from bridge.models.decimals import meant_by
from bridge.models.explicit import ExplicitModel, read_explicit
from bridge.models.source import ModelSource
from bridge.properties.syntax import Constant, Expr
from bridge.storm import assembly, export
from bridge.storm.jani import StormJani
from bridge.storm.model import StormModel
from bridge.storm.programs import StormProgram
from bridge.storm.quiet import as_file, storm_call
from ubacore import Chain, Limits
from ubacore.embedding import Options
from ubacore.errors import InputError

_LONG_DECIMAL = re.compile(r"(?<=: )[0-9]*\.[0-9]{14,30}(?:[eE][-+]?[0-9]{1,3})?$", re.MULTILINE)
_OVER_ZERO = re.compile(r"^\s*(?:[0-9]+ *:|state|action).*/ *\(? *0+(?:\.0*)?(?![0-9.]).*", re.MULTILINE)


def load(source: ModelSource, constants: Mapping[str, Constant], options: Options) -> LoadedModel:
    if source.format == "prism":
        return StormProgram(Instance(source.program(), constants, options.exact))
    if source.format == "jani":
        return StormJani(source, constants, options.exact)
    return _StateSpaceFile(source, options.limits)


class _StateSpaceFile:
    """Explicit, DRN and UMB files, which list their states and have no constants."""

    def __init__(self, source: ModelSource, limits: Limits) -> None:
        self._source = source
        self._explicit = read_explicit(source, limits) if source.format == "explicit" else None
        self.notes: list[str] = []

    def definition(self, name: str) -> Expr | None:
        return None

    def build(self, needs: Needs) -> StormModel:
        source = self._source
        if self._explicit is not None:
            with storm_call(source.name):
                return _ExplicitModel(self._explicit, source.name, needs.exact)
        content = source.archive or _drn_text(source, needs.exact).encode()
        with as_file(content, source.format) as path, storm_call(source.name, lambda text: _without_path(text, path)):
            if source.format == "drn":
                model = stormpy.build_model_from_drn[stormpy.Rational if needs.exact else float](path)
            else:
                model = stormpy.build_model_from_umb(path)
        if model.model_type.name not in ("DTMC", "CTMC"):
            raise unsupported_type(source.name, model.model_type.name)
        return _FileModel(model, source, needs.exact)


def _drn_text(source: ModelSource, exact: bool) -> str:
    if found := _OVER_ZERO.search(source.text):  # Storm would die of it.
        raise InputError(f"{source.name}:{source.text.count(chr(10), 0, found.end()) + 1}: this is a division by zero")
    return _LONG_DECIMAL.sub(lambda found: str(meant_by(found[0])), source.text) if exact else source.text


def _without_path(text: str, path: str) -> str:
    return text.replace(f" in file '{path}'", "").replace(f" in {path}", "").replace(path, "the file")


class _FileModel(StormModel):
    def __init__(self, model: Any, source: ModelSource, exact: bool) -> None:
        super().__init__(model, source.name, exact=exact)
        self._archive = source.archive

    def variable_names(self, found: list[str]) -> dict[str, str]:
        """In the order of the file. Storm puts the Booleans first."""
        if not found:
            return {}
        with tarfile.open(fileobj=io.BytesIO(self._archive)) as archive:
            index = json.load(archive.extractfile("index.json") or io.BytesIO(b"{}"))
        classes = index.get("valuations", {}).get("states", {}).get("classes", [])
        listed = [variable.get("name") for each in classes for variable in each["variables"]]
        return {name: name for name in (*listed, *found) if name in found}


class _ExplicitModel(StormModel):
    def __init__(self, explicit: ExplicitModel, name: str, exact: bool) -> None:
        super().__init__(assembly.from_explicit(explicit, exact), name, exact=exact)
        self._explicit = explicit

    def chain(self, exact: bool = False) -> Chain:
        return self._explicit.chain(exact)

    def label_of(self, expr: Expr) -> str | None:
        return None

    @cached_property
    def _variables(self) -> Mapping[str, export.Column]:
        return {name: column.view for name, column in self._explicit.variables.items()}

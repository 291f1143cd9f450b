"""Handing a model to Storm, whatever its format."""

import io
import json
import re
import tarfile
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import stormpy

from bridge.building.builder import Builder
from bridge.expressions.constants import Constant
from bridge.expressions.nodes import Expr
from bridge.host import LoadedModel, Needs
from bridge.language.instance import Instance
from bridge.messages import unsupported_type
from bridge.models.decimals import meant_by
from bridge.models.earnings import Earnings
from bridge.models.explicit import explicit_chain, explicit_earnings
from bridge.models.explicit_rewards import listed_reward_number
from bridge.models.source import ModelSource
from bridge.models.state_space import StateSpace
from bridge.properties.rewards import RewardUse
from bridge.storm import export
from bridge.storm.model import StormModel
from bridge.storm.programs import ProgramModel
from bridge.storm.quiet import as_file, storm_call
from ubacore import Chain, Limits
from ubacore.embedding import Options
from ubacore.errors import InputError

_LONG_DECIMAL = re.compile(r"(?<=: )[0-9]*\.[0-9]{14,30}(?:[eE][-+]?[0-9]{1,3})?$", re.MULTILINE)
_OVER_ZERO = re.compile(r"^\s*(?:[0-9]+ *:|state|action).*/ *\(? *0+(?:\.0*)?(?![0-9.]).*", re.MULTILINE)


def load(source: ModelSource, constants: Mapping[str, Constant], options: Options) -> LoadedModel:
    if source.lists_states:
        return _StateSpaceFile(source, options.limits)
    return _Program(source.instance(constants, options.exact))


class _Program:
    def __init__(self, instance: Instance) -> None:
        self._instance, self.notes, self.definition = instance, instance.notes, instance.definition
        self.most_states: float = instance.most_states

    def build(self, needs: Needs, builder: Builder) -> StormModel:
        if builder.settings.is_symbolic:
            from bridge.storm.symbolic import QuotientModel

            return QuotientModel(self._instance, needs, builder)
        return ProgramModel(self._instance, needs.for_any_property() if builder.has_cache else needs, builder)


class _StateSpaceFile:
    """Explicit, DRN and UMB files, which list their states and have no constants."""

    def __init__(self, source: ModelSource, limits: Limits) -> None:
        self._source, self._limits = source, limits
        self.notes: list[str] = []
        self.most_states: float = source.most_listed_states

    def definition(self, name: str) -> Expr | None:
        return None

    def build(self, needs: Needs, builder: Builder) -> StormModel:
        source = self._source
        builder.require_explicit(f"{source.name} lists its states one by one")
        if source.format == "explicit":
            return _ExplicitModel(builder.explicit_files(self._limits), source, needs.exact)
        space = builder.state_space(f"exact={needs.exact}", partial(_read, source, needs.exact), export.state_space)
        return _FileModel(space, source, needs.exact)


def _read(source: ModelSource, exact: bool) -> Any:
    content = source.archive or _drn_text(source, exact).encode()
    with as_file(content) as path, storm_call(source.name, lambda text: _without_path(text, path)):
        if source.format == "drn":
            model = stormpy.build_model_from_drn[stormpy.Rational if exact else float](path)
        else:
            model = stormpy.build_model_from_umb(path)
    if model.model_type.name not in ("DTMC", "CTMC"):
        raise unsupported_type(source.name, model.model_type.name)
    if not model.labeling.contains_label("init"):  # Storm cannot export a model without it.
        model.labeling.add_label("init")
    return model


def _drn_text(source: ModelSource, exact: bool) -> str:
    if found := _OVER_ZERO.search(source.text):  # Storm would die of it.
        raise InputError(f"{source.name}:{source.text.count(chr(10), 0, found.end()) + 1}: this is a division by zero")
    return _LONG_DECIMAL.sub(lambda found: str(meant_by(found[0])), source.text) if exact else source.text


def _without_path(text: str, path: str) -> str:
    return text.replace(f" in file '{path}'", "").replace(f" in {path}", "").replace(path, "the file")


class _FileModel(StormModel):
    def __init__(self, space: StateSpace, source: ModelSource, exact: bool) -> None:
        super().__init__(space, source.name, exact=exact)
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
    def __init__(self, space: StateSpace, source: ModelSource, exact: bool) -> None:
        super().__init__(space, source.name, exact=exact)
        self._source = source
        self.chain()

    @property
    def is_in_rationals(self) -> bool:
        return self.exact

    def new_chain(self, weights: np.ndarray) -> Chain:
        return explicit_chain(self.space, self._source, weights.dtype == object)

    def label_of(self, expr: Expr) -> str | None:
        return None

    def reward_names(self) -> list[str]:
        return list(self.space.rewards)

    def reward_number(self, use: RewardUse) -> int:
        return listed_reward_number(self.space, use)

    def earnings(self, number: int, exact: bool, by_transition: bool) -> Earnings | None:
        return explicit_earnings(self.space, number, self.chain(exact), exact)

"""Storm's explicit builder, whatever the format."""

import io
import json
import re
import tarfile
from dataclasses import replace
from functools import partial
from typing import Any

import stormpy

from bridge.building.supervisor import Supervisor
from bridge.host import Built, Needs
from bridge.messages import unsupported_type
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.models.decimals import meant_by
from bridge.models.reward_sources import ListedRewards
from bridge.models.source import ModelSource
from bridge.models.state_space import StateSpace
from bridge.storm import export
from bridge.storm.checker import StormChecker
from bridge.storm.printed import PrintedLabels
from bridge.storm.programs import built_program
from bridge.storm.quiet import as_file, storm_call
from ubacore.errors import InputError

_LONG_DECIMAL = re.compile(r"(?<=: )[0-9]*\.[0-9]{14,30}(?:[eE][-+]?[0-9]{1,3})?$", re.MULTILINE)
_OVER_ZERO = re.compile(r"^\s*(?:[0-9]+ *:|state|action).*/ *\(? *0+(?:\.0*)?(?![0-9.]).*", re.MULTILINE)


def build(bound: BoundModel, needs: Needs, supervisor: Supervisor) -> Built:
    source = bound.source
    if bound.instance:
        model = built_program(bound.instance, needs.for_any_property() if supervisor.has_cache else needs, supervisor)
    elif source.format == "explicit":
        model = supervisor.explicit_files()
    else:
        space = supervisor.state_space(f"exact={needs.exact}", partial(_read, source, needs.exact), export.state_space)
        model = listed_model(_in_order_of(source.archive, space), source.name, needs.exact)
    return Built(model, StormChecker(model))


def listed_model(space: StateSpace, name: str, exact: bool) -> BuiltModel:
    """The model for what Storm has read from a file, or built for a user."""
    rewards = ListedRewards(sorted(space.rewards))
    return BuiltModel(name=name, space=space, rewards=rewards, exact=exact, conditions=PrintedLabels(space).truth)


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


def _in_order_of(archive: bytes, space: StateSpace) -> StateSpace:
    """The same state space with its variables in the order of a UMB file. Storm puts the Booleans first."""
    if not space.variables:
        return space
    with tarfile.open(fileobj=io.BytesIO(archive)) as opened:
        index = json.load(opened.extractfile("index.json") or io.BytesIO(b"{}"))
    classes = index.get("valuations", {}).get("states", {}).get("classes", [])
    names = [*(variable.get("name") for each in classes for variable in each["variables"]), *space.variables]
    return replace(space, variables={name: space.variables[name] for name in names if name in space.variables})

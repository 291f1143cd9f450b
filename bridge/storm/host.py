"""Storm as a host. It runs in this process, and stormpy is imported only when it is started."""

import importlib
from collections.abc import Mapping
from typing import Self

from bridge.expressions.constants import Constant
from bridge.host import LoadedModel
from bridge.models.source import ModelSource
from ubacore.embedding import Options


class StormHost:
    name, title, reports_automata = "storm", "Storm", False

    def __init__(self) -> None:
        self.options: Mapping[str, str | None] = {}

    @classmethod
    def with_options(cls, options: Mapping[str, str | None]) -> Self:
        return cls()

    @property
    def version(self) -> str:
        return importlib.import_module("stormpy").__version__

    def start(self) -> None:
        importlib.import_module("bridge.storm.loading")

    def describe(self) -> str:
        return f"stormpy {self.version}"

    def load(self, source: ModelSource, constants: Mapping[str, Constant], options: Options) -> LoadedModel:
        from bridge.storm.loading import load

        return load(source, constants, options)

    def close(self) -> None:
        """It holds nothing."""


HOST = StormHost

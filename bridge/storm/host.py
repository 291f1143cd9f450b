"""Storm as a host. It runs in this process, and stormpy is imported only when a builder is wanted."""

from collections.abc import Mapping
from typing import Self

from bridge.host import Builder


class StormHost:
    name, title, reports_automata = "storm", "Storm", False

    def __init__(self) -> None:
        self.options: Mapping[str, str | None] = {}

    @classmethod
    def with_options(cls, options: Mapping[str, str | None]) -> Self:
        return cls()

    @property
    def version(self) -> str:
        import stormpy

        return stormpy.__version__

    def describe(self) -> str:
        return f"stormpy {self.version}"

    def builder(self, is_symbolic: bool) -> Builder:
        from bridge.storm.building import build

        if is_symbolic:
            from bridge.storm.symbolic import build_quotient

            return build_quotient
        return build

    def close(self) -> None:
        """Do nothing, since it holds nothing."""


HOST = StormHost

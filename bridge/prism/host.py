"""PRISM as a host: one JVM, which is replaced if it is lost, and the last model in it."""

import os
import re
from collections.abc import Mapping
from typing import Self

from bridge.building.supervisor import Supervisor
from bridge.host import Builder, Built, Needs, UnfitEngineError
from bridge.models.bound import BoundModel
from bridge.prism import building
from bridge.prism.copy import Copy
from bridge.prism.installation import find_installation
from bridge.prism.jvm import Jvm
from ubacore.errors import InputError


class PrismHost:
    name, title, reports_automata = "prism", "PRISM", True

    def __init__(self, home: str | os.PathLike[str] | None = None, *, heap: str | None = None) -> None:
        if heap is not None and not re.fullmatch(r"[0-9]+[kmgKMG]", heap):
            raise InputError(f"the heap size must look like 8g or 512m, not {heap!r}")
        self._installation, self._heap = find_installation(home), heap
        self.options: Mapping[str, str | None] = {"prism_home": str(self._installation.home), "java_heap": heap}
        self._jvm: Jvm | None = None
        self._last: tuple[object, Built, Copy] | None = None

    @classmethod
    def with_options(cls, options: Mapping[str, str | None]) -> Self:
        return cls(options.get("prism_home"), heap=options.get("java_heap"))

    @property
    def version(self) -> str:
        return self._installation.version

    def describe(self) -> str:
        version = self.running_jvm().call("PRISM", "version")[1]
        return f"{version} in {self._installation.home}; the plug-in works"

    def builder(self, is_symbolic: bool) -> Builder:
        """Its explicit builder. The JVM is started when it is needed, which with a cache it may never be."""
        if is_symbolic:
            raise UnfitEngineError("--engine symbolic cannot be used: it needs --host storm")
        return self._build

    def _build(self, bound: BoundModel, needs: Needs, supervisor: Supervisor) -> Built:
        key = (bound.source, dict(bound.constants), bound.options.limits, bound.options.exact)
        if self._last is None or self._last[0] != key or supervisor.has_cache:
            self._last = key, *building.build(self.running_jvm, bound, supervisor)
        _, built, copy = self._last
        copy.supervisor = supervisor
        return built

    def close(self) -> None:
        if self._jvm is not None:
            self._jvm.close()
        self._jvm = self._last = None

    def running_jvm(self) -> Jvm:
        if self._jvm is None or not self._jvm.alive:
            if self._jvm is not None:
                self._jvm.close()
            self._jvm = Jvm(self._installation, self._heap)
        return self._jvm


HOST = PrismHost

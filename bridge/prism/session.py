"""`Prism`: one JVM for many models and properties."""

import os
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from bridge.models.source import ModelSource
from bridge.prism.installation import find_installation
from bridge.prism.jvm import Jvm
from bridge.prism.loading import PrismLoaded
from bridge.properties.syntax import Constant
from ubacore.errors import InputError
from ubacore.options import Options

if TYPE_CHECKING:
    from bridge.runs.record import Record


class Prism:
    """PRISM 4.10 or 4.9 in a JVM, which starts on first use and never outlives this process.

    Parameters
    ----------
    home
        PRISM's folder. By default it is ``PRISM_HOME``, or where the ``prism`` on the ``PATH`` is installed.
    heap
        The JVM's maximal heap, such as ``"8g"``. By default it is Java's: a quarter of the memory.

    A JVM that dies or exceeds a time limit is replaced. The last model stays built.
    """

    def __init__(self, home: str | os.PathLike[str] | None = None, *, heap: str | None = None) -> None:
        if heap is not None and not re.fullmatch(r"[0-9]+[kmgKMG]", heap):
            raise InputError(f"the heap size must look like 8g or 512m, not {heap!r}")
        self._installation, self._heap = find_installation(home), heap
        self._jvm: Jvm | None = None
        self._last: tuple[object, PrismLoaded] | None = None

    @property
    def version(self) -> str:
        return self._installation.version

    def check(self, model: str | os.PathLike[str], *properties: str, **settings: Any) -> "list[Record]":
        """`bridge.check` on this PRISM."""
        from bridge.api import check

        return check(model, *properties, host=self, **settings)

    def compare(self, model: str | os.PathLike[str], *properties: str, **settings: Any) -> "list[Record]":
        """`bridge.compare` on this PRISM."""
        from bridge.api import compare

        return compare(model, *properties, host=self, **settings)

    def close(self) -> None:
        if self._jvm is not None:
            self._jvm.close()
        self._jvm = self._last = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _running_jvm(self) -> Jvm:
        if self._jvm is None or not self._jvm.alive:
            if self._jvm is not None:
                self._jvm.close()
            self._jvm = Jvm(self._installation, self._heap)
        return self._jvm

    def _load(self, source: ModelSource, constants: Mapping[str, Constant], options: Options) -> PrismLoaded:
        key = (source, dict(constants), options.limits, options.exact)
        if self._last is None or self._last[0] != key:
            self._last = key, PrismLoaded(self._running_jvm, source, constants, options)
        return self._last[1]

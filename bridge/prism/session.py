"""`Prism`: the host as users hold it, for many models and properties."""

import os
from collections.abc import Iterable
from typing import Any, Self

from bridge import api
from bridge.prism.host import PrismHost
from bridge.runs.records import Records
from bridge.sweeps.worker import close_hosts
from ubacore import Chain
from ubacore.runtime.workers import Pool


class Prism(PrismHost):
    """PRISM 4.10 or 4.9 in a JVM, which starts on first use and never outlives this process.

    Public are `check`, `compare`, `version` and `close`. A JVM that dies or exceeds a time limit is replaced. The last
    model stays built.

    Parameters
    ----------
    home
        PRISM's folder. By default it is ``PRISM_HOME``, or where the ``prism`` on the ``PATH`` is installed.
    heap
        The JVM's maximal heap, such as ``"8g"``. By default it is Java's: a quarter of the memory.
    """

    def __init__(self, home: str | os.PathLike[str] | None = None, *, heap: str | None = None) -> None:
        super().__init__(home, heap=heap)
        self.pool = Pool()

    def close(self) -> None:
        """End the JVM. A later call starts another."""
        self.pool.close(close_hosts)
        super().close()

    def check(self, model: api.FilePath | Chain, *properties: str | Iterable[str], **settings: Any) -> Records:
        """`bridge.check` on this PRISM."""
        return api.check(model, *properties, host=self, **settings)

    def compare(self, model: api.FilePath | Chain, *properties: str | Iterable[str], **settings: Any) -> Records:
        """`bridge.compare` on this PRISM."""
        return api.compare(model, *properties, host=self, **settings)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

"""`ubacore` on models that Storm or PRISM has built.

Public are `check`, `compare` and `Record` here, `bridge.storm.model_checking` and `bridge.prism.Prism`. They are
imported on first use, so that ``uba --help`` stays quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.api import check, compare
    from bridge.runs.record import Record

__all__ = ["Record", "check", "compare"]


def __getattr__(name: str) -> Any:
    if name in ("storm", "prism"):
        return importlib.import_module(f"bridge.{name}")
    if name in __all__:
        return getattr(importlib.import_module("bridge.runs.record" if name == "Record" else "bridge.api"), name)
    raise AttributeError(f"module 'bridge' has no attribute {name!r}")

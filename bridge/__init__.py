"""`ubacore` on models that Storm or PRISM has built.

Public are `check`, `compare` and `Record` here, `bridge.storm.model_checking` and `bridge.prism.Prism`. They are
imported on first use, so that ``uba --help`` stays quick.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.api import check, compare
    from bridge.runs.record import Record

__all__ = ["Record", "check", "compare"]


def __getattr__(name: str) -> Any:
    match name:
        case "storm":
            import bridge.storm
        case "prism":
            import bridge.prism
        case "check" | "compare":
            import bridge.api

            return getattr(bridge.api, name)
        case "Record":
            import bridge.runs.record

            return bridge.runs.record.Record
        case _:
            raise AttributeError(f"module 'bridge' has no attribute {name!r}")
    return globals()[name]

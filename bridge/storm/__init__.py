"""The Storm host. Only `model_checking` is public; it is imported on first use, since stormpy takes a while to load.

`loading` picks the reader for a format, `model` puts a built model behind the host protocol, and `native` runs Storm's
own checker.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.storm.checking import model_checking

__all__ = ["model_checking"]


def __getattr__(name: str) -> Any:
    if name == "model_checking":
        from bridge.storm.checking import model_checking

        return model_checking
    raise AttributeError(f"module 'bridge.storm' has no attribute {name!r}")

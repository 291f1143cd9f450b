"""The Storm host. Only `model_checking` is public; it is imported on first use, since stormpy takes a while to load.

`building` takes any format, `programs` those that describe their states, and `symbolic` builds quotients. `checker` is
Storm's own checker, which asks its questions through `native`.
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

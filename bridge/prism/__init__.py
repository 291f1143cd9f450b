"""The PRISM host. Only `Prism` is public."""

from bridge.prism.session import Prism

__all__ = ["Prism"]

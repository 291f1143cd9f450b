"""The Storm host. Only `model_checking` is public."""

from bridge.storm.checking import model_checking

__all__ = ["model_checking"]

"""The PRISM host. Only `Prism` is public.

PRISM runs in a JVM (`jvm`) with the plug-in of ``java-stub/``, which `installation` compiles. `loading` hands it a
model, `model` puts that behind the host protocol, and `checker` runs PRISM's own checker.
"""

from bridge.prism.session import Prism

__all__ = ["Prism"]

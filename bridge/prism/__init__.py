"""The PRISM host. Only `Prism` is public.

PRISM runs in a JVM (`jvm`) with the plug-in of ``java-stub/``, which `installation` compiles. `building` makes a `copy`
of a model there and takes it out (`transfer`), and `checker` runs PRISM's own checker on that copy.
"""

from bridge.prism.session import Prism

__all__ = ["Prism"]

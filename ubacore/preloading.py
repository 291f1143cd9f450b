"""Loading the usual kernels ahead of their use. Their modules are imported late, so that a host can begin sooner."""

import functools
from collections.abc import Iterator
from typing import Any

from ubacore.runtime import jit


def loading_ahead(size: float) -> Iterator[None]:
    """Load the kernels for a chain of that size, one a step. No step compiles a solver, so a caller can soon go on."""
    for each in _kernels_for(size):
        each.try_to_load(may_compile=not each.is_a_solver)
        yield


def load_before_forking(size: int) -> None:
    """Load what a chain of that size needs, since a child's loading is lost with the child."""
    for each in _kernels_for(size):
        each.try_to_load(may_compile=False)


@functools.cache
def load_routes() -> None:
    """Import the modules with the usual kernels, while the clock stands still."""
    with jit.loading():
        import ubacore.routes.choice  # noqa: F401


def _kernels_for(size: float) -> list[jit.Kernel[..., Any]]:
    if jit.stays_interpreted(size):
        return []
    load_routes()
    return jit.usual_kernels()

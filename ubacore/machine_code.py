"""Numba's side of a kernel: compiling it, and keeping it on disk. It is imported only once that is needed."""

import contextlib
import fcntl
import functools
import inspect
import logging
import os
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np
import numpy.ma  # Numba would import it during the first call of a kernel, when the host's build is over.
from numba.core import event
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Helpers = Mapping[Callable[..., Any], Mapping[str, bool]]
"""With their options for Numba."""

_TYPES: dict[Any, Any] = {
    NDArray[np.bool_]: numba.bool_[::1],
    NDArray[np.uint8]: numba.uint8[::1],
    NDArray[np.int32]: numba.int32[::1],
    NDArray[np.int64]: numba.int64[::1],
    NDArray[np.float64]: numba.float64[::1],
    int: numba.int64,
    float: numba.float64,
    bool: numba.bool_,
}
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_registered: set[Callable[..., Any]] = set()


class MachineCode:
    """After `load` has succeeded, or after `compile`, `function` is ready to be called."""

    def __init__(self, source: Callable[..., Any], options: Mapping[str, bool], helpers: Helpers) -> None:
        self._helpers = helpers
        self._signature = tuple(_numba_type(each.annotation) for each in inspect.signature(source).parameters.values())
        # Numba notices changes to the kernel's own file only, and only after it has unpickled the bundles' old classes.
        # So all files go into the name of the cache.
        files = b"".join(Path(file).read_bytes() for file in sorted(_files_behind(source, helpers)))
        source.__qualname__ = f"{source.__name__}_{zlib.crc32(files):x}"
        compiler = functools.partial(numba.njit, nogil=True, **_OPTIONS, **options)
        try:
            self.function, self.is_kept = compiler(cache=True)(source), True
        except RuntimeError:
            logging.getLogger("ubacore").debug("No writable folder for compiled kernels; set NUMBA_CACHE_DIR.")
            self.function, self.is_kept = compiler()(source), False

    def load(self) -> bool:
        """From the disk. False if it is not there."""
        try:
            with _without_the_compiler(self.function.targetctx):
                self.function.compile(self._signature)
        except _NotOnDisk:
            return False
        self.function.disable_compile()
        return True

    def compile(self, before_waiting: Callable[[], object]) -> None:
        """If another process is at it, this waits for that one's result."""
        for each in self._helpers.keys() - _registered:
            numba.extending.register_jitable(**_OPTIONS, **self._helpers[each])(each)
            _registered.add(each)
        with self._alone(before_waiting):
            self.function.compile(self._signature)
        self.function.disable_compile()

    @contextlib.contextmanager
    def _alone(self, before_waiting: Callable[[], object]) -> Iterator[None]:
        """Each kernel locks its own byte of one file. Where there are no locks, work may be done twice."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, TypeError):
                file = stack.enter_context(open(os.path.join(self.function.stats.cache_path, "compiling.lock"), "ab"))
                byte = zlib.crc32(self.function.__qualname__.encode()) >> 1
                try:
                    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
                except (BlockingIOError, PermissionError):
                    before_waiting()
                    fcntl.lockf(file, fcntl.LOCK_EX, 1, byte)
            yield


class _NotOnDisk(Exception):
    pass


class _Refusal(event.Listener):
    def on_start(self, _: object) -> None:
        raise _NotOnDisk

    def on_end(self, _: object) -> None:
        pass


@contextlib.contextmanager
def _without_the_compiler(context: Any) -> Iterator[None]:
    """Before it looks on disk, Numba imports all that it can compile, and SciPy. That takes twice as long as the rest.

    Compiled kernels need only its allocator.
    """
    context.refresh = lambda: rtsys.initialize(context)
    try:
        with event.install_listener("numba:compile", _Refusal()):
            yield
    finally:
        del context.refresh


def _files_behind(function: Callable[..., Any], helpers: Helpers) -> set[str]:
    """Its own file, and those of the bundles that it takes and the helpers that it calls, however indirectly."""
    named: list[Any] = [function.__globals__.get(name) for name in function.__code__.co_names]
    called = [each for each in named if inspect.isfunction(each) and each in helpers]
    classes = filter(inspect.isclass, (*named, *function.__annotations__.values()))
    bundles = [each for each in classes if hasattr(each, "_fields")]
    own = {function.__code__.co_filename, *map(inspect.getfile, bundles)}
    return own.union(*(_files_behind(each, helpers) for each in called))


def _numba_type(annotation: Any) -> Any:
    if hasattr(annotation, "_fields"):
        return numba.types.BaseTuple.from_types([*map(_numba_type, annotation.__annotations__.values())], annotation)
    return _TYPES[annotation]

"""Numba's side of a kernel: compiling it, and keeping it on disk. It is imported only once that is needed.

This is the one module that uses private parts of Numba, which is why ``pyproject.toml`` bounds its version.
"""

import contextlib
import fcntl
import functools
import hashlib
import inspect
import logging
import os
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
import numpy.ma  # Numba would import it during the first call of a kernel, when the host's build is over.
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Helpers = Mapping[Callable[..., Any], Mapping[str, bool]]
"""The helper functions, with their options for Numba."""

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


def is_switched_off() -> bool:
    """Whether ``NUMBA_DISABLE_JIT`` is in force."""
    return bool(numba.config.DISABLE_JIT)


class MachineCode:
    """The machine code of one kernel. After `load` has succeeded, or after `compile`, `function` can be called."""

    def __init__(self, source: Callable[..., Any], options: Mapping[str, bool], helpers: Helpers) -> None:
        self._helpers = helpers
        self._signature = tuple(_numba_type(each.annotation) for each in inspect.signature(source).parameters.values())
        # Numba notices changes to the kernel's own file only, and only after it has unpickled the bundles' old classes.
        # So all that the code depends on goes into the name of the cache.
        source.__qualname__ = f"{source.__name__}_{digest_of(source, helpers)}"
        compiler = functools.partial(numba.njit, nogil=True, **_OPTIONS, **options)
        try:
            self.function, self.is_kept = compiler(cache=True)(source), True
        except RuntimeError:
            logging.getLogger("ubacore").debug("No writable folder for compiled kernels; set NUMBA_CACHE_DIR.")
            self.function, self.is_kept = compiler()(source), False

    def load(self) -> bool:
        """Load the code from the disk. Returns false if it is not there."""
        try:
            with _without_the_compiler(self.function.targetctx):
                self.function.compile(self._signature)
        except _NotOnDisk:
            return False
        self.function.disable_compile()
        return True

    def compile(self, before_waiting: Callable[[], object]) -> None:
        """Compile the kernel. If another process is at it, this waits for that one's result."""
        for each in self._helpers.keys() - _registered:
            numba.extending.register_jitable(**_OPTIONS, **self._helpers[each])(each)
            _registered.add(each)
        with self._alone(before_waiting):
            self.function.compile(self._signature)
        self.function.disable_compile()

    @contextlib.contextmanager
    def _alone(self, before_waiting: Callable[[], object]) -> Iterator[None]:
        """Hold this kernel's lock, its own byte of one file. Where there are no locks, work may be done twice."""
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
    """Keep Numba from importing all that it can compile, and SciPy, before it looks on disk.

    Compiled kernels need only its allocator. Loading the usual ones takes 0.45 s of CPU this way, and 1.0 s otherwise.
    Under Numba's lock, no other thread's compilation meets these changes.
    """
    with global_compiler_lock, event.install_listener("numba:compile", _Refusal()):
        context.refresh = lambda: rtsys.initialize(context)
        try:
            yield
        finally:
            del context.refresh


def digest_of(function: Callable[..., Any], helpers: Helpers) -> str:
    """A digest of all that a function's machine code depends on, apart from Numba, which checks its own version."""
    parts = sorted(_parts_behind(function, helpers))
    files = [Path(text).read_bytes() for kind, text in parts if kind == "file"]
    values = [text.encode() for kind, text in parts if kind != "file"]
    return hashlib.sha256(b"\0".join([*files, *values, Path(__file__).read_bytes()])).hexdigest()[:16]


def _parts_behind(function: Callable[..., Any], helpers: Helpers) -> set[tuple[str, str]]:
    """The files of the function, its helpers and its bundles, and the values of the constants that they name."""
    parts = {("file", function.__code__.co_filename), ("options", f"{function.__name__} {helpers.get(function)}")}
    names = set(_names_in(function.__code__))
    named = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    for owner, module in list(named.items()):
        if inspect.ismodule(module) and module.__name__ != "numpy":
            named |= {f"{owner}.{name}": getattr(module, name) for name in names & vars(module).keys()}
    pending = [*named.items(), *function.__annotations__.items()]
    while pending:
        name, value = pending.pop()
        if inspect.isfunction(value) and value in helpers:
            parts |= _parts_behind(value, helpers)
        elif inspect.isclass(value) and hasattr(value, "_fields"):
            parts.add(("file", inspect.getfile(value)))
            pending += value.__annotations__.items()
        elif isinstance(value, int | float | str | tuple | np.generic | np.ndarray):
            parts.add(("constant", f"{name} = {value.tolist() if isinstance(value, np.ndarray) else value!r}"))
    return parts


def _names_in(code: CodeType) -> Iterator[str]:
    """The global names and attributes that the code uses, with those of its comprehensions."""
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)


def _numba_type(annotation: Any) -> Any:
    if hasattr(annotation, "_fields"):
        return numba.types.BaseTuple.from_types([*map(_numba_type, annotation.__annotations__.values())], annotation)
    return _TYPES[annotation]

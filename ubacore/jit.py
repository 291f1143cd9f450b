"""Numba kernels that cost nothing until they are needed.

Importing Numba and loading cached code takes most of a second, which is longer than a tiny problem takes in the
interpreter. So a kernel runs as plain Python until the work justifies the load. Kernels must mean the same both ways:
widen to ``np.int64`` before multiplying indices. Each has one signature, read from its annotations.

Kernels take arrays, numbers, and *bundles*, which are named tuples of those. Numba counts references whenever a bundle
is passed on, which is slow in an inner loop. Code that is *in place* does without the counting: it allocates nothing
and returns no array, and its caller brings the buffers. Helpers are in place if their caller is.
"""

import contextlib
import functools
import gc
import importlib
import inspect
import logging
import os
import pkgutil
import threading
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ubacore import threads

Bools: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Ints: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_TINY_WORK = 8_000
_IN_PLACE = {"_nrt": False}
_log = logging.getLogger("ubacore")


class _Runtime:
    """What this process has loaded so far."""

    def __init__(self) -> None:
        self.kernels: list[Kernel[..., Any]] = []
        self.helpers: dict[Callable[..., Any], dict[str, bool]] = {}
        """With their options for Numba."""
        self.registered = 0
        self.interpreter_seconds_left = 0.3
        self.load_seconds = 0.0
        self.loading_all = False
        self.announced = False
        self.has_cache = True
        self.lock = threading.RLock()


runtime = _Runtime()
os.register_at_fork(after_in_child=lambda: setattr(runtime, "lock", threading.RLock()))


def clock() -> float:
    """Seconds on a clock that stands still while kernels are loaded or compiled."""
    return time.perf_counter() - runtime.load_seconds


def loading_seconds() -> float:
    """How long that has taken so far."""
    return runtime.load_seconds


def helper(function: F) -> F:
    """Mark a function that only kernels call."""
    runtime.helpers[function] = {}
    return function


def in_place_helper(function: F) -> F:
    runtime.helpers[function] = _IN_PLACE
    return function


def inlined_helper(function: F) -> F:
    """For the body of an innermost loop, where the call would take longer than the work."""
    runtime.helpers[function] = _IN_PLACE | {"forceinline": True}
    return function


class Kernel(Generic[P, R]):
    """A loop over flat arrays. Its work is judged by their sizes, and by an argument ``steps``."""

    def __init__(self, function: Callable[P, R], options: dict[str, bool]) -> None:
        self.interpreted, self._options = function, options
        self._compiled: Callable[P, R] | None = None
        self._names = function.__code__.co_varnames[: function.__code__.co_argcount]
        functools.update_wrapper(self, function)
        runtime.kernels.append(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self._compiled is None and runtime.interpreter_seconds_left > 0 and self._work(args) < _TINY_WORK:
            start = time.perf_counter()
            with np.errstate(all="ignore"):
                result = self.interpreted(*args, **kwargs)
            runtime.interpreter_seconds_left -= time.perf_counter() - start
            return result
        return self.load()(*args, **kwargs)

    def _work(self, args: tuple[Any, ...]) -> int:
        named = dict(zip(self._names, args, strict=True))
        return sum(map(_largest_array, args)) * (1 + named.get("steps", 0) // 16)

    def load(self) -> Callable[P, R]:
        """The machine code. If it has to be compiled, all other kernels are too, so that users wait only once."""
        if self._compiled is not None:
            return self._compiled
        with runtime.lock:
            if self._compiled is None:
                start = time.perf_counter()
                self._compiled = _compile(self.interpreted, self._options)
                runtime.load_seconds += time.perf_counter() - start
                runtime.interpreter_seconds_left = min(runtime.interpreter_seconds_left, 0)
                if runtime.announced:
                    load_all()
            return self._compiled


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    return Kernel(function, {})


def in_place_kernel(function: Callable[P, R]) -> Kernel[P, R]:
    return Kernel(function, _IN_PLACE)


def _largest_array(value: Any) -> int:
    if isinstance(value, tuple):
        return max(map(_largest_array, value))
    return value.size if isinstance(value, np.ndarray) else 0


def load_all() -> None:
    """Load every kernel, as is wise before forking: a child's loading is lost with the child."""
    if runtime.loading_all:
        return
    runtime.loading_all = True
    start = clock()
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "ubacore."):
        importlib.import_module(module.name)
    runtime.kernels[0].load()  # This shows whether there is anything to compile.
    solvers = [each for each in runtime.kernels if each.interpreted.__module__.startswith("ubacore.solvers")]
    child = _compile_in_child(solvers) if runtime.announced and runtime.has_cache and threads.available() > 1 else None
    for each in runtime.kernels:
        if each not in solvers:
            each.load()
    if child is not None:
        with contextlib.suppress(ChildProcessError):
            os.waitpid(child, 0)
    for each in solvers:
        each.load()
    runtime.load_seconds += clock() - start


def _compile_in_child(kernels: list[Kernel[..., Any]]) -> int | None:
    """Put half the work on a second core. It comes back through the cache, so a child that fails loses nothing."""
    try:
        if child := os.fork():
            return child
    except OSError:
        return None
    try:
        nowhere = os.open(os.devnull, os.O_RDWR)  # Whoever reads our pipes must not have to wait for this process.
        for descriptor in range(3):
            os.dup2(nowhere, descriptor)
        os.closerange(3, 1024)
        gc.disable()
        for each in kernels:
            each.load()
    finally:
        os._exit(0)


def load_before_forking(size: int) -> None:
    """Load every kernel, unless arrays of this size are likely to stay in the interpreter."""
    if 10 * size >= _TINY_WORK or runtime.interpreter_seconds_left <= 0:
        load_all()


def _files_behind(function: Callable[..., Any]) -> set[str]:
    """Its own file, and those of the bundles that it takes and the helpers that it calls, however indirectly."""
    named: list[Any] = [function.__globals__.get(name) for name in function.__code__.co_names]
    called = [each for each in named if inspect.isfunction(each) and each in runtime.helpers]
    classes = filter(inspect.isclass, (*named, *function.__annotations__.values()))
    bundles = [each for each in classes if hasattr(each, "_fields")]
    return {function.__code__.co_filename, *map(inspect.getfile, bundles)}.union(*map(_files_behind, called))


def _numba_type(annotation: Any) -> Any:
    import numba

    if hasattr(annotation, "_fields"):
        return numba.types.BaseTuple.from_types([*map(_numba_type, annotation.__annotations__.values())], annotation)
    return {
        Bools: numba.bool_[::1],
        Bytes: numba.uint8[::1],
        Ints: numba.int32[::1],
        Longs: numba.int64[::1],
        Floats: numba.float64[::1],
        int: numba.int64,
        float: numba.float64,
        bool: numba.bool_,
    }[annotation]


def _compile(function: Callable[P, R], options: dict[str, bool]) -> Callable[P, R]:
    import numba
    from numba.core import event

    for each, its_options in list(runtime.helpers.items())[runtime.registered :]:
        numba.extending.register_jitable(error_model="numpy", **its_options)(each)
    runtime.registered = len(runtime.helpers)
    signature = tuple(_numba_type(each.annotation) for each in inspect.signature(function).parameters.values())

    # Numba notices changes to the kernel's own file only, and only after it has unpickled the bundles' old classes. So
    # all files go into the name of the cache.
    sources = b"".join(Path(file).read_bytes() for file in sorted(_files_behind(function)))
    function.__qualname__ += f"_{zlib.crc32(sources):x}"

    class Announcer(event.Listener):
        def on_start(self, _: object) -> None:
            if not runtime.announced:
                runtime.announced = True
                _log.warning("Compiling the numerical kernels. This happens once and takes about half a minute.")

        def on_end(self, _: object) -> None:
            pass

    compiler = functools.partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        dispatcher = compiler(cache=True)(function)
    except RuntimeError:
        _log.debug("No writable cache folder; set NUMBA_CACHE_DIR to keep the compiled kernels.")
        runtime.has_cache, dispatcher = False, compiler()(function)
    with event.install_listener("numba:compile", Announcer()):
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher

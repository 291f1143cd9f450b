"""Numba kernels that cost nothing until they are needed.

Numba compiles a kernel once, which takes a second or so, and later processes load its `machine_code` without Numba.
Even that takes longer than a tiny problem does in the interpreter. So a kernel runs as plain Python until the work
justifies the one or the other. Kernels must mean the same both ways: widen to ``np.int64`` before multiplying indices.
Each has one signature, read from its annotations. Each is loaded, or the first time compiled, when it is called. The
*usual* ones, which most checks call, can be compiled ahead in idle time.

Kernels take arrays, numbers, and *bundles*, which are named tuples of those. Numba counts references whenever a bundle
is passed on, which is slow in an inner loop. Code that is *in place* does without the counting: it allocates nothing
and returns no array, and its caller brings the buffers. Helpers are in place if their caller is.
"""

import contextlib
import functools
import gc
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ubacore.runtime import threads
from ubacore.runtime.processes import forked, is_own_process

if TYPE_CHECKING:
    from ubacore.runtime.machine_code import MachineCode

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


class Patience(NamedTuple):
    """The seconds for which tiny work is interpreted."""

    before_loading: float
    before_compiling: float


class _Runtime:
    """What this process has loaded so far."""

    def __init__(self) -> None:
        self.kernels: list[Kernel[..., Any]] = []
        self.helpers: dict[Callable[..., Any], dict[str, bool]] = {}
        """The helper functions, with their options for Numba."""
        self.interpreted_seconds = 0.0
        self.patience = Patience(before_loading=0.03, before_compiling=0.3)
        self.load_seconds = 0.0
        self.on_loading: Callable[[bool], object] = lambda _: None
        """A callback that gets true when loading begins, and false when it ends."""
        self.has_compiled = False
        self.compilers: list[int] = []
        """The processes that compile in the background."""
        self.lock = threading.RLock()


runtime = _Runtime()
os.register_at_fork(after_in_child=lambda: setattr(runtime, "lock", threading.RLock()))


def clock() -> float:
    """Seconds on a clock that stands still while kernels are loaded or compiled."""
    return time.perf_counter() - runtime.load_seconds


def loading_seconds() -> float:
    """The seconds that loading and compiling kernels have taken so far."""
    return runtime.load_seconds


def helper(function: F) -> F:
    """Mark a function that only kernels call."""
    runtime.helpers[function] = {}
    return function


def in_place_helper(function: F) -> F:
    runtime.helpers[function] = _IN_PLACE
    return function


def inlined_helper(function: F) -> F:
    """Mark a helper for the body of an innermost loop, where the call would take longer than the work."""
    runtime.helpers[function] = _IN_PLACE | {"forceinline": True}
    return function


class Kernel(Generic[P, R]):
    """A loop over flat arrays. Its work is judged by their sizes; with ``steps``, each goes through the first."""

    is_usual = is_likely = is_a_solver = _was_looked_for = False

    def __init__(self, function: Callable[P, R], options: dict[str, bool]) -> None:
        self.interpreted, self._options = function, options
        self._compiled: Callable[..., R] | None = None
        self._names = function.__code__.co_varnames[: function.__code__.co_argcount]
        functools.update_wrapper(self, function)
        runtime.kernels.append(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self._compiled is None and self._is_interpreted(args):
            start = time.perf_counter()
            with np.errstate(all="ignore"):
                result = self.interpreted(*args, **kwargs)
            runtime.interpreted_seconds += time.perf_counter() - start
            return result
        return (self._compiled or self.load())(*args, **kwargs)

    def on_each(self, parts: Sequence[object], *arguments: Any) -> list[R]:
        """The result for each of these first arguments. Threads share them."""
        run: Callable[..., R] = self.load() if len(parts) > 1 else self
        return threads.in_parallel([functools.partial(run, part, *arguments) for part in parts])

    def _is_interpreted(self, args: tuple[Any, ...]) -> bool:
        if runtime.interpreted_seconds >= runtime.patience.before_compiling or self._work(args) >= _TINY_WORK:
            return False
        if runtime.interpreted_seconds >= runtime.patience.before_loading and not self._was_looked_for:
            self._look_on_disk()
        return self._compiled is None

    def _work(self, args: tuple[Any, ...]) -> int:
        named = dict(zip(self._names, args, strict=True))
        return sum(map(_largest_array, args)) + _largest_array(args[0]) * (named.get("steps", 0) // 8)

    def load(self) -> Callable[P, R]:
        self.try_to_load(may_compile=True)
        assert self._compiled is not None
        return self._compiled

    def _look_on_disk(self) -> "MachineCode":
        with runtime.lock, loading():
            from ubacore.runtime.machine_code import MachineCode

            code = MachineCode(self.interpreted, self._options, runtime.helpers)
            self._compiled, self._was_looked_for = self._compiled or code.loaded(), True
            load_at_once()
        return code

    def try_to_load(self, may_compile: bool) -> None:
        if self._compiled is not None:
            return
        code = self._look_on_disk()
        if self._compiled is not None:
            return
        with runtime.lock, loading():
            from ubacore.runtime.compiler import is_switched_off

            if is_switched_off():
                self._compiled = _without_numba(self.interpreted)
                return
            _begin_compiling()
            if may_compile:
                self._compiled = self._compiled or code.compiled(before_waiting=_use_the_idle_core)


def load_at_once() -> None:
    """Say that LLVM is in this process, so that loading a kernel is now quicker than interpreting it."""
    runtime.patience = runtime.patience._replace(before_loading=0.0)


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    return Kernel(function, {})


def in_place_kernel(function: Callable[P, R]) -> Kernel[P, R]:
    return Kernel(function, _IN_PLACE)


def usual(each: Kernel[P, R]) -> Kernel[P, R]:
    """Mark a kernel that most checks of a formula call."""
    each.is_usual = True
    return each


def usual_solver(each: Kernel[P, R]) -> Kernel[P, R]:
    """Mark a usual kernel that is called last, and takes long to compile. A second core may compile it meanwhile."""
    each.is_a_solver = True
    return usual(each)


def likely(each: Kernel[P, R]) -> Kernel[P, R]:
    """Mark a solver that is often needed after the usual ones. An idle core may compile it ahead."""
    each.is_likely = True
    return each


def _without_numba(function: Callable[P, R]) -> Callable[P, R]:
    if not runtime.has_compiled:
        runtime.has_compiled = True
        _log.warning("NUMBA_DISABLE_JIT is set, so the numerical kernels are interpreted, which is very slow.")

    def interpreted(*args: P.args, **kwargs: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return interpreted


def _largest_array(value: Any) -> int:
    if isinstance(value, tuple):
        return max(map(_largest_array, value))
    return value.size if isinstance(value, np.ndarray) else 0


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """Stop the `clock` while code is loaded or compiled."""
    start, pauses_collector = time.perf_counter(), gc.isenabled() and is_own_process()
    runtime.on_loading(True)
    if pauses_collector:
        gc.disable()  # Numba makes many objects, which all stay.
    try:
        yield
    finally:
        if pauses_collector:
            gc.enable()
        for process in runtime.compilers:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(process, os.WNOHANG)
        runtime.load_seconds += time.perf_counter() - start
        runtime.on_loading(False)


def _begin_compiling() -> None:
    """Announce compiling, and give a second core the usual solvers. They return by disk, so a failure loses nothing."""
    if runtime.has_compiled:
        return
    runtime.has_compiled = True
    _log.warning("Compiling the numerical kernels that this kind of question needs. They are kept for later runs.")
    from ubacore.runtime.kept import writable_folder

    if writable_folder() is None:
        _log.warning("warning: no private folder can keep them, so every run compiles them; set NUMBA_CACHE_DIR")
    elif is_own_process() and threads.available() > 1:
        solvers = [each for each in usual_kernels() if each.is_a_solver]
        _compile_in_background([*_likely_kernels(), *solvers][::-1])


def _use_the_idle_core() -> None:
    if len(runtime.compilers) == 1:
        _compile_in_background(_likely_kernels())


def _compile_in_background(kernels: list[Kernel[..., Any]]) -> None:
    def compile_all() -> None:
        nowhere = os.open(os.devnull, os.O_RDWR)  # Whoever reads our pipes must not have to wait for this process.
        for descriptor in range(3):
            os.dup2(nowhere, descriptor)
        os.closerange(3, 1024)
        runtime.on_loading, runtime.compilers = lambda _: None, []
        for each in kernels:
            each.load()

    with contextlib.suppress(OSError):
        runtime.compilers.append(forked(compile_all))


def _likely_kernels() -> list[Kernel[..., Any]]:
    return [each for each in runtime.kernels if each.is_likely]


def usual_kernels() -> list[Kernel[..., Any]]:
    """The usual kernels among those that have been imported."""
    return [each for each in runtime.kernels if each.is_usual]


def stays_interpreted(size: float) -> bool:
    """Whether a chain with that many states is likely to need no machine code."""
    return 10 * size < _TINY_WORK and runtime.interpreted_seconds < runtime.patience.before_compiling

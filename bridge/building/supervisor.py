"""What a builder calls to have its slow work done: within the time limit, and only if the cache lacks it."""

import logging
import math
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self, TypeVar

from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.models.reward_sources import explicit_model
from bridge.models.state_space import StateSpace
from ubacore.embedding import clock, loading_ahead, loading_seconds
from ubacore.errors import CrashError, InputError, LimitError, TimeLimitError
from ubacore.runtime.isolation import run_limited

if TYPE_CHECKING:
    from bridge.building.cache import Cache

T = TypeVar("T")

_WORTH_A_THREAD = 10_000_000
"""The bytes from which a cache entry is read in a thread of its own."""
_ADVICE = {
    "explicit": "; --engine symbolic, on Storm, can build much larger models, and --engine compiled is much faster",
    "compiled": "; --engine symbolic, on Storm, can build much larger models",
    "symbolic": "; try --exact, since rounding can bloat decision diagrams, or --engine explicit",
}
_log = logging.getLogger("ubacore")


@dataclass(frozen=True, kw_only=True)
class BuildSettings:
    engine: str = "explicit"
    timeout: float | None = None
    cache: str | None = None
    is_a_preference: bool = False
    """Whether a model that the engine cannot take goes to the host's explicit one, in place of being refused."""
    was_chosen: bool = False
    """Whether the user has named the engine for this run."""

    @classmethod
    def of(cls, engine: str | None, timeout: float | None, cache: str | os.PathLike[str] | None) -> Self:
        """The settings for a user's options, whose defaults are in ``UBA_ENGINE`` and ``UBA_CACHE``."""
        preferred = os.environ.get("UBA_ENGINE", "").strip() if engine is None else ""
        name, folder = preferred or "explicit" if engine is None else engine, _cache_folder(cache)
        return cls(
            engine=name, timeout=timeout, cache=folder, is_a_preference=bool(preferred), was_chosen=engine is not None
        )

    def __post_init__(self) -> None:
        if self.timeout is not None and not self.timeout > 0:
            raise InputError(f"the time limit for building must be positive, not {self.timeout:g}")

    @property
    def is_symbolic(self) -> bool:
        return self.engine == "symbolic"


def _cache_folder(given: str | os.PathLike[str] | None) -> str | None:
    """The folder of the cache, by default that of ``UBA_CACHE``; None for an empty name, which turns it off."""
    name = os.environ.get("UBA_CACHE", "") if given is None else os.fspath(given)
    folder = name and os.path.abspath(os.path.expanduser(name))
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"the cache must be a folder, and {name} is a file")
    return folder or None


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


class Supervisor:
    """The supervisor of the builds of one model. `host` gives the host's name and version.

    A *variant* is a text that tells apart the state spaces which a builder can make of one model.
    """

    def __init__(self, settings: BuildSettings, bound: BoundModel, host: Callable[[], str]) -> None:
        self.settings, self._bound, self._source, self._host = settings, bound, bound.source, host
        self.was_cached = False
        self.seconds_aside = 0.0
        """Time that has passed here, and that was no part of building."""
        self.export_seconds = 0.0

    @property
    def has_cache(self) -> bool:
        """Whether there is a cache. Then a model is built with all that any later property may need."""
        return self.settings.cache is not None

    def state_space(self, variant: str, build: Callable[[], T], export: Callable[[T], StateSpace]) -> StateSpace:
        """The state space from the cache, or else the `export` of what `build` gives."""

        def exported() -> tuple[StateSpace, float]:
            model = build()
            start = time.perf_counter()
            return export(model), time.perf_counter() - start

        if (space := self.stored(variant)) is None:
            space, seconds = self.run(exported)
            self.export_seconds, self.seconds_aside = seconds, self.seconds_aside + seconds
            self.store(variant, space)
        return space

    def explicit_files(self) -> BuiltModel:
        """The model in explicit files, which we read ourselves for any host."""
        from bridge.models.explicit import read_explicit

        if self._source.space is not None:
            return explicit_model(self._source.space, self._bound)
        limits = self._bound.options.limits
        read = partial(read_explicit, self._source, limits)
        return explicit_model(self.state_space(str(limits.product_states), read, lambda it: it), self._bound)

    def stored(self, variant: str) -> StateSpace | None:
        if not self.has_cache:
            return None
        _log.info("looking in the cache")
        cache, key = self._cache(), self._key(variant)
        is_large = cache.bytes_of(key) > _WORTH_A_THREAD
        space = self._while_loading_kernels(partial(cache.read, key)) if is_large else cache.read(key)
        self.was_cached = space is not None
        return space

    def _while_loading_kernels(self, work: Callable[[], T]) -> T:
        from concurrent.futures import ThreadPoolExecutor

        with self.aside(), ThreadPoolExecutor(1) as pool:
            future = pool.submit(_timed, work)
            for _ in loading_ahead(math.inf):
                if future.done():
                    break
        result, seconds = future.result()
        self.seconds_aside -= seconds
        return result

    def store(self, variant: str, space: StateSpace) -> None:
        if self.has_cache:
            _log.info("writing to the cache")
            self._cache().write(self._key(variant), space)

    def run(self, work: Callable[[], T]) -> T:
        """The result of `work`, which is done in a child process within the time limit."""
        _log.info("building the model")
        with self._explaining_failures(), self.aside():
            meanwhile = loading_ahead(self._bound.most_states)
            result, seconds = run_limited(partial(_timed, work), self.settings.timeout or math.inf, meanwhile)
        self.seconds_aside -= seconds
        return result

    @contextmanager
    def in_this_process(self) -> Iterator[Callable[[str], None]]:
        """Enclose a build that pauses often. It then says how far it is, to a function that keeps the time limit."""
        loaded, start, limit = loading_seconds(), clock(), self.settings.timeout or math.inf

        def on_progress(stage: str) -> None:
            _log.info("%s", stage)
            if clock() - start > limit:
                raise TimeLimitError(limit)

        with self._explaining_failures():
            yield on_progress
        self.seconds_aside += loading_seconds() - loaded

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except TimeLimitError as error:
            message = self.too_large(f"was not built within the time limit of {error.seconds:g} s")
            raise TimeLimitError(error.seconds, str(message)) from None
        except MemoryError:
            raise self.too_large("could not be built: out of memory") from None
        except CrashError as error:
            if error.args[0] == -signal.SIGFPE:
                raise InputError(f"{self._source.name}: there is a division by zero") from None
            raise self.too_large(f"could not be built: {error}") from None

    def too_large(self, what: str) -> LimitError:
        advice = "" if self._source.lists_states else _ADVICE.get(self.settings.engine, "")
        return LimitError(f"{self._source.name} {what}{advice}")

    def for_the_hosts_copy(self) -> "Supervisor":
        """Another supervisor with the same limit and cache, for the host's explicit engine."""
        return Supervisor(replace(self.settings, engine="explicit"), self._bound, self._host)

    @contextmanager
    def aside(self) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds_aside += time.perf_counter() - start

    @contextmanager
    def exporting(self) -> Iterator[None]:
        """Count the time inside as that of the export, for a host that exports in this process."""
        before = self.seconds_aside
        with self.aside():
            yield
        self.export_seconds += self.seconds_aside - before

    def _cache(self) -> "Cache":
        from bridge.building.cache import Cache

        assert self.settings.cache is not None
        return Cache(self.settings.cache)

    def _key(self, variant: str) -> str:
        from bridge.building.cache import key_of

        source = self._source
        texts = [source.format, source.text, *(each + text for each, _, text in source.companions)]
        constants = repr(sorted(self._bound.constants.items()))
        host = "" if self.settings.engine == "compiled" else self._host()
        return key_of(source.archive, *texts, constants, host, self.settings.engine, variant)

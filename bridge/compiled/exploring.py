"""Running the `search`: it gets more room when it needs that, and pauses so that time and memory can be watched."""

import time
from collections.abc import Callable

import numpy as np

from bridge.compiled import search
from bridge.compiled.search import BATCH, Batch, Found, Moves, Progress
from bridge.models.state_space import StateSpace
from ubacore.errors import LimitError
from ubacore.runtime.jit import Longs
from ubacore.runtime.memory import paging_in, require_room

_FIRST_STATES, _FIRST_EDGES = 2**22, 2**24
"""The room to begin with, unless the model cannot need it. Room that is not used costs no memory."""
_MOST_EDGES = 2**31 - 2
_MOST_WAYS = 2**24
"""The successors of one state, counted before equal ones are merged. Each module that synchronises can double them."""
_SMALL_TABLE = 2**21
"""The slots up to which the table grows fourfold. Beyond them, memory matters more than filling it again."""
_PAUSE_SECONDS = 0.05


class Exploration:
    """The search of one model from these initial states. It has at most `most_states`, and `most_moves` in each."""

    def __init__(self, initial: Longs, most_states: float, most_moves: int, continuous_time: bool) -> None:
        self._starts, self._width = initial.shape
        self._continuous_time, self.progress = continuous_time, Progress(search.PAUSED, 0, len(initial), False)
        room = int(min(most_states, _FIRST_STATES)) + len(initial) + 2 * BATCH
        edges = min(_FIRST_EDGES, 4 * room if room < 4 * BATCH else 256 * room)
        per_state = np.empty(room if continuous_time else 0), np.zeros(room, bool)
        rows = np.empty(room + 1, np.int32), np.empty(edges, np.int32), np.empty(edges)
        self._found = Found(np.empty(room * self._width, np.int64), np.zeros(0, np.int64), *rows, *per_state)
        self._found.states[: initial.size], self._found.ptr[0] = initial.ravel(), 0
        with np.errstate(over="ignore"):
            self._fill_table(search.slots_of(initial), max(4 * len(initial), min(2 * room, 2**15)))
        changes = np.empty((most_moves + 1) * (self._width + 1), np.int64)
        self._moves, self._batch = Moves(changes, changes.view(np.float64)), self._new_batch(2 * BATCH)
        self._pace = 4 * BATCH

    @property
    def is_finished(self) -> bool:
        return self.progress.done == self.progress.found

    @property
    def states(self) -> Longs:
        """The states so far, a row each."""
        return self._found.states[: self.progress.found * self._width].reshape(-1, self._width)

    def go_on(self, expand: int) -> bool:
        """Search for a moment, with the function at that address. Returns false if a state has failed."""
        start, until = time.perf_counter(), self.progress.done + self._pace
        with paging_in(*self._next_rows()):
            self.progress = search.search(
                expand, self._width, self.progress, until, self._found, self._batch, self._moves
            )
        if self.progress.status == search.PAUSED and time.perf_counter() - start < _PAUSE_SECONDS / 2:
            self._pace *= 2
        elif time.perf_counter() - start > 2 * _PAUSE_SECONDS:
            self._pace = max(self._pace // 2, 1)
        if self.progress.status == search.NEEDS_ROOM:
            self._make_room()
        if self.progress.status == search.NEEDS_A_LARGER_BATCH:
            if len(self._batch.weights) > _MOST_WAYS:
                raise LimitError(f"the modules can synchronise in over {_MOST_WAYS:,} ways in one state of the model")
            self._batch = self._new_batch(min(4 * len(self._batch.weights), _MOST_WAYS + 2 * BATCH))
        return 0 <= self.progress.status != search.INFINITE_RATE

    def space(self) -> StateSpace:
        """The result, with the packed ``states`` and whether a weight ``has_underflowed`` as its extras."""
        found, size = self._found, self.progress.found
        is_initial = np.zeros(size, bool)
        is_initial[: self._starts] = True
        return StateSpace(
            ptr=found.ptr[: size + 1],
            target=found.target[: found.ptr[size]],
            weights=found.probability[: found.ptr[size]],
            exit_rates=found.exit_rates[:size] if self._continuous_time else None,
            labels={"init": is_initial, "deadlock": found.deadlocks[:size]},
            extras={"states": self.states, "has_underflowed": bool(self.progress.has_underflowed)},
        )

    def _next_rows(self) -> list[np.ndarray]:
        """The room that the rows of the states in the queue are likely to fill before the next pause."""
        (_, done, count, _), found = self.progress, self._found
        edges, states = int(found.ptr[done]), min(self._pace, 4 * (count - done))
        ahead = slice(edges, edges + states * edges // max(done, 1))
        return [found.probability[ahead], found.target[ahead]]

    def _new_batch(self, room: int) -> Batch:
        require_room(8 * room * (self._width + 3))
        successors, keys = np.empty(self._width * room, np.int64), np.zeros(2 * room, np.int64)
        return Batch(successors, np.empty(room), keys, np.empty(BATCH, np.int32))

    def _fill_table(self, slots: Longs, least_size: int) -> None:
        size = 1 << (least_size - 1).bit_length()
        require_room(8 * size)
        self._found = self._found._replace(table=np.zeros(size, np.int64))
        with paging_in(self._found.table[size // 2 :], self._found.table):
            search.enter(slots, self._found.table)

    def _make_room(self) -> None:
        """Enlarge whatever a full batch might not fit into. Arrays are copied one by one, which keeps the peak low."""
        (_, done, count, _), more = self.progress, len(self._batch.weights)
        edges, slots = int(self._found.ptr[done]), len(self._found.table)
        if search.is_crowded(self._found.table, count + more):
            self._fill_table(self._found.table, slots * (4 if slots < _SMALL_TABLE else 2))
        if count + more > len(self._found.deadlocks):
            sizes = {"states": self._width, "ptr": 1, "exit_rates": int(self._continuous_time)}
            self._grow(sizes, count, 4 * count + more, np.empty)
            self._grow({"deadlocks": 1}, count, 4 * count + more - 1, np.zeros)
        if edges + more > len(self._found.target):
            if len(self._found.target) == _MOST_EDGES:
                raise LimitError("chains with 2**31 transitions or more are not supported")
            self._grow({"target": 1, "probability": 1}, edges, min(4 * edges + more, _MOST_EDGES), np.empty)

    def _grow(self, sizes: dict[str, int], used: int, room: int, new: Callable[..., np.ndarray]) -> None:
        """Give these arrays room for that many items, each of which has so many entries there."""
        for name, size in sizes.items():
            kept = getattr(self._found, name)[: (used + 1) * size]
            require_room(kept.nbytes)
            larger = new(room * size, kept.dtype)
            larger[: len(kept)] = kept
            self._found = self._found._replace(**{name: larger})

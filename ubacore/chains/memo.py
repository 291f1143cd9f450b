"""What a run of similar questions can share."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


class Memo:
    """The last few things that were made, on one chain or on one graph."""

    def __init__(self, most: int = 8) -> None:
        self._most = most
        self._entries: list[tuple[Hashable, Sequence[Any], Any]] = []

    def get(self, key: Hashable, arrays: Sequence[Any], make: Callable[[], T]) -> T:
        """What `make` gives, which may depend only on the key and these arrays."""
        for index, (its_key, its_arrays, _) in enumerate(self._entries):
            pairs = zip(arrays, its_arrays, strict=True)
            if its_key == key and all(new is old or np.array_equal(new, old) for new, old in pairs):
                entry = self._entries.pop(index)
                break
        else:
            entry = key, arrays, make()
        self._entries = [entry, *self._entries[: self._most - 1]]
        return entry[2]

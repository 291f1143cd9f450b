"""The models of a sweep that differ only in their weights and rewards. They share one search, and their products."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from bridge.compiled.kinds import Kinds, Tracer
from bridge.compiled.tracing import weigh
from bridge.compiled.weighing import Weigher
from bridge.expressions import Constant
from bridge.models.bound import BoundModel
from bridge.models.opened import Opened
from bridge.models.state_space import StateSpace
from ubacore.embedding import Bools, Memo
from ubacore.errors import UbaError
from ubacore.runtime.memory import usable_bytes

_SAFE_SUM, _SAFE_RANGE, _LARGEST_ERROR = 0.9e-5, 1e140, 1e-10
"""Beyond these, a point is built afresh. The search then has the last word on whether it is faulty."""
_IDLE_TRANSITIONS, _MOST_IDLE = 20_000_000, 100
"""The size and number of the families that are kept beside the current one, for sweeps that take turns between them."""
_BYTES_PER_TRANSITION = 60
"""About what one remembered product takes."""

_families: list["Family"] = []
"""Those of this process, the latest first."""


class Family:
    """The models whose open constants are zero in the same weights as those of this one."""

    def __init__(self, bound: BoundModel, opened: Opened, space: StateSpace) -> None:
        self._bound, self._opened, self.space = bound, opened, space
        self._weigher = Weigher(opened.instance, exact=False)
        self.shared = Memo(most=min(max(usable_bytes() // 4 // _BYTES_PER_TRANSITION // len(space.target), 4), 256))

    def has(self, bound: BoundModel) -> bool:
        """Whether the model differs from this one only in open constants."""
        own, names = self._bound, self._opened.names
        differs = any(bound.constants.get(name) != each for name, each in own.constants.items() if name not in names)
        return not differs and bound.options == own.options and bound.source == own.source

    @cached_property
    def _kinds(self) -> Kinds:
        return Tracer(self._opened.instance, self.space).weights()

    @cached_property
    def _zeros(self) -> Bools:
        return ~self._weigher.values(self._kinds, self._open(self._bound)).may_be_nonzero

    def _open(self, bound: BoundModel) -> Mapping[str, Constant]:
        return {name: bound.constants[name] for name in self._opened.names}

    def space_of(self, bound: BoundModel) -> StateSpace | None:
        """These states with the weights of that model. None if it has other transitions, or may be faulty."""
        try:
            with np.errstate(all="ignore"):
                table, kinds, zeros = self._weigher.values(self._kinds, self._open(bound)), self._kinds, self._zeros
        except UbaError:
            return None
        used = table[~zeros]
        are_in_range = 1 / _SAFE_RANGE < used.middle.min() <= used.middle.max() < _SAFE_RANGE
        if (
            table[zeros].may_be_nonzero.any()
            or not are_in_range
            or (error := (used.radius / used.middle).max()) > _LARGEST_ERROR
        ):
            return None
        is_continuous = self.space.exit_rates is not None
        sums = (reduce(add, (table.middle[terms] for terms in each.terms)) for each in kinds.choices)
        if not is_continuous and any(np.abs(each - 1).max() > _SAFE_SUM for each in sums):
            return None
        shares, totals = np.empty(len(kinds.kind)), np.empty(self.space.size)
        weigh(self.space.ptr, kinds.kind, table.middle, shares, totals)
        extras = {**self.space.extras, "has_underflowed": False, "error": 1.01 * float(error)}
        return replace(self.space, weights=shares, exit_rates=totals if is_continuous else None, extras=extras)


def family_of(bound: BoundModel) -> Family | None:
    """The family that the model may belong to. Others are dropped as far as they take much memory."""
    found = next((each for each in _families if each.has(bound)), None)
    others = [each for each in _families if each is not found]
    sizes = np.cumsum([len(each.space.target) for each in others])
    del others[min(int(np.searchsorted(sizes, _IDLE_TRANSITIONS)), _MOST_IDLE) :]
    _families[:] = [found, *others] if found else others
    return found


def founded(bound: BoundModel, varied: Collection[str], space: StateSpace, earlier: Family | None) -> Family | None:
    """The family of a model that has been searched. It replaces an `earlier` one in which transitions have vanished."""
    if earlier is not None and len(space.target) <= len(earlier.space.target):
        return None
    if not (opened := Opened(bound.source, bound.constants, bound.options, varied)).names:
        return None
    _families[:] = [Family(bound, opened, space), *(each for each in _families if each is not earlier)]
    return _families[0]


def forget() -> None:
    _families.clear()

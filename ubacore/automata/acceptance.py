"""HOA acceptance conditions: positive Boolean formulas over Inf and Fin."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, Literal, NamedTuple

import numpy as np

from ubacore.runtime.jit import Bools, Ints


class Mark(NamedTuple):
    """The edges in an acceptance set, or with `inside` false those outside it."""

    number: int
    inside: bool = True

    def on(self, marks: frozenset[int]) -> bool:
        return (self.number in marks) == self.inside


@dataclass(frozen=True)
class Acceptance:
    """A condition: ``Inf(mark)``, ``Fin(mark)``, or a conjunction or disjunction; the empty ones are true and false."""

    kind: Literal["Inf", "Fin", "&", "|"]
    operands: tuple["Acceptance", ...] = ()
    mark: Mark = Mark(0)  # noqa: RUF009 (a tuple)

    def holds(self, inf: Callable[[Mark], Any], fin: Callable[[Mark], Any] | None = None) -> Any:
        """The truth value, elementwise if the callbacks give arrays. By default ``Fin`` is "not ``Inf``"."""
        if self.kind == "Inf":
            return inf(self.mark)
        if self.kind == "Fin":
            return fin(self.mark) if fin else np.logical_not(inf(self.mark))
        values = [operand.holds(inf, fin) for operand in self.operands]
        return reduce(np.logical_and, values, True) if self.kind == "&" else reduce(np.logical_or, values, False)

    def holds_in(self, sccs: int, scc_of_edge: Ints, marked: Callable[[Mark], Bools]) -> Bools:
        """Which SCCs have internal edges, whose marks together satisfy this. `marked` tells those edges with a mark."""

        def has(its_sccs: Ints) -> Bools:
            found = np.zeros(sccs, bool)
            found[its_sccs] = True
            return found

        return has(scc_of_edge) & self.holds(cache(lambda mark: has(scc_of_edge[marked(mark)])))

    def marks(self, kind: str) -> Iterator[Mark]:
        if self.kind == kind:
            yield self.mark
        for operand in self.operands:
            yield from operand.marks(kind)

    def shifted(self, offset: int) -> "Acceptance":
        """The same condition on the sets `offset` higher."""
        operands = tuple(operand.shifted(offset) for operand in self.operands)
        return Acceptance(self.kind, operands, Mark(self.mark.number + offset, self.mark.inside))

    @property
    def is_monotone(self) -> bool:
        """Whether more marks on an edge never hurt."""
        return not any(True for _ in self.marks("Fin")) and all(mark.inside for mark in self.marks("Inf"))

    def __str__(self) -> str:
        if self.kind in ("Inf", "Fin"):
            return f"{self.kind}({'' if self.mark.inside else '!'}{self.mark.number})"
        if not self.operands:
            return "t" if self.kind == "&" else "f"
        return f" {self.kind} ".join([f"({each})" if each.operands else str(each) for each in self.operands])

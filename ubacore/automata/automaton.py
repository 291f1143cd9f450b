"""Automata as users hold them."""

from ubacore.automata import writer
from ubacore.automata.structure import Structure
from ubacore.ltl.formula import Formula


class Automaton(Structure):
    """An ω-automaton. Get one from `read_hoa`, `parse_hoa` or `translate`.

    Only `size`, `propositions`, `to_hoa` and `to_dot` are public.
    """

    def to_hoa(self) -> str:
        """The automaton in the HOA v1 format."""
        return writer.to_hoa(self)

    def to_dot(self) -> str:
        """The automaton in Graphviz's DOT language."""
        return writer.to_dot(self)

    def __repr__(self) -> str:
        return f"Automaton({self.size} states, {len(self.source)} edges, acceptance {self.acceptance})"


Specification = Automaton | Formula

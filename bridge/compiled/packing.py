"""States as rows of 64-bit words, in which each variable has a field of bits."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bridge.language.instance import Variable
from ubacore.runtime.jit import Longs


class Field(NamedTuple):
    """Where a variable is. Its bits hold its value minus `low`."""

    word: int
    shift: int
    bits: int
    low: int

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1


def signed(number: int) -> int:
    """The 64-bit integer with the same low bits."""
    return (number + 2**63) % 2**64 - 2**63


class Packing:
    """The fields of all variables. None lies across two words, and a state has `width` words."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.variables, self.fields = variables, dict[str, Field]()
        word = used = 0
        for name, variable in variables.items():
            bits = max((variable.high - variable.low).bit_length(), 1)
            if used + bits > 64:
                word, used = word + 1, 0
            self.fields[name] = Field(word, used, bits, variable.low)
            used += bits
        self.width = word + 1

    def packed(self, columns: Mapping[str, np.ndarray], count: int) -> Longs:
        """That many states, a row each, in which these variables have these values. The other fields are 0."""
        states = np.zeros((count, self.width), np.int64)
        for name, column in columns.items():
            field = self.fields[name]
            states[:, field.word] |= (column.astype(np.int64) - field.low) << field.shift
        return states

    def column(self, states: Longs, name: str) -> np.ndarray:
        """The values of one variable in these states, in the smallest type that holds its range."""
        field, variable = self.fields[name], self.variables[name]
        values = states[:, field.word] >> field.shift
        values &= field.mask
        if variable.kind == "bool":
            return values.astype(bool)
        values += field.low
        return values.astype(np.min_scalar_type(-max(-variable.low, variable.high) - 1))

    def values_in(self, state: Longs) -> dict[str, np.ndarray]:
        """Each variable with its value in one state, in an array of one entry."""
        return {name: self.column(state[None], name) for name in self.fields}

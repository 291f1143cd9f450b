"""A model whose constants have values."""

import math
from collections.abc import Mapping

from bridge.expressions import Constant, Expr
from bridge.expressions.parameters import Opening
from bridge.language.instance import Instance, ProgramInstance
from bridge.models.source import ModelSource
from ubacore.embedding import Options


class BoundModel:
    """What a builder takes. It has an `instance` unless its source lists the states."""

    def __init__(
        self, source: ModelSource, constants: Mapping[str, Constant], options: Options, opening: Opening | None = None
    ) -> None:
        self.source, self.constants, self.options = source, constants, options
        self.instance: Instance | None = None
        if source.format == "jani":
            from bridge.jani.instance import JaniInstance

            self.instance = JaniInstance(source.name, source.text, constants, options.exact, opening)
        elif source.format == "prism":
            self.instance = ProgramInstance(source.program(), constants, options.exact, opening)
        self.notes = self.instance.notes if self.instance else list(source.notes)

    def definition(self, name: str) -> Expr | None:
        """What a constant or a formula stands for, in terms of variables alone."""
        return self.instance.definition(name) if self.instance else None

    @property
    def most_states(self) -> float:
        """A bound on the number of states. One that is listed has a transition of at least six bytes."""
        if self.instance:
            return math.prod(each.high - each.low + 1 for each in self.instance.variables.values())
        if (source := self.source).space is not None:
            return source.space.size
        return (len(source.text) + len(source.archive) + sum(len(each.text) for each in source.companions)) // 6

"""A model in which some constants stay open. Only those can that leave its states and its graph alone."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from bridge.expressions import Constant, Expr, Where, located
from bridge.expressions.parameters import NotConstantError, Opening, open_in
from bridge.language.instance import Instance
from bridge.language.program import Command
from bridge.models.bound import BoundModel
from bridge.models.source import ModelSource
from ubacore.embedding import Options
from ubacore.errors import InputError, UbaError

_SHAPES = "shapes the state space"


class Obstacle(NamedTuple):
    """Why a constant cannot be a parameter. The `reason` goes on from its name."""

    reason: str
    place: Where

    def error(self, name: str, consequence: str) -> InputError:
        return InputError(located(self.place, f"{name} {self.reason}, so {consequence}"))


class Opened:
    """The `instance` in which these constants are open, but for those with `obstacles`. `Opening` has the `values`."""

    instance: Instance

    def __init__(
        self,
        source: ModelSource,
        constants: Mapping[str, Constant],
        options: Options,
        names: Collection[str],
        values: Mapping[str, Constant] | None = None,
        refusal: str = "",
    ) -> None:
        """With a `refusal`, which says what follows from it, an obstacle is an error."""
        self._bind = lambda its: BoundModel(source, constants, options, Opening(frozenset(its), values or {})).instance
        self.names, self.obstacles, self._source = list(names), dict[str, Obstacle](), source.name
        while found := self._obstacles_to(self.names):
            for name in found if refusal else ():
                raise found[name].error(name, refusal)
            self.obstacles |= found
            self.names = [name for name in self.names if name not in found]

    def _obstacles_to(self, names: list[str]) -> dict[str, Obstacle]:
        try:
            instance = self._bind(names)
        except (UbaError, KeyError) as error:  # JANI's tables look up the range of each name.
            if isinstance(error, NotConstantError) and error.name in names:
                return {error.name: Obstacle(_SHAPES, error.place)}
            if not names:
                raise
            self._bind([])
            if len(names) == 1:
                return {names[0]: Obstacle("stands where the model needs its value", self._source)}
            found = {name: each for one in names for name, each in self._obstacles_to([one]).items()}
            return found or {names[-1]: Obstacle("cannot be open together with the others", self._source)}
        assert instance is not None
        self.instance = instance
        shaping = ((name, place) for expr, place in _shaping(instance) for name in open_in(expr, names))
        return {name: Obstacle(_SHAPES, place) for name, place in reversed(list(shaping))}

    @property
    def commands(self) -> list[Command]:
        return [command for commands in self.instance.modules.values() for command in commands]


def _shaping(instance: Instance) -> Iterator[tuple[Expr, Where]]:
    """The expressions that the states and the graph depend on, each with its place."""
    if instance.initial is not None:
        yield instance.initial, instance.initial.place
    for command in (command for commands in instance.modules.values() for command in commands):
        yield command.guard, command.guard.place or command.place
        yield from ((value, place) for branch in command.branches for _, value, place in branch.assignments)

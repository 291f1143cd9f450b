"""A built model and its properties with some constants open, and what stands in the way of others."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial

from bridge.compiled.kinds import Kinds, Tracer
from bridge.expressions import Constant, Expr, Hoa, Label, Query, op_of, walk
from bridge.expressions.folding import Folding
from bridge.expressions.operators import COMPARISONS
from bridge.expressions.parameters import NotConstantError, Opening, closed, open_in, rough_uses
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.models.opened import Obstacle, Opened
from bridge.properties.document import Document, Property
from bridge.properties.rewards import with_numbered_rewards
from ubacore.errors import InputError


class Subject:
    """The `model`, which was built from `bound`, where the `opened` constants have these `values`."""

    def __init__(self, bound: BoundModel, model: BuiltModel, opened: Opened, values: Mapping[str, Constant]) -> None:
        if bound.instance and len(bound.instance.rewards) != len(opened.instance.rewards):  # JANI drops faulty ones.
            raise InputError(f"{model.name}: one of its rewards needs the values of {', '.join(opened.names)}")
        self.model, self.opened, self.values, self.instance = model, opened, values, opened.instance
        self._tracer = Tracer(opened.instance, model.space)
        self.rewards = cache(self._rewards)
        weights = (branch.weight for command in opened.commands for branch in command.branches)
        self.obstacles = _rough_in(list(weights), opened.names) | opened.obstacles
        """Those that hold for every property."""

    @cached_property
    def weights(self) -> Kinds:
        return self._tracer.weights()

    def _rewards(self, number: int, by_transition: bool) -> dict[str, Kinds]:
        """The parts of a reward structure, under their names in `ubacore`'s tables."""
        structure, tracer = self.instance.rewards[number - 1], self._tracer
        self.instance.require_rewards_by_transition(number, by_transition)
        parts = {"in_states": tracer.state_rewards(structure)}
        if (of_actions := tracer.action_rewards(structure, by_transition)) is not None:
            parts["on_transitions" if by_transition else "on_leaving"] = of_actions
        return parts

    def resolved(
        self, document: Document, prop: Property, given: Mapping[str, Constant], obstacles: dict[str, Obstacle]
    ) -> Expr:
        """The property, in which all constants without `obstacles` are open. Its own obstacles are added to those."""
        while True:
            names = [name for name in self.opened.names if name not in obstacles]
            try:
                expr = self._with_open(document, prop, given, names)
                found = dict(self._obstacles_in(expr, names))
            except NotConstantError as error:
                if error.name not in names:
                    raise
                found = {error.name: Obstacle("stands in a bound", error.place)}
            if not found:
                return expr
            obstacles |= found

    def _with_open(self, document: Document, prop: Property, given: Mapping[str, Constant], names: list[str]) -> Expr:
        exact, fixed = self.instance.exact, {name: each for name, each in self.values.items() if name not in names}

        def definition(name: str) -> Expr | None:
            return (expr := self.instance.definition(name)) and closed(expr, fixed, exact)

        others = {name: each for name, each in given.items() if name not in names}
        expr = document.resolved(prop, others, definition, Folding(exact), Opening(frozenset(names)))
        return with_numbered_rewards(expr, partial(self.model.rewards.number, self.model))

    def _obstacles_in(self, expr: Expr, names: list[str]) -> Iterator[tuple[str, Obstacle]]:
        """Those of the property, and of the labels and rewards that it uses."""
        labels, conditions, numbers = self.instance.labels, list[Expr](), [expr]
        for each in walk(expr):
            if isinstance(each, Hoa):
                conditions += labels.values()
            elif isinstance(each, Label) and each.name in labels:
                conditions.append(labels[each.name])
            elif isinstance(each, Query) and each.kind == "R":
                items = self.instance.rewards[int(each.selector) - 1].items
                conditions, numbers = (
                    conditions + [item.guard for item in items],
                    numbers + [item.value for item in items],
                )
        yield from _rough_in([*numbers, *conditions], names).items()


def _rough_in(exprs: list[Expr], names: list[str]) -> dict[str, Obstacle]:
    found: dict[str, Obstacle] = {}
    for name, above in (each for expr in exprs for each in rough_uses(expr, names)):
        applied = (each for each in walk(above) if op_of(each) in COMPARISONS and name in open_in(each, names))
        if (op := op_of(above)) is not None and op.is_function:
            found.setdefault(name, Obstacle(f"stands under {op.symbol}", above.place))
        elif (comparison := next(applied, None)) is not None:
            found.setdefault(name, Obstacle("stands in a comparison", comparison.place or above.place))
        else:
            found.setdefault(name, Obstacle("stands in a condition", above.place))
    return found

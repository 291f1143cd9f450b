"""``--sensitivity``: the derivative of a result by each constant, with its bounds and its elasticity."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bridge.expressions import Constant, Expr, Filter, Hoa, Op, Query, node, value_of
from bridge.expressions.constants import fraction_text, nearest_double
from bridge.expressions.nodes import Conditional
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.models.opened import Obstacle, Opened
from bridge.parameters.asking import NoAnswerError
from bridge.parameters.slopes import Slopes, Wary
from bridge.parameters.subject import Subject
from bridge.parameters.variation import Variation
from bridge.properties.document import Document, Property
from ubacore import Derivative
from ubacore.embedding import Memo, Options, Statistics
from ubacore.embedding_parameters import derivative_of, turns_for_derivatives
from ubacore.errors import LimitError

_LEAST_ELASTICITY = 1e-3
"""Below this, the precision of a derivative is relative to the one that has this elasticity."""
_FOR_ARITHMETIC = 1 / 20
"""The part of the precision that the results get which a derivative is multiplied by."""
_NEARLY_SURE = 0.999
_MOST_LISTED = 8


class Table(NamedTuple):
    rows: dict[str, dict[str, Any]]
    """The value of the JSON key."""
    notes: list[str]


class Sensitivity:
    """The derivatives on one model by these constants. Unless they were `named`, those without one are left out."""

    def __init__(self, bound: BoundModel, model: BuiltModel, names: tuple[str, ...], are_named: bool) -> None:
        self._names, self._are_named, self._options = names, are_named, bound.options
        model.shared = model.shared or Memo()
        values = {name: value for name in names if (value := value_of(bound.definition(name))) is not None}
        opened = Opened(bound.source, bound.constants, bound.options, names, values)
        self._variation = variation = Variation(subject := Subject(bound, model, opened, values))
        found = {name: variation.obstacle(name) for name in opened.names if name not in subject.obstacles}
        self._obstacles = subject.obstacles | {name: each for name, each in found.items() if each}
        self._whole = [name for name, (kind, _) in bound.source.constants.items() if kind == "int" and not are_named]
        self._require_named(self._obstacles)

    def _require_named(self, obstacles: dict[str, Obstacle]) -> None:
        for name in self._names if self._are_named else ():
            if name in obstacles:
                raise obstacles[name].error(name, "there is no derivative by it")

    def of(self, document: Document, prop: Property, given: Mapping[str, Constant], value: float) -> Table:
        """The derivatives of a property that has this value. A `NoAnswerError` says why there are none."""
        subject, obstacles = self._variation.subject, dict(self._obstacles)
        expr = subject.resolved(document, prop, given, obstacles)
        self._require_named(obstacles)
        expr = _by_its_complement(expr) if value > _NEARLY_SURE else expr
        names = [name for name in self._names if name not in obstacles]
        sizes = {name: nearest_double(subject.values[name]) for name in names}
        found, vague = dict[str, Derivative](), list[str]()
        for options in turns_for_derivatives(subject.model.chain(), self._options) if names else ():
            try:
                found = self._derivatives(expr, names, options, document)
            except (LimitError, NoAnswerError):
                if found:
                    break
                raise
            if not (vague := [name for name in names if self._is_vague(found[name], sizes[name], value)]):
                break
        if any(math.isinf(each.upper - each.lower) for each in found.values()):
            raise LimitError("doubles give no bounds on them; try --exact")
        rows = {name: self._row(each, sizes[name], value) for name, each in found.items()}
        notes = [f"terms cancel in the derivative by {', '.join(vague)}, so its bounds are wide; try --exact"] * bool(
            vague
        )
        return Table(rows, notes + self._left_out(obstacles))

    def _derivatives(self, expr: Expr, names: list[str], options: Options, document: Document) -> dict[str, Derivative]:
        model, finer = self._variation.subject.model, max(options.precision * _FOR_ARITHMETIC, 1e-15)
        evaluator = Wary(model, replace(options, precision=finer, explain=False), document.automata)
        states = model.initial_states if len(model.initial_states) else np.zeros(1, np.int32)
        states = states[:1] if isinstance(expr, Filter) and expr.kind not in ("print", "printall") else states
        with np.errstate(all="ignore"):
            slopes = Slopes(self._variation, names, evaluator, options, Statistics()).in_common(expr, states)
            return {name: derivative_of(slopes[[place]]) for place, name in enumerate(names)}

    def _is_vague(self, found: Derivative, constant: float, value: float) -> bool:
        scale = min(abs(value), abs(1 - value) or 1)  # A probability near 1 is as sensitive as its complement.
        floor = _LEAST_ELASTICITY * scale / (abs(constant) or 1)
        return found.exact is None and not found.upper - found.lower <= self._options.precision * max(
            abs(found.value), floor
        )

    def _row(self, found: Derivative, constant: float, value: float) -> dict[str, Any]:
        elasticity = constant * (found.value / value) + 0.0 if value else None
        row = {"value": found.value, "lower": found.lower, "upper": found.upper, "elasticity": elasticity}
        return row | ({"exact": fraction_text(found.exact)} if self._options.exact and found.exact is not None else {})

    def _left_out(self, obstacles: dict[str, Obstacle]) -> list[str]:
        notes = [f"{each.place}: {name} is left out, since it {each.reason}" for name, each in obstacles.items()]
        if whole := self._whole:
            more = f" and {len(whole) - _MOST_LISTED} more" if len(whole) > _MOST_LISTED else ""
            notes.append(f"constants of type int are left out: {', '.join(whole[:_MOST_LISTED])}{more}")
        return notes


def _by_its_complement(expr: Expr) -> Expr:
    """A probability as 1 minus the opposite one. Near 1, values differ only in the digits that doubles lose."""
    if not isinstance(expr, Query) or expr.kind not in ("P", "S") or isinstance(expr.body, Hoa | Conditional):
        return expr
    return node(Op.SUBTRACT, 1, replace(expr, body=node(Op.NOT, expr.body)))

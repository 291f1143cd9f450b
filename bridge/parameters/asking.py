"""One operator of a property as the equations of `ubacore`, with the kinds that its numbers come from."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bridge.compiled.kinds import Kinds
from bridge.evaluation.operators import Operators
from bridge.expressions import Apply, Expr, Op, Query, node
from bridge.expressions.nodes import Average, Conditional, Cumulative, Instant
from bridge.parameters.subject import Subject
from bridge.properties.paths import counts_steps
from ubacore import Chain
from ubacore.embedding import Bools, Ints, Rewards
from ubacore.embedding_parameters import Column, Equations, Questions, Tables
from ubacore.errors import InputError


class NoAnswerError(InputError):
    """The result has no derivative, or no closed form, for that reason."""


class Asked(NamedTuple):
    equations: Equations
    chain: Chain
    kinds: dict[str, Kinds]
    """The kinds of each column of the tables, by its name."""
    is_counted: Bools | None = None
    """In the place of a reward structure, the states whose time counts."""

    def tables(self, table_of: Callable[[Kinds], Any], zero_and_one: Any) -> Tables:
        columns = {name: Column(each.kind, table_of(each)) for name, each in self.kinds.items()}
        if self.is_counted is not None:
            columns["in_states"] = Column(self.is_counted.astype(np.int32), zero_and_one)
        return Tables(are_rates=self.chain.rates is not None, **columns)


def as_a_quotient(query: Query) -> Apply | None:
    """A conditional probability as ``x / (x + y)``, and None for any other operator."""
    if query.kind != "P" or not isinstance(path := query.body, Conditional):
        return None
    events = path.event, node(Op.NOT, path.event)
    x, y = (Query("P", node(Op.AND, each, path.condition), place=query.place) for each in events)
    return node(Op.DIVIDE, x, node(Op.ADD, x, y))


def asked(
    query: Query, states: Ints, subject: Subject, operators: Operators, is_nonzero: Callable[[Kinds], Bools]
) -> Asked:
    """The operator from these states. `is_nonzero` tells which kinds of reward count."""
    body, atoms, kinds = query.body, dict[str, Expr](), {"weights": subject.weights}
    _require_untimed(query, subject.model.continuous_time)

    def questions() -> Questions:
        return Questions(operators.chain(atoms), states, operators.options)

    if query.kind == "P":
        specification = operators.specification(body, atoms)
        return Asked((its := questions()).probability(specification), its.chain, kinds)
    counted = None
    if query.kind == "R":
        kinds |= subject.rewards(int(query.selector), isinstance(body, Conditional))
        earns = {name: is_nonzero(each)[each.kind] for name, each in kinds.items() if name != "weights"}
        rewards = Rewards(earns["in_states"] | earns.get("on_leaving", False), earns.get("on_transitions"))
    else:
        rewards = Rewards(
            counted := np.ones(subject.model.size, bool) if query.kind == "T" else operators.everywhere(body)
        )
    if query.kind in ("S", "LRA") or isinstance(body, Average):
        equations = (its := questions()).long_run(rewards, counted if query.kind != "T" else None)
    elif isinstance(body, Cumulative):
        equations = (its := questions()).total(rewards)
    else:
        goal, condition = operators.goal_and_condition(query, atoms)
        with operators.explaining_the_goal(query):
            equations = (its := questions()).reward(rewards, goal, condition)
    return Asked(equations, its.chain, kinds, counted)


def _require_untimed(query: Query, continuous_time: bool) -> None:
    match query.body:
        case Cumulative((), None):
            return
        case Cumulative(()):
            raise NoAnswerError("this is a discounted reward")
        case Cumulative() | Instant():
            raise NoAnswerError("this has a bound on time or reward")
        case path if query.kind == "P" and not counts_steps(path, continuous_time):
            raise NoAnswerError("this has a bound on time or reward")

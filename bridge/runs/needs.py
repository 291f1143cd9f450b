"""What the properties of a job will want of its model."""

from collections.abc import Mapping

from bridge.evaluation.operators import automaton_of
from bridge.expressions import Expr, Filter, Hoa, Label, Literal, Op, located, op_of, walk
from bridge.expressions.nodes import ONLY
from bridge.host import Needs, UnfitEngineError
from bridge.properties.rewards import uses_rewards
from bridge.runs.job import Settings
from ubacore.errors import InputError, UbaError

_BY_VARIABLES = ("first", "print", "printall")
_BY_STATE = (*_BY_VARIABLES, "count", "sum", "avg", "state", ONLY)
"""The filters that need to tell all states apart."""


def needs_of(exprs: list[Expr], settings: Settings, automata: Mapping[str, str | InputError]) -> Needs:
    nodes = [each for expr in exprs for each in walk(expr, lambda node: not node.is_plain or op_of(node) is Op.NOT)]
    with_automata = [each for each in nodes if isinstance(each, Hoa)]
    if settings.build.is_symbolic:  # Each further label would make the quotient larger.
        nodes += [label for each in with_automata for label in _labels_of(each, settings, automata)]
        with_automata = []
    leaves = (each for each in nodes if each.is_plain or isinstance(each, Label))
    shows_states = any(isinstance(each, Filter) and each.kind in _BY_VARIABLES for each in nodes)
    return Needs(
        expressions=tuple(each for each in leaves if not isinstance(each, Literal) and op_of(each) is not Op.NOT),
        all_labels=bool(with_automata) or settings.exports_chain,
        rewards=any(map(uses_rewards, nodes)),
        variables=shows_states or bool(settings.flags_for_single_states),
        exact=settings.options.exact,
    )


def _labels_of(path: Hoa, settings: Settings, automata: Mapping[str, str | InputError]) -> list[Expr]:
    """The labels that an automaton uses; none if it is faulty, which is reported when its property is checked."""
    try:
        propositions = automaton_of(path, automata, settings.options.limits).propositions
    except UbaError:
        return []
    return [Label(name) for name in propositions if name not in path.propositions]


def require_fit_for_quotient(expr: Expr) -> None:
    for each in walk(expr):
        if isinstance(each, Filter) and each.kind in _BY_STATE:
            name = "in braces" if each.kind == ONLY else each.kind
            reason = f"the filter {name} must tell states apart, which --engine symbolic has merged"
            raise UnfitEngineError(located(each.place, f"{reason}; min, max, range, forall and exists work"))

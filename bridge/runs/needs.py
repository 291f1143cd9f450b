"""What the properties of a job will want of its model."""

from collections.abc import Mapping

from bridge.evaluation.operators import automaton_of
from bridge.host import Needs
from bridge.properties.rewards import uses_rewards
from bridge.properties.syntax import ONLY, Expr, walk
from bridge.runs.job import Settings
from ubacore.errors import InputError, UbaError

_BY_VARIABLES = ("first", "print", "printall")
_BY_STATE = (*_BY_VARIABLES, "count", "sum", "avg", "state", ONLY)
"""The filters that need to tell all states apart."""


def needs_of(exprs: list[Expr], settings: Settings, automata: Mapping[str, str | InputError]) -> Needs:
    nodes = [each for expr in exprs for each in walk(expr, lambda node: not node.is_plain or node.op == "!")]
    with_automata = [each for each in nodes if each.op == "hoa"]
    if settings.build.is_symbolic:  # Each further label would make the quotient larger.
        nodes += [label for each in with_automata for label in _labels_of(each, settings, automata)]
        with_automata = []
    return Needs(
        expressions=tuple(
            each for each in nodes if (each.is_plain or each.op == "label") and each.op not in ("literal", "!")
        ),
        all_labels=bool(with_automata) or settings.exports_chain,
        rewards=any(map(uses_rewards, nodes)),
        variables=bool(settings.flags_for_single_states)
        or any(each.op == "filter" and each.value in _BY_VARIABLES for each in nodes),
        exact=settings.options.exact,
    )


def _labels_of(path: Expr, settings: Settings, automata: Mapping[str, str | InputError]) -> list[Expr]:
    """A faulty automaton is reported when its property is checked."""
    try:
        propositions = automaton_of(path, automata, settings.options.limits).propositions
    except UbaError:
        return []
    return [Expr("label", (), name) for name in propositions if name not in path.value[1]]


def require_fit_for_quotient(expr: Expr) -> None:
    for each in walk(expr):
        if each.op == "filter" and each.value in _BY_STATE:
            name = "in braces" if each.value == ONLY else each.value
            raise each.error(
                f"the filter {name} must tell states apart, which --engine symbolic has merged; min, max, range, "
                "forall and exists work"
            )

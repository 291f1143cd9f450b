"""A property as a host can take it, for the host's own answer: what its LTL lacks is written out."""

from collections.abc import Callable
from dataclasses import replace

from bridge.expressions import Bound, Expr, Hoa, walk
from bridge.expressions.nodes import Conditional, Temporal
from bridge.expressions.printing import Override, query_text, to_text, unbracketed
from bridge.properties.paths import bounds_of, counts_steps, is_probability, to_formula
from ubacore.embedding import unrolled
from ubacore.errors import LimitError
from ubacore.ltl import writing

_MAX_OPERATORS = 100_000


def native_text(expr: Expr, continuous_time: bool, lacks: Callable[[Expr], bool], override: Override) -> str:
    """The text for a host, without the operators that it `lacks`. Step bounds inside LTL are written out for both."""

    def rewrite(query: Expr) -> str | None:
        if isinstance(query, Bound) and query.counts == "steps" and not continuous_time:
            return to_text(replace(query, counts="time"))
        if (text := override(query)) is not None or not is_probability(query):
            return text
        path = query.body
        if not path.is_path or isinstance(path, Hoa | Conditional) or not counts_steps(path, continuous_time):
            return None
        takes_bound = _is_single_operator(path) and not continuous_time
        operators = (each for each in walk(path, lambda each: each.is_path) if each.is_path)
        if not any(lacks(each) or (bounds_of(each) and not takes_bound) for each in operators):
            return None
        atoms: dict[str, Expr] = {}
        formula = unrolled(to_formula(path, atoms))
        if writing.text_length(formula) > _MAX_OPERATORS:
            raise LimitError("the formula is too long to write out for the host")
        return query_text(query, unbracketed(writing.to_text(formula, lambda name: to_text(atoms[name], rewrite))))

    return to_text(expr, rewrite)


def _is_single_operator(path: Expr) -> bool:
    """Whether the hosts check the formula without an automaton."""
    return isinstance(path, Temporal) and path.kind not in ("W", "R") and not any(arg.is_path for arg in path.args)

"""A property as a host can take it, for the host's own answer: what its LTL lacks is written out."""

from collections.abc import Callable
from dataclasses import replace

from bridge.properties.paths import counts_steps, is_single_operator, to_formula
from bridge.properties.printing import Override, to_text, unbracketed
from bridge.properties.syntax import QUERIES, STEPS, Expr, walk
from ubacore.embedding import unrolled
from ubacore.errors import LimitError
from ubacore.ltl import formula as ltl

_MAX_OPERATORS = 100_000


def native_text(expr: Expr, continuous_time: bool, lacks: Callable[[Expr], bool], override: Override) -> str:
    """`lacks` tells the operators that the host does not have. Step bounds inside LTL are written out for both."""

    def rewrite(query: Expr) -> str | None:
        if query.op == "bound" and query.value[1] == STEPS and not continuous_time:
            return to_text(replace(query, value=(query.value[0], "")))
        if (text := override(query)) is not None or query.op != "P":
            return text
        path = query.args[0]
        if not path.is_path or path.op in ("hoa", "||") or not counts_steps(path, continuous_time):
            return None
        operators = walk(path, lambda each: not each.is_plain and each.op not in QUERIES)
        takes_bound = is_single_operator(path) and not continuous_time
        if not any(lacks(each) or (each.bound and not takes_bound) for each in operators if not each.is_plain):
            return None
        atoms: dict[str, Expr] = {}
        formula = unrolled(to_formula(path, atoms))
        if ltl.text_length(formula) > _MAX_OPERATORS:
            raise LimitError("the formula is too long to write out for the host")
        body = unbracketed(ltl.to_text(formula, lambda name: to_text(atoms[name], rewrite)))
        return f"{''.join([*query.value, *map(to_text, query.args[1:])])} [ {body} ]"

    return to_text(expr, rewrite)

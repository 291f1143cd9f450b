"""``uba translate``."""

import sys

from bridge.cli.parameters import TranslateArguments
from bridge.cli.spellings import glued_names, require_one_reading
from bridge.cli.terminal import say
from bridge.expressions import Expr, Label, Literal, Name, op_of
from bridge.expressions.operators import CONNECTIVES
from bridge.properties.parser import parse_path
from bridge.properties.paths import atom_name, is_probability, to_formula
from ubacore import Limits
from ubacore.embedding import automaton_for, parse_spot
from ubacore.errors import InputError
from ubacore.ltl.formula import Formula
from ubacore.text import plain


def run(arguments: TranslateArguments) -> int:
    if arguments.format not in ("hoa", "dot"):
        raise InputError(f"unknown format {arguments.format!r}; choose from hoa, dot")
    automaton = automaton_for(_formula(plain(arguments.formula)), arguments.translator, Limits(), arguments.timeout)
    automaton = automaton.renamed({name: name[1:-1] for name in automaton.propositions if name[0] == '"'})
    print(automaton.to_hoa() if arguments.format == "hoa" else automaton.to_dot(), end="")
    return 0


def _formula(text: str) -> Formula:
    """The formula as in a property if it can be read so, else as in Spot. Nobody names a proposition ``GFa``."""
    glued = glued_names(text)
    try:
        path = parse_path(text, "formula")
    except InputError:
        if (formula := parse_spot(text)) is None:
            raise
    else:
        if not any(name[1].isupper() for name in glued) or (formula := parse_spot(text)) is None:
            for name in glued:
                advice = f"for the operator, write {name[0]} {name[1:]}"
                say(f"warning: {name} is read as one proposition; {advice}", sys.stderr)
            return to_formula(_with_labels(path.body if is_probability(path) else path), {})
    require_one_reading(text)
    return formula


def _with_labels(expr: Expr) -> Expr:
    """The formula with labels for its bare names and other plain parts, since there is no model."""
    if isinstance(expr, Name):
        return Label(expr.name, expr.place)
    if expr.is_path or op_of(expr) in CONNECTIVES:
        return expr.with_args([_with_labels(arg) for arg in expr.args])
    return Label(atom_name(expr), expr.place) if expr.is_plain and not isinstance(expr, Literal) else expr

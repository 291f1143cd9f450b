"""``uba translate``."""

from bridge.cli.parameters import TranslateArguments
from bridge.properties.parser import parse_path
from bridge.properties.paths import atom_name, to_formula
from bridge.properties.syntax import Expr, require_size
from ubacore import Limits
from ubacore.embedding import automaton_for
from ubacore.errors import InputError


def run(arguments: TranslateArguments) -> int:
    if arguments.format not in ("hoa", "dot"):
        raise InputError(f"unknown format {arguments.format!r}; choose from hoa, dot")
    path = parse_path(arguments.formula, "formula")
    require_size(path, Limits())
    formula = to_formula(_with_labels(path.args[0] if path.op == "P" else path), {})
    automaton = automaton_for(formula, arguments.translator, Limits(), arguments.timeout)
    automaton = automaton.renamed({name: name[1:-1] for name in automaton.propositions if name[0] == '"'})
    print(automaton.to_hoa() if arguments.format == "hoa" else automaton.to_dot(), end="")
    return 0


def _with_labels(expr: Expr) -> Expr:
    """There is no model, so a bare name is a proposition, and Boolean operators are never part of one."""
    if expr.op == "name":
        return Expr("label", (), expr.value, expr.place)
    if expr.is_path or expr.op in ("!", "&", "|", "=>", "<=>"):
        return expr.with_args([_with_labels(arg) for arg in expr.args])
    return Expr("label", (), atom_name(expr), expr.place) if expr.is_plain and expr.op != "literal" else expr

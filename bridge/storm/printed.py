"""stormpy's formulas and expressions as our trees.

stormpy 2.0 gives no access to the operands of ``X``, ``!``, ``&`` and ``|``, so their trees cannot be walked. But Storm
prints a tree in full, with every bracket, in a dialect of its own. That is read here, and it differs from the property
language: ``x / 1/2`` divides by the one number 1/2, and ``mod`` has become a choice between two remainders.
"""

import re
from dataclasses import replace
from typing import Any

from bridge.properties.folding import Folding
from bridge.properties.parser import parse_path
from bridge.properties.printing import identity
from bridge.properties.syntax import Expr

_DIALECT = re.compile(r'(?P<string>"[^"]*")|(?<![\w.])(?P<fraction>-?[0-9]+/[0-9]+)')


def _in_our_language(text: str) -> str:
    return _DIALECT.sub(lambda found: found["string"] or f"({found['fraction']})", text)


def formula_text(formula: Any) -> str:
    """The text for which `with_mod` of our tree has the meaning of Storm's."""
    return _in_our_language(str(formula))


def with_mod(expr: Expr) -> Expr:
    """``a>=0 ? a%b : a%b + b`` is ``mod(a, b)``."""
    if expr.op == "?" and (yes := expr.args[1]).value == "mod" and yes.op == "call":
        a, b, remainder = *map(identity, yes.args), identity(yes)
        if (identity(expr.args[0]), identity(expr.args[2])) == (f"({a} >= 0)", f"({remainder} + {b})"):
            return with_mod(yes)
    return replace(expr, args=tuple(with_mod(arg) for arg in expr.args)) if expr.args else expr


def read_expression(text: str) -> Expr:
    """With its constant parts computed, as those of a property are."""

    def folded(expr: Expr) -> Expr:
        return Folding().folded(expr, [folded(arg) for arg in expr.args]) if expr.args and expr.is_plain else expr

    return folded(with_mod(parse_path(_in_our_language(text), "label")))

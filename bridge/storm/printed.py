"""stormpy's formulas and expressions as our trees.

stormpy 2.0 gives no access to the operands of ``X``, ``!``, ``&`` and ``|``, so their trees cannot be walked. But Storm
prints a tree in full, with every bracket, in a dialect of its own. That is read here, and it differs from the property
language: ``x / 1/2`` divides by the one number 1/2, and ``mod`` has become a choice between two remainders.
"""

import contextlib
import re
from functools import cached_property
from typing import Any

from bridge.expressions import Apply, Expr, Name, Op, names_in, node, op_of, walk
from bridge.expressions.folding import Folding
from bridge.expressions.operators import FUNCTIONS
from bridge.expressions.printing import identity
from bridge.expressions.resolving import Resolver
from bridge.models.state_space import StateSpace
from bridge.properties.parser import parse_path
from ubacore.embedding import Bools
from ubacore.errors import UbaError

_DIALECT = re.compile(r'(?P<string>"[^"]*")|(?<![\w.])(?P<fraction>-?[0-9]+/[0-9]+)')


def _in_our_language(text: str) -> str:
    return _DIALECT.sub(lambda found: found["string"] or f"({found['fraction']})", text)


def formula_text(formula: Any) -> str:
    """The text for which `with_mod` of our tree has the meaning of Storm's."""
    return _in_our_language(str(formula))


def with_mod(expr: Expr) -> Expr:
    """The same tree with ``mod(a, b)`` in the place of ``a>=0 ? a%b : a%b + b``."""
    match expr:
        case Apply(Op.IF, (test, Apply(Op.MOD, (a, b)) as remainder, otherwise)):
            spelled = node(Op.AT_LEAST, a, 0), node(Op.ADD, remainder, b)
            if (identity(test), identity(otherwise)) == tuple(map(identity, spelled)):
                return with_mod(remainder)
    return expr.with_args([with_mod(arg) for arg in expr.args])


def read_expression(text: str) -> Expr:
    """An expression that Storm has printed, with its constant parts computed, as those of a property are."""
    return Resolver(Folding()).resolve(with_mod(parse_path(_in_our_language(text), "label"))).expr


class PrintedLabels:
    """The labels that Storm has made for expressions, which it names by their text."""

    def __init__(self, space: StateSpace) -> None:
        self._space = space

    @cached_property
    def _by_identity(self) -> dict[str, str]:
        labels = {}
        for name in self._space.labels:
            with contextlib.suppress(UbaError):
                labels[identity(read_expression(name))] = name
        return labels

    def truth(self, expr: Expr) -> Bools | None:
        """The truth of an expression in each state, if it or its negation has a label that can be trusted."""
        # A variable may share its name with an unrelated label, and Storm's mod and pow are wrong for some numbers.
        is_doubtful = isinstance(expr, Name) or any(op_of(each) in FUNCTIONS.values() for each in walk(expr))
        variables, labels = self._space.variables, self._space.labels
        if is_doubtful and variables and all(each.name in variables for each in names_in(expr)):
            return None
        if (name := self._by_identity.get(identity(expr))) is not None:
            return labels[name]
        name = self._by_identity.get(identity(node(Op.NOT, expr)))
        return None if name is None else ~labels[name]

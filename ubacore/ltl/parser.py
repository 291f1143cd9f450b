"""LTL over labels, in PRISM's spelling and precedence: ``F a & b`` is ``F (a & b)``."""

import functools
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from ubacore.errors import syntax_error
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.text import plain

# A prefix operator is a `primary` whose operand reaches as far as it can, because the parser prefers to shift.
_GRAMMAR = r"""
?start: path
?path: implication | implication (U | W | R) [bound] implication -> binary
?implication: equivalence | equivalence "=>" implication
?equivalence: disjunction | equivalence "<=>" disjunction
?disjunction: conjunction ("|" conjunction)*
?conjunction: primary ("&" primary)*
?primary: "(" path ")"
    | "!" primary -> negation
    | "X" implication -> next
    | (F | G) [bound] implication -> unary
    | "true" -> true
    | "false" -> false
    | (NAME | STRING) -> atom
bound: COMPARISON INT | "[" COMPARISON INT "]" | "[" INT "," INT "]" -> interval
U: "U"
W: "W"
R: "R"
F: "F"
G: "G"
COMPARISON: /<=(?!>)|<(?!=)|>=|>|=(?!>)/
INT: /[0-9]{1,18}/
NAME: /[^\W\d]\w*/
STRING: /"[^"\n]*"/
%ignore /\s+/
"""


@v_args(inline=True)
class _Builder(Transformer[Token, Formula]):
    implication = staticmethod(ltl.implication)
    equivalence = staticmethod(ltl.equivalence)
    disjunction = staticmethod(ltl.disjunction)
    conjunction = staticmethod(ltl.conjunction)
    negation = staticmethod(ltl.negation)
    next = staticmethod(ltl.literal_next)

    def binary(self, left: Formula, operator: str, bound: Any, right: Formula) -> Formula:
        return ltl.BINARY[str(operator)](left, right, *(bound or ()))

    def unary(self, operator: str, bound: Any, operand: Formula) -> Formula:
        return ltl.UNARY[str(operator)](operand, *(bound or ()))

    def true(self) -> Formula:
        return ltl.TRUE

    def false(self) -> Formula:
        return ltl.FALSE

    def atom(self, token: str) -> Formula:
        return ltl.atom(token.strip('"'))

    def bound(self, comparison: str, steps: str) -> tuple[int, int | None]:
        return ltl.step_interval(str(comparison), int(steps))

    def interval(self, low: str, high: str) -> tuple[int, int]:
        return int(low), int(high)


@functools.cache
def _parser() -> Any:
    return Lark(_GRAMMAR, parser="lalr", transformer=_Builder())


def parse_ltl(text: str) -> Formula:
    return ltl.fold(parse_as_written(text), ltl.rebuilt)


def parse_as_written(text: str) -> Formula:
    """The formula in a text, with each ``X`` as a `literal_next`."""
    text = plain(text)
    try:
        return _parser().parse(text)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            raise syntax_error("formula", text, len(text), "unexpected end") from None
        offset = error.pos_in_stream or 0
        raise syntax_error("formula", text, offset, f"unexpected {str(token or text[offset])!r}") from None

"""LTL over labels, in PRISM's spelling and precedence: ``F a & b`` is ``F (a & b)``."""

import functools
from fractions import Fraction
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from ubacore.errors import InputError, syntax_error
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.ltl.timing import PAST_IN_STEPS, through_until, until_in_time
from ubacore.text import plain

# A prefix operator is a `primary` whose operand reaches as far as it can, because the parser prefers to shift.
_GRAMMAR = r"""
?start: path
?path: implication | implication (U | W | R | S | T) [bound] implication -> binary
?implication: equivalence | equivalence "=>" implication
?equivalence: disjunction | equivalence "<=>" disjunction
?disjunction: conjunction ("|" conjunction)*
?conjunction: primary ("&" primary)*
?primary: "(" path ")"
    | "!" primary -> negation
    | "X" implication -> next
    | BEFORE implication -> before
    | (F | G | SO_FAR) [bound] implication -> unary
    | "true" -> true
    | "false" -> false
    | (NAME | STRING) -> atom
bound: COMPARISON NUMBER | "[" COMPARISON NUMBER "]" | "[" NUMBER "," NUMBER "]" -> interval
U: "U"
W: "W"
R: "R"
S: "S"
T: "T"
F: "F"
G: "G"
COMPARISON: /<=(?!>)|<(?!=)|>=|>|=(?!>)/
NAME: /[^\W\d]\w*/
STRING: /"[^"\n]*"/
%ignore /\s+/
"""
_START = r'\s*(?:[(!"\[>\w]|<(?!=>)|=(?!>))'
"""The start of an operand or a bound."""
_INFIX = rf"\s*[UWRST]\b(?={_START})"
_AS_PREFIX = rf"\b(?={_START})(?!{_INFIX}(?!{_INFIX}))"
"""What follows a letter that cannot be a label. In ``H U a`` it can be one, and in ``H S U a`` it cannot."""
_GRAMMAR += f"BEFORE.2: /[YZ]{_AS_PREFIX}/\nSO_FAR.2: /[OH]{_AS_PREFIX}/\n"
_STEPS = "NUMBER: /[0-9]{1,18}/"
_TIME = r"NUMBER: /[0-9]{1,99}(\/[1-9][0-9]{0,99}|(\.[0-9]{1,99})?([eE][-+]?[0-9]{1,3})?)/"


class _Bound(NamedTuple):
    comparison: str | None
    limits: list[Fraction]


@v_args(inline=True)
class _Builder(Transformer[Token, Formula]):
    implication = staticmethod(ltl.implication)
    equivalence = staticmethod(ltl.equivalence)
    disjunction = staticmethod(ltl.disjunction)
    conjunction = staticmethod(ltl.conjunction)
    negation = staticmethod(ltl.negation)
    next = staticmethod(ltl.literal_next)

    def __init__(self, has_rates: bool) -> None:
        super().__init__()
        self._has_rates = has_rates

    def binary(self, left: Formula, operator: str, bound: _Bound | None, right: Formula) -> Formula:
        return self._temporal(str(operator), bound, left, right)

    def unary(self, operator: str, bound: _Bound | None, operand: Formula) -> Formula:
        return self._temporal(str(operator), bound, operand)

    def before(self, operator: str, operand: Formula) -> Formula:
        return ltl.PAST[operator](operand)

    def _temporal(self, kind: str, bound: _Bound | None, *operands: Formula) -> Formula:
        if bound and self._has_rates:
            if kind in ltl.PAST:
                raise InputError(f"{kind} has a bound, which on a chain with rates is a time; {PAST_IN_STEPS}")
            return through_until(kind, operands, until_in_time(*bound))
        steps = [int(each) for each in bound.limits] if bound else []
        interval = ltl.step_interval(bound.comparison, steps[0]) if bound and bound.comparison else steps
        return (ltl.FUTURE | ltl.PAST)[kind](*operands, *interval)

    def true(self) -> Formula:
        return ltl.TRUE

    def false(self) -> Formula:
        return ltl.FALSE

    def atom(self, token: str) -> Formula:
        return ltl.atom(token.strip('"'))

    def bound(self, comparison: str, limit: str) -> _Bound:
        return _Bound(str(comparison), [Fraction(limit)])

    def interval(self, low: str, high: str) -> _Bound:
        return _Bound(None, [Fraction(low), Fraction(high)])


@functools.cache
def _parser(has_rates: bool) -> Any:
    return Lark(_GRAMMAR + (_TIME if has_rates else _STEPS), parser="lalr", transformer=_Builder(has_rates))


def parse_ltl(text: str, has_rates: bool = False) -> Formula:
    """The formula in a text. For a chain that `has_rates`, its bounds are times."""
    return ltl.fold(parse_as_written(text, has_rates), ltl.rebuilt)


def parse_as_written(text: str, has_rates: bool = False) -> Formula:
    """The same, with each ``X`` as a `literal_next`."""
    text = plain(text)
    try:
        return _parser(has_rates).parse(text)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            raise syntax_error("formula", text, len(text), "unexpected end") from None
        offset = error.pos_in_stream or 0
        raise syntax_error("formula", text, offset, f"unexpected {str(token or text[offset])!r}") from None

"""Formulas as text: with every bracket for other tools, or abridged for people."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula

_WORD = re.compile(r'\w+|"[^"]*"|…')
_INFIX, _PREFIX, _CONNECTIVE, _COMPARISON, _SINGLE = range(5)


class _Text(NamedTuple):
    text: str
    form: int

    def within(self, *bare: int) -> str:
        """The text as an operand, in brackets unless it is a single word or has one of these forms."""
        return self.text if self.form in (_SINGLE, *bare) else f"({self.text})"


def to_text(root: Formula, name: Callable[[str], str]) -> str:
    """Fully bracketed text with ``! & | X F G U``, which PRISM, Storm and Spot all read alike. It has no past.

    Each subformula is rendered as itself and as its negation, to bring back the ``|`` and ``G`` that the user wrote.
    """

    def render(formula: Formula, operands: list[tuple[str, str]]) -> tuple[str, str]:
        match formula.operator:
            case "true":
                return "true", "false"
            case "atom":
                return name(formula.name), f"(!{name(formula.name)})"
            case "not":
                return operands[0][1], operands[0][0]
            case "and":
                positive, negative = zip(*operands, strict=True)
                return f"({' & '.join(positive)})", f"({' | '.join(negative)})"
            case "next":
                return f"(X {operands[0][0]})", f"(X {operands[0][1]})"
        bound = _bound(formula)
        if formula.operands[0] is ltl.TRUE:
            return f"(F{bound} {operands[1][0]})", f"(G{bound} {operands[1][1]})"
        text = f"({operands[0][0]} U{bound} {operands[1][0]})"
        return text, f"(!{text})"

    return ltl.fold(root, render)[0]


def _bound(formula: Formula) -> str:
    if formula.high is None:
        return f">={formula.low}" if formula.low else ""
    return f"[{formula.low},{formula.high}]" if formula.low else f"<={formula.high}"


def text_length(root: Formula) -> int:
    """The number of operators in the formula written out, where shared subformulas repeat."""
    return ltl.fold(root, lambda _, sizes: 1 + sum(sizes))


def abridged(formula: Formula, longest: int) -> str:
    """A temporal operator or its negation, with few brackets, and without operands of more than so many operators."""
    operator = formula.operands[0] if formula.operator == "not" else formula
    operands = [each if text_length(each) <= longest else ltl.atom("…") for each in operator.operands]
    return ltl.fold(ltl.rebuilt(operator, operands), _rendered)[operator is not formula].text


def _rendered(formula: Formula, operands: list[tuple[_Text, _Text]]) -> tuple[_Text, _Text]:
    """The formula and its negation."""

    bound = f"={formula.low}" if formula.low == formula.high else _bound(formula)

    def prefixed(letters: str) -> tuple[_Text, _Text]:
        own, dual = (f"{x}{bound} {y.within(_PREFIX)}" for x, y in zip(letters, operands[-1], strict=True))
        return _Text(own, _PREFIX), _Text(dual, _PREFIX)

    def joined(symbol: str, side: int) -> _Text:
        return _Text(symbol.join(each[side].within(_COMPARISON) for each in operands), _CONNECTIVE)

    match formula.operator:
        case "true":
            return _Text("true", _SINGLE), _Text("false", _SINGLE)
        case "not":
            return operands[0][1], operands[0][0]
        case "and":
            return joined(" & ", 0), joined(" | ", 1)
        case "next" | "previous":
            return prefixed("XX" if formula.operator == "next" else "YZ")
        case "atom":
            form = _CONNECTIVE if re.search(r"[&|?]|=>", formula.name) else _COMPARISON
            own = _Text(formula.name, _SINGLE if _WORD.fullmatch(formula.name) else form)
        case _ if formula.operands[0] is ltl.TRUE:
            return prefixed("OH" if ltl.is_past(formula) else "FG")
        case _:
            left, right = (each[0].within() for each in operands)
            own = _Text(f"{left} {'S' if ltl.is_past(formula) else 'U'}{bound} {right}", _INFIX)
    return own, _Text(f"!{own.within()}", _SINGLE)

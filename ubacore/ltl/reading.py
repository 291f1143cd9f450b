"""Formulas for people to read: with few brackets, and without long operands."""

import re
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


def abridged(formula: Formula, longest: int) -> str:
    """A temporal operator or its negation, without the operands of more than so many operators."""
    operator = formula.operands[0] if formula.operator == "not" else formula
    operands = [each if ltl.text_length(each) <= longest else ltl.atom("…") for each in operator.operands]
    return ltl.fold(ltl.rebuilt(operator, operands), _rendered)[operator is not formula].text


def _rendered(formula: Formula, operands: list[tuple[_Text, _Text]]) -> tuple[_Text, _Text]:
    """The formula and its negation."""

    def prefixed(letters: str) -> tuple[_Text, _Text]:
        own, dual = (f"{x}{_bound(formula)} {y.within(_PREFIX)}" for x, y in zip(letters, operands[-1], strict=True))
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
            own = _Text(f"{left} {'S' if ltl.is_past(formula) else 'U'}{_bound(formula)} {right}", _INFIX)
    return own, _Text(f"!{own.within()}", _SINGLE)


def _bound(formula: Formula) -> str:
    return f"={formula.low}" if formula.low == formula.high else ltl.bound_text(formula)

"""Looking ahead in a property, to tell operators from names.

The one-letter operators are not reserved: Storm allows a constant ``W`` or a variable ``F``. So a word is an operator
only where it is followed by what that operator needs. Each function here takes a position among the words, and most
give the end of what begins there.
"""

import re
from functools import cached_property

from bridge.expressions.lexer import LOOKAHEAD, is_number, is_string
from bridge.expressions.operators import FUNCTIONS, ORDERS
from bridge.expressions.parser import COUNTS, INFIX, SUM

REFERENCES = ("rew", "steps", "time")
"""The words with which Storm says what a bound counts."""
CALLED = frozenset({*FUNCTIONS, *COUNTS, "func"})
HEAD = re.compile(r"(P|R|S|T|LRA)((?:min|max){0,2})")
INFIX_LETTERS = ("U", "W", "R", "S", "T")
_ARITHMETIC = frozenset(symbol for symbol, (_, strength) in INFIX.items() if strength >= SUM)


class Lookahead:
    def __init__(self, words: list[str]) -> None:
        self._words = words

    @cached_property
    def _closings(self) -> dict[int, int]:
        """The position after the bracket that closes each opening one."""
        closings, open_ = {}, {("(", ")"): list[int](), ("[", "]"): list[int]()}
        for at, word in enumerate(self._words):
            for (opening, closing), stack in open_.items():
                if word == opening:
                    stack.append(at)
                elif word == closing and stack:
                    closings[stack.pop()] = at + 1
        return closings

    def brackets_end(self, at: int) -> int:
        return self._closings.get(at, len(self._words) - LOOKAHEAD)

    def starts_operand(self, at: int) -> bool:
        word = self._words[at]
        return word in ("(", "!") or word.isidentifier() or is_string(word) or bool(is_number(word))

    def is_until(self, at: int, letters: tuple[str, ...]) -> bool:
        """Whether one of these operators stands here, with an operand after it or after its bounds."""
        return self._words[at] in letters and self.starts_operand(self.bounds_end(at + 1, with_words=True))

    def is_past_prefix(self, end: int) -> bool:
        """Whether a letter such as ``H``, whose bounds `end` here, cannot be a name, as it can in ``H<=3 U a``."""
        if not self.starts_operand(end) or self._words[end - 1] in (*ORDERS, "="):
            return False
        is_operand = True  # In H S U a, the S is an operand because the U is an operator.
        while self._words[end] in INFIX_LETTERS:
            end = self.bounds_end(end + 1, with_words=True)
            if not self.starts_operand(end):
                break
            is_operand = not is_operand
        return is_operand

    def is_question(self, at: int) -> bool:
        return self._words[at : at + 2] == ["=", "?"]

    def is_query(self, at: int) -> bool:
        """Whether ``E [``, ``A [`` or a head such as ``R{"cost"}min`` stands here, the last with a comparison."""
        words = self._words
        if not HEAD.fullmatch(words[at]):
            return words[at] in ("E", "A") and words[at + 1] == "["
        at += 4 if words[at + 1] == "{" and words[at + 3] == "}" else 1
        while words[at] in ("min", "max"):
            at += 1
        return self.is_question(at) or (words[at] in ORDERS and words[self._sum_end(at + 1)] == "[")

    def bounds_end(self, start: int, with_words: bool) -> int:
        """The end of a list of bounds, or `start` if there is none. Without Storm's words, there is at most one."""
        words, at, end = self._words, start, start
        opening = start + (words[start] == "^")
        if in_braces := with_words and words[opening] == "{" and not is_string(words[opening + 1]):
            at = opening + 1
        while (following := self._bound_end(at, with_words)) > at:
            end, at = following, following + 1
            if not (with_words and words[end] == ","):
                break
        if in_braces:
            return end + 1 if end > start and words[end] == "}" else start
        return end

    def _bound_end(self, start: int, with_words: bool) -> int:
        words = self._words
        at = start + (with_words and words[start] in REFERENCES)
        if words[at] == "{" and is_string(words[at + 1]):
            at += 3
        if words[at] == "[":
            return self.brackets_end(at)
        is_compared = words[at] in ORDERS or (words[at] == "=" and not self.is_question(at))
        return self._sum_end(at + 1) if is_compared else start

    def _sum_end(self, at: int) -> int:
        words = self._words
        while True:
            while words[at] == "-":
                at += 1
            if words[at] in CALLED and words[at + 1] == "(":
                at += 1
            if words[at] == "(":
                at = self.brackets_end(at)
            elif words[at].isidentifier() or is_number(words[at]):
                at += 1
            else:
                return at
            if words[at] not in _ARITHMETIC:
                return at
            at += 1

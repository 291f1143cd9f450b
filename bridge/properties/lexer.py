"""Tokens of the property language.

The one-letter operators are not reserved: Storm allows a constant ``W`` or a variable ``F``. So a word is an operator
only where it is followed, or preceded, by what that operator needs.
"""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

_TOKEN = re.compile(
    r"""(?P<SKIP>\s+|//[^\n]*|/\*.*?\*/)
      | (?P<NUMBER>(?:[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<NAME>[^\W\d]\w*)
      | (?P<STRING>"[^"\n]*")
      | (?P<QUESTION>=\s*\?)
      | (?P<SYMBOL><=>|=>|->|<=|>=|!=|\|\||.)""",
    re.VERBOSE | re.DOTALL,
)
_SYMBOL_KINDS = {
    **dict.fromkeys(("<", "<=", ">", ">="), "ORDER"),
    **dict.fromkeys(("*", "/"), "TIMES"),
}
FUNCTIONS = frozenset(
    {"min", "max", "floor", "ceil", "round", "pow", "mod", "log", "func", "atLeastOneOf", "atMostOneOf", "exactlyOneOf"}
)
_REFERENCES = ("rew", "steps", "time")
_GLUED = re.compile(r"[FGUWRC](rew|steps|time)|Cdiscount")
"""Storm needs no space after an operator, and prints none."""
_KEYWORDS = frozenset({"true", "false", "const"})
_DECLARING = frozenset({"const", "int", "double", "bool", "formula"})
_QUERY = re.compile(r"(P|R|S|T|LRA)(min|max){0,2}")
_OPERAND_ENDS = frozenset({"NAME", "NUMBER", "STRING", "true", "false", ")", "]", "}"})
_OPERAND_STARTS = frozenset({"NAME", "NUMBER", "STRING", "(", "!"})


@dataclass(slots=True)
class Word:
    kind: str
    """A terminal of the grammar; for punctuation and keywords, the text itself."""
    text: str
    start: int
    end: int
    line: int
    column: int


def words(text: str, *, in_path: bool = False, is_defined: Callable[[str], bool] = lambda _: False) -> list[Word]:
    """The tokens, ending with one of kind ``$END``. With `in_path`, the text is the inside of a ``P`` operator.

    ``X -x<0`` is a subtraction only if X is declared in the text, or `is_defined` elsewhere.
    """
    raw: list[Word] = []
    line, line_start = 1, 0
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "", match.group()
        if kind != "SKIP":
            kind = _SYMBOL_KINDS.get(word, word) if kind == "SYMBOL" else kind
            raw.append(Word(kind, word, match.start(), match.end(), line, match.start() - line_start + 1))
        if "\n" in word:
            line, line_start = line + word.count("\n"), match.start() + word.rindex("\n") + 1
    end = raw[-1] if raw else Word("", "", 0, 0, 1, 1)
    raw += [Word("$END", "", end.end, end.end, end.line, end.column + len(end.text))] * 8
    return _Classifier(raw, in_path, is_defined).run()


class _Classifier:
    def __init__(self, raw: list[Word], in_path: bool, is_defined: Callable[[str], bool]) -> None:
        self.raw, self.is_defined = raw, is_defined
        self.declared = {word.text for before, word in itertools.pairwise(raw) if before.text in _DECLARING}
        self.depth = int(in_path)
        self.bound_end = -1
        self.head = ""
        """That of the last ``P``, ``R`` or ``S`` operator."""
        self.result: list[Word] = []

    def run(self) -> list[Word]:
        position = 0
        while (word := self.raw[position]).kind != "$END":
            following = position + 1
            if word.kind == "NAME":
                following = self.classify(position)
            elif word.kind in ("[", "]", ";"):
                self.depth = {"[": self.depth + 1, "]": max(self.depth - 1, 0), ";": 0}[word.kind]
            self.result.append(word)
            position = following
        return [*self.result, word]

    def classify(self, position: int) -> int:
        """Give a name its kind, and return the position of the next token."""
        word, after = self.raw[position], self.raw[position + 1]
        if _GLUED.fullmatch(word.text) and self.depth and self.split(position):
            return position + 1
        if self.as_operator(position):
            return position + 1
        if word.text in ("E", "A") and after.kind == "[":
            word.kind = "QUANTIFIER"
        elif _QUERY.fullmatch(word.text) and (head_end := self.query_head_end(position + 1)):
            word.kind, word.text = "QUERY", "".join(each.text for each in self.raw[position:head_end])
            word.end, self.head = self.raw[head_end - 1].end, word.text
            return head_end
        elif word.text in FUNCTIONS and after.kind == "(":
            word.kind = "FUNCTION"
        elif word.text in _KEYWORDS or (word.text, after.kind) in (
            ("filter", "("),
            ("label", "STRING"),
            ("formula", "NAME"),
        ):
            word.kind = word.text
        elif word.text in ("multi", "multilex", "quantile") and after.kind == "(":
            word.kind = "UNSUPPORTED"
        elif word.text == "HOA" and after.kind == ":":
            word.kind = "HOA"
        return position + 1

    def split(self, position: int) -> bool:
        """Take the first letter of a name for an operator, if that makes sense."""
        word = self.raw[position]
        letter = replace(word, text=word.text[0], end=word.start + 1)
        rest = replace(word, text=word.text[1:], start=word.start + 1, column=word.column + 1)
        self.raw[position : position + 1] = letter, rest
        if self.as_operator(position) and rest.kind != "NAME":
            word.kind, word.text, word.end = letter.kind, letter.text, letter.end
            return True
        self.raw[position : position + 2] = [word]
        return False

    def as_operator(self, position: int) -> bool:
        """Whether this is a temporal operator or the ``C`` of a reward. If so, it and its bounds get their kinds."""
        raw, word = self.raw, self.raw[position]
        if word.text not in ("X", "F", "G", "U", "W", "R", "C"):
            return False
        end, kinds = self.bounds(position + 1, with_words=True)
        if word.text == "C":
            opens_reward = len(self.result) > 1 and self.result[-1].kind == "[" and self.head.startswith("R")
            is_discounted = raw[end].text == "discount" and raw[end + 1].kind == "="
            if not (opens_reward and (is_discounted or (end > position + 1 and raw[end].kind in ("]", "||", "{")))):
                return False
            word.kind, kinds = "CUMULATIVE", kinds | ({end: "DISCOUNT"} if is_discounted else {})
        else:
            if kinds and (not self.has_operand(word, end) or self.is_until(end, ("U", "W", "R"))):
                end, kinds = self.bounds(position + 1, with_words=False)  # As in F time<=5, where time is a variable.
            after_operand = bool(self.result) and self.result[-1].kind in _OPERAND_ENDS and position != self.bound_end
            if word.text in "UWR" and after_operand and self.depth and raw[position + 1].kind != "QUESTION":
                word.kind = "UNTIL"
            elif word.text in "XFG" and self.has_operand(word, end) and not self.is_until(end, ("U", "W")):
                word.kind = "X" if word.text == "X" else "TEMPORAL"
            else:
                return False
        self.bound_end = end
        for at, kind in kinds.items():
            raw[at].kind = kind
        return True

    def is_until(self, position: int, letters: tuple[str, ...]) -> bool:
        """Whether one of these operators stands here, with an operand after it or after its bound."""
        return (
            self.raw[position].text in letters and self.raw[self.bounds(position + 1, True)[0]].kind in _OPERAND_STARTS
        )

    def has_operand(self, operator: Word, position: int) -> bool:
        if self.raw[position].kind == "-" and self.depth:
            return not (operator.text in self.declared or self.is_defined(operator.text))
        return self.raw[position].kind in _OPERAND_STARTS

    def query_head_end(self, position: int) -> int | None:
        """The end of ``{"reward"}min``, if a comparison and a bracket follow."""
        raw = self.raw
        if raw[position].kind == "{" and raw[position + 2].kind == "}":
            position += 3
        while raw[position].text in ("min", "max"):
            position += 1
        if raw[position].kind == "QUESTION":
            return position
        return position if raw[position].kind == "ORDER" and raw[self.skip_sum(position + 1)].kind == "[" else None

    def bounds(self, position: int, with_words: bool) -> tuple[int, dict[int, str]]:
        """The end of the bounds that begin here, if any do, and the kinds of the tokens that only Storm has in them."""
        raw, start, kinds = self.raw, position, dict[int, str]()
        opening = position + (raw[position].kind == "^")
        in_braces = with_words and raw[opening].kind == "{" and raw[opening + 1].kind != "STRING"
        if in_braces:
            kinds, position = dict.fromkeys(range(position, opening + 1), "BEFORE_BOUNDS"), opening + 1
        end = start
        while (following := self.skip_bound(position, with_words)) > position:
            kinds |= {position: "REFERENCE"} if raw[position].kind == "NAME" else {}
            kinds |= {end: "AND_BOUND"} if end > start else {}
            end, position = following, following + 1
            if not (with_words and raw[end].kind == ","):
                break
        if in_braces:
            return (end + 1, kinds | {end: "AFTER_BOUNDS"}) if end > start and raw[end].kind == "}" else (start, {})
        return end, kinds

    def skip_bound(self, start: int, with_words: bool) -> int:
        raw = self.raw
        position = start + (with_words and raw[start].text in _REFERENCES)
        if raw[position].kind == "{" and raw[position + 1].kind == "STRING":
            position += 3
        if raw[position].kind == "[":
            return self.skip_brackets(position, "]")
        return self.skip_sum(position + 1) if raw[position].kind in ("ORDER", "=") else start

    def skip_sum(self, position: int) -> int:
        raw = self.raw
        while True:
            while raw[position].kind == "-":
                position += 1
            if raw[position].text in FUNCTIONS and raw[position + 1].kind == "(":
                position += 1
            if raw[position].kind == "(":
                position = self.skip_brackets(position, ")")
            elif raw[position].kind in ("NAME", "NUMBER"):
                position += 1
            else:
                return position
            if raw[position].kind not in ("+", "-", "TIMES", "%", "^"):
                return position
            position += 1

    def skip_brackets(self, position: int, closing: str) -> int:
        opening, depth = self.raw[position].kind, 0
        while (kind := self.raw[position].kind) != "$END":
            depth += (kind == opening) - (kind == closing)
            position += 1
            if not depth:
                break
        return position

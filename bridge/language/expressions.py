"""The tokens of a model, and its expressions, which get the same trees as in a property.

This parser is written by hand: generated models have millions of tokens, and reading counts towards every build.
"""

import re

from bridge.language.program import MAX_BRACKETS, MAX_DEPTH
from bridge.properties.grammar import function_call, number
from bridge.properties.places import Place, located
from bridge.properties.syntax import Expr, allow_depth, literal
from ubacore.errors import InputError, LimitError

_TOKEN = re.compile(
    r"""//[^\n]* | (?:[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+)(?:[eE][-+]?[0-9]+)? | [^\W\d]\w*
      | <=> | => | -> | <= | >= | != | \.\. | \S""",
    re.VERBOSE,
)
_NUMBER_START = re.compile(r"\.?[0-9]")
_END = ""
_RESERVED = frozenset(
    {"const", "int", "bool", "module", "endmodule", "rewards", "endrewards", "init", "endinit", "true", "false"}
)
"""Only words that both hosts reserve."""
_STRENGTH = {
    **{"?": 1, "=>": 2, "<=>": 3, "|": 4, "&": 5, "=": 6, "!=": 6, "<": 7, "<=": 7, ">": 7, ">=": 7},
    **{"+": 8, "-": 8, "*": 9, "/": 9, "%": 10, "^": 11},
}
"""How tightly each infix operator binds. ``%`` is Storm's alone, and has its place there."""
_PREFIX_MINUS = 12
_HINTS = {
    "&": "; 'and' is a single &",
    "|": "; 'or' is a single |",
    "=": "; equality is a single =",
    '"': "; a label cannot be used inside the model, but a formula can",
    "#": "; is this a file for PRISM's preprocessor?",
}


class ExpressionParser:
    def __init__(self, source: str, text: str) -> None:
        matches = [match for match in _TOKEN.finditer(text) if not match[0].startswith("//")]
        self.source, self.text = source, text
        self.words = [match[0] for match in matches] + [_END] * 4
        self.offsets = [match.start() for match in matches] + [len(text.rstrip())] * 4
        self.position = 0
        self._nesting = 0
        allow_depth(MAX_DEPTH)

    def peek(self, ahead: int = 0) -> str:
        return self.words[self.position + ahead]

    def place(self) -> Place:
        return Place(self.source, self.text, self.offsets[self.position])

    def accept(self, word: str) -> bool:
        found = self.words[self.position] == word
        self.position += found
        return found

    def expect(self, *words: str) -> None:
        for word in words:
            if not self.accept(word):
                raise self.unexpected(repr(word))

    def is_name(self, ahead: int = 0) -> bool:
        word = self.words[self.position + ahead]
        return word.isidentifier() and word not in _RESERVED

    def name(self, what: str) -> str:
        if not self.is_name():
            raise self.unexpected(what)
        self.position += 1
        return self.words[self.position - 1]

    def unexpected(self, wanted: str, hint: str = "") -> InputError:
        found = repr(self.peek()[:40]) if self.peek() else "the end of the file"
        return InputError(located(self.place(), f"expected {wanted}, found {found}{hint}"))

    def too_deep(self) -> LimitError:
        message = f"this is nested too deeply; the limits are {MAX_DEPTH:,} operators and {MAX_BRACKETS} brackets"
        return LimitError(located(self.place(), message))

    def expression(self, weakest: int = 0) -> Expr:
        """The longest expression whose outermost infix operators bind at least as tightly as `weakest`."""
        self._nesting += 1
        if self._nesting > MAX_DEPTH:
            raise self.too_deep()
        left = self._operand()
        while (strength := _STRENGTH.get(op := self.words[self.position], -1)) >= weakest:
            place = self.place()
            self.position += 1
            if op in "&|":
                operands = [left, self.expression(strength + 1)]
                while self.accept(op):
                    operands.append(self.expression(strength + 1))
                left = Expr(op, tuple(operands), None, place)
            elif op == "?":
                yes = self.expression()
                self.expect(":")
                left = Expr(op, (left, yes, self.expression()), None, place)
            elif op in "^%":
                right = self.expression(strength + (op == "%"))
                left = Expr("call", (left, right), "pow" if op == "^" else "mod", place)
            else:
                left = Expr(op, (left, self.expression(strength + (op != "=>"))), None, place)
            if left.depth > MAX_DEPTH:
                raise self.too_deep()
        self._nesting -= 1
        return left

    def _operand(self) -> Expr:
        word, place = self.words[self.position], self.place()
        self.position += 1
        if word.isidentifier() and word not in _RESERVED:
            return self._call(word, place) if self.accept("(") else Expr("name", (), word, place)
        if _NUMBER_START.match(word):
            return number(word, place)
        if word == "(":
            inside = self.expression()
            self.expect(")")
            return inside
        if word in ("true", "false"):
            return literal(word == "true", place)
        if word == "!":
            return Expr("!", (self.expression(_STRENGTH["="]),), None, place)
        if word == "-":
            return Expr("neg", (self.expression(_PREFIX_MINUS),), None, place)
        if word == "+" and _NUMBER_START.match(self.peek()):
            return self._operand()
        self.position -= 1
        raise self.unexpected("an expression", _HINTS.get(word, ""))

    def _call(self, name: str, place: Place) -> Expr:
        args = [self.expression()]
        while self.accept(","):
            args.append(self.expression())
        self.expect(")")
        return function_call(name, args, place)

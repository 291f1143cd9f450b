"""The parser of properties: expressions with labels, temporal operators, queries and filters.

The operand of ``X``, ``F`` and ``G`` reaches as far as it can. That gives PRISM's precedence, and also Storm's
``"a" & X "b"``, which PRISM wants in brackets.

The letters of the past operators are common as names. So a path formula is first read without those operators, and
with them only if that fails.
"""

import itertools
import re
from collections.abc import Callable
from typing import cast

from bridge.expressions import Apply, Bound, Expr, Label, Name, Op, Query, Where, located, nodes, op_of
from bridge.expressions.lexer import is_string
from bridge.expressions.operators import ORDERS
from bridge.expressions.parser import SUM, ExpressionParser
from bridge.expressions.places import Place
from bridge.expressions.trees import require_size
from bridge.properties.lookahead import CALLED, HEAD, INFIX_LETTERS, REFERENCES, Lookahead
from bridge.properties.mistakes import likely_mistake
from ubacore import Limits
from ubacore.errors import InputError
from ubacore.ltl.formula import PAST
from ubacore.text import plain

FILTERS = (
    *("min", "max", "sum", "avg", "count", "first", "range", "forall", "exists", "state"),
    *("argmin", "argmax", "print", "printall"),
)
UNSUPPORTED = ("multi", "multilex", "quantile")
_FILTER_ALIASES = {"+": "sum", "&": "forall", "|": "exists", "values": "printall"}
_GLUED = re.compile(r"[FGUWRC](rew|steps|time)|Cdiscount")
"""An operator with the word after it. Storm needs no space there, and prints none."""
_COUNTED: dict[str, nodes.Counted] = {"rew": "reward", "steps": "steps"}
_JOINING = (Op.AND, Op.OR, Op.IMPLIES, Op.IFF)
_DECLARING = frozenset({"const", "int", "double", "bool", "formula"})


def parse_path(text: str, source: str) -> Expr:
    """A path formula or an expression on its own."""
    parser = PropertyParser(source, text, Limits())
    parser.is_in_query = True

    def whole() -> Expr:
        path = parser.path()
        if parser.peek():
            raise parser.unexpected()
        return path

    path = parser.with_past_if_needed(whole, len(parser.words))
    parser.require_depth(path.depth)
    return path


class PropertyParser(ExpressionParser):
    """A parser for which ``X -x<0`` is a subtraction only if X is declared in the text, or `is_defined` elsewhere."""

    reserved = frozenset({"true", "false", "const"})
    is_in_query = _reads_past = False

    def __init__(
        self, source: str, text: str, limits: Limits, is_defined: Callable[[str], bool] = lambda _: False
    ) -> None:
        super().__init__(source, plain(text))
        self.ahead, self._limits, self._is_defined = Lookahead(self.words), limits, is_defined
        self._declared = {word for before, word in itertools.pairwise(self.words) if before in _DECLARING}
        self._in_brackets: set[Expr] = set()
        self.doubtful: list[nodes.Temporal] = []
        """The operators so far that reach further than their writer may have meant."""

    def with_past_if_needed(self, read: Callable[[], Expr], end: int) -> Expr:
        """What `read` makes of the words up to `end`: without past operators if it can, and else with them."""
        position, nesting, doubts = self.position, self.nesting, len(self.doubtful)
        try:
            return read()
        except InputError:
            if PAST.keys().isdisjoint(self.words[position:end]):
                raise
        del self.doubtful[doubts:]
        self.position, self.nesting, self.is_in_query, self._reads_past = position, nesting, True, True
        try:
            return read()
        finally:
            self._reads_past = False

    def require_depth(self, depth: int) -> None:
        require_size(depth, 0, self.place(), self._limits)

    def is_call(self) -> bool:
        return self.peek() in CALLED

    def is_operator(self) -> bool:
        return not self._is_at_bars() and not self.ahead.is_question(self.position)

    def _is_at_bars(self) -> bool:
        return self.text.startswith("||", self.offsets[self.position])

    def within_brackets(self, first: Expr | None) -> Expr:
        self._in_brackets.add(inside := self.path(first))
        return inside

    def _temporal(self, operator: tuple[str, tuple[Bound, ...]], operands: tuple[Expr, ...], place: Place) -> Expr:
        """The node. It is doubtful as in ``F a => F b``, or in ``a => b U c``; but ``F a & b`` is PRISM's idiom."""
        temporal = nodes.Temporal(cast(nodes.TemporalKind, operator[0]), operands, operator[1], place)
        loose = [each for each in operands if op_of(each) in _JOINING and each not in self._in_brackets]
        is_premise = len(operands) > 1 and operands[0] in loose and op_of(operands[0]) is Op.IMPLIES
        if is_premise or any(each.is_path for each in loose):
            self.doubtful.append(temporal)
        return temporal

    def unexpected(self, wanted: str = "", hint: str = "") -> InputError:
        if (mistake := likely_mistake(self.place())) is not None:
            return InputError(located(mistake[0], f"unexpected {mistake[1]!r}; {mistake[2]}"))
        found = "=?" if self.ahead.is_question(self.position) else self.peek()[:40]
        what = repr(found) if found else "end; is a bracket or an operand missing?"
        return InputError(located(self.place(), f"unexpected {what}"))

    def path(self, first: Expr | None = None) -> Expr:
        left, place = self.expression(0, first), self.place()
        if not self.is_in_query or (operator := self._operator("UWRST" if self._reads_past else "UWR")) is None:
            return left
        self.nesting += 1
        right = self.expression()
        self.nesting -= 1
        return self._temporal(operator, (left, right), place)

    def operand(self) -> Expr:
        word, after, place = self.peek(), self.peek(1), self.place()
        if is_string(word):
            return Label(self.string(), place)
        if (operator := self._operator("XFGYZOH" if self._reads_past else "XFG")) is not None:
            return self._temporal(operator, (self.expression(),), place)
        if self.ahead.is_query(self.position):
            return self._query()
        if (word, after) == ("filter", "("):
            return self._filter()
        if (word, after) == ("HOA", ":"):
            return self._automaton()
        if word in UNSUPPORTED and after == "(":
            raise self.unexpected()
        return super().operand()

    def _operator(self, letters: str) -> tuple[str, tuple[Bound, ...]] | None:
        """Read one of these letters with its bounds, if it is an operator here."""
        start, word = self.position, self.peek()
        is_glued = self.is_in_query and _GLUED.fullmatch(word)
        if not word or word[0] not in letters or (len(word) > 1 and not is_glued):
            return None
        first = start if is_glued else start + 1
        self.words[start] = word[1:] or word
        try:
            end = self._bounds_end(word[0], first)
            if end is None or (is_glued and end == first and word != "Cdiscount"):
                return None
            self.position = first
            if word in ("Y", "Z") and end > first:
                raise InputError(located(self.place(), f"{word} takes no bound; O=k and H=k look back k steps"))
            return word[0], self._bounds(end) if word != "X" else ()
        finally:
            self.words[start] = word

    def _bounds_end(self, letter: str, first: int) -> int | None:
        """The end of the bounds from `first` on, or None if the letter before them is no operator."""
        ahead, words = self.ahead, self.words
        end = ahead.bounds_end(first, with_words=True)
        if letter == "C":
            is_discounted = words[end : end + 2] == ["discount", "="]
            return end if is_discounted or (end > first and words[end] in ("]", "|", "{")) else None
        if letter in "YZOH":
            return end if ahead.is_past_prefix(end) else None
        if not self._has_operand(letter, end) or ahead.is_until(end, ("U", "W", "R")):
            end = ahead.bounds_end(first, with_words=False)  # As in F time<=5, where time is a variable.
        if letter in INFIX_LETTERS:
            return None if ahead.is_question(first) else end
        return end if self._has_operand(letter, end) and not ahead.is_until(end, ("U", "W")) else None

    def _has_operand(self, letter: str, at: int) -> bool:
        if self.words[at] == "-" and self.is_in_query:
            return not (letter in self._declared or self._is_defined(letter))
        return self.ahead.starts_operand(at)

    def _bounds(self, end: int) -> tuple[Bound, ...]:
        if self.position == end:
            return ()
        if in_braces := self.accept("^") or (self.peek() == "{" and not is_string(self.peek(1))):
            self.expect("{")
        bounds = [self._bound()]
        while self.position < end and self.accept(","):
            bounds.append(self._bound())
        if in_braces:
            self.expect("}")
        return tuple(bounds)

    def _bound(self) -> Bound:
        """One bound. Storm's ``rew`` alone means the default reward structure, and FRET writes ``[<=3]``."""
        start, reference, selector = self.place(), self.take() if self.peek() in REFERENCES else "", ""
        if self.accept("{"):
            selector = f'"{self.string()}"'
            self.expect("}")
            if reference not in ("", "rew"):
                raise InputError(located(start, f"{reference} takes no reward structure; write rew{{…}}"))
        counts: nodes.Counted = "reward" if selector else _COUNTED.get(reference, "time")
        place, in_brackets = self.place(), self.accept("[")
        if comparison := Op.EQUAL if self.peek() == "=" else ORDERS.get(self.peek()):
            place = self.skip()
        limits = [self._limit()]
        if comparison is None:
            self.expect(",")
            limits.append(self._limit())
        if in_brackets:
            self.expect("]")
        return Bound(comparison, tuple(limits), counts, selector, place)

    def _limit(self) -> Expr:
        """A number in a bound, where ``H`` is a constant even before an operand, as in ``F<=H "done"``."""
        reads_past, self._reads_past = self._reads_past, False
        limit, self._reads_past = self.expression(SUM), reads_past
        return limit

    def _query(self) -> Expr:
        place, word, selector, comparison, threshold = self.place(), self.take(), "", None, None
        kind, extremum = head.groups() if (head := HEAD.fullmatch(word)) else (word, "")
        if self.accept("{"):
            selector = self.take()
            self.expect("}")
        while self.peek() in ("min", "max"):
            extremum += self.take()
        if self.accept("="):
            self.expect("?")
        elif head:
            comparison, threshold = ORDERS[self.take()], self.expression(SUM)
        end, spelling = self.ahead.brackets_end(self.position), ("", "") if kind == "P" else (selector, extremum)
        self.expect("[")
        was_in_query, self.is_in_query = self.is_in_query, True

        def inside() -> Expr:
            body = self._measure() if kind == "R" else self.path()
            if head and self._is_at_bars():
                bars = self.skip(2)
                body = nodes.Conditional(body, self.path(), bars)
            query = Query(cast(nodes.QueryKind, kind), body, comparison, threshold, *spelling, place)
            result = self._old_filter(query) if head and self.accept("{") else query
            self.expect("]")
            return result

        result = inside() if was_in_query else self.with_past_if_needed(inside, end)
        self.is_in_query = was_in_query
        return result

    def _measure(self) -> Expr:
        """The body of ``R``. ``S``, a bare ``C`` and ``I=k`` are first read as expressions."""
        place = self.place()
        if (operator := self._operator("C")) is not None:
            return self._cumulative(operator[1], place)
        match body := self.path():
            case Name("S" | "LRA" | "MP" as spelling):
                return nodes.Average(spelling, body.place)
            case Name("C"):
                return nodes.Cumulative(place=body.place)
            case Apply(Op.EQUAL, (Name("I"), time)):
                return nodes.Instant(time, body.place)
        return body

    def _cumulative(self, bounds: tuple[Bound, ...], place: Place) -> nodes.Cumulative:
        if any(each.comparison not in (Op.AT_MOST, Op.LESS) for each in bounds):
            raise InputError(located(place, "a cumulative reward takes only upper bounds, as in C<=5"))
        if self.peek() not in ("discount", "Cdiscount"):
            return nodes.Cumulative(bounds, None, place)
        if len(bounds) > 1 or (bounds and bounds[0].counts == "reward"):
            raise bounds[0].error("a discounted reward takes only one bound, on the steps")
        self.skip(2)
        return nodes.Cumulative(bounds, self.expression(SUM), place)

    def _old_filter(self, query: Query) -> nodes.Filter:
        """The filter for ``{states}{min}{max}`` at the end of a query."""
        states, wanted = self.expression(), []
        self.expect("}")
        while self.accept("{"):
            wanted.append(self.name())
            self.expect("}")
        if query.threshold is None and not wanted:
            return nodes.Filter(nodes.ONLY, query, states, query.place)
        kind = "forall" if query.threshold else "range" if len(wanted) > 1 else wanted[0]
        return _filter_of(kind, query, states, query.place)

    def _filter(self) -> nodes.Filter:
        place = self.skip(2)
        kind = self.take() if self.peek() in _FILTER_ALIASES else self.name()
        self.expect(",")
        operand = self.expression()
        states = self.expression() if self.accept(",") else None
        self.expect(")")
        return _filter_of(kind, operand, states, place)

    def _automaton(self) -> nodes.Hoa:
        place, meanings = self.skip(2), dict[str, Expr]()
        self.expect("{")
        file = self.string()
        while self.accept(","):
            if (name := self.string()) in meanings:
                raise InputError(located(place, "a proposition is mapped twice"))
            if self.peek() in ORDERS and self.peek() != "<":
                raise InputError(located(self.place(), "expected <- or ->"))
            self.expect(*(["->"] if self.peek() == "->" else ["<", "-"]))
            meanings[name] = self.expression()
        self.expect("}")
        return nodes.Hoa(file, tuple(meanings), tuple(meanings.values()), place)


def _filter_of(kind: str, operand: Expr, states: Expr | None, place: Where) -> nodes.Filter:
    if (kind := _FILTER_ALIASES.get(kind, kind)) not in FILTERS:
        raise InputError(located(place, f"unknown filter {kind}; the filters are {', '.join(FILTERS)}"))
    return nodes.Filter(kind, operand, states, place)

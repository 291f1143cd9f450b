"""Parsing statement by statement, so that semicolons are optional and one error spoils one property only."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lark import Token, UnexpectedToken

from bridge.properties.grammar import Statement, parser
from bridge.properties.lexer import Word, words
from bridge.properties.mistakes import likely_mistake
from bridge.properties.places import Place, located
from bridge.properties.syntax import Expr
from ubacore.errors import InputError
from ubacore.text import plain

_STATEMENT_STARTS = frozenset(
    {"QUERY", "QUANTIFIER", "UNSUPPORTED", "STRING", "filter", "const", "label", "formula", ";", "$END"}
)


class Parsed(NamedTuple):
    text: str
    """As the user wrote it, on one line and without comments."""
    statement: Statement | InputError


def statements(text: str, source: str, is_defined: Callable[[str], bool]) -> Iterator[Parsed]:
    start = Place(source, plain(text), 0)
    tokens = words(start.text, is_defined=is_defined)
    position = 0
    while tokens[position].kind != "$END":
        first = position
        if tokens[first].kind == ";":
            position += 1
            continue
        result, position = _parse(tokens, first, start, "statement")
        stop = tokens[position]
        if (
            not isinstance(result, InputError)
            and stop.kind not in _STATEMENT_STARTS
            and stop.line == tokens[position - 1].line
        ):
            result = _unexpected(stop, start)
        if isinstance(result, InputError):
            position = _next_statement(tokens, first, position)
        shown = tokens[first:position]
        yield Parsed(
            "".join(" " * (a.end < b.start) + b.text for a, b in zip([shown[0], *shown], shown, strict=False)), result
        )


def parse_path(text: str, source: str) -> Expr:
    """A path formula or an expression on its own."""
    start = Place(source, plain(text), 0)
    tokens = words(start.text, in_path=True)
    result, position = _parse(tokens, 0, start, "path")
    if isinstance(result, InputError):
        raise result
    if tokens[position].kind != "$END":
        raise _unexpected(tokens[position], start)
    return result


def _parse(tokens: list[Word], position: int, start: Place, rule: str) -> tuple[Any, int]:
    """The longest `rule` from `position` on, or the error; and the position of the first token that was not used."""
    lark, terminals = parser()
    machine = lark.parse_interactive("", start=rule)
    try:
        while (word := tokens[position]).kind != "$END":
            place: Any = Place(start.source, start.text, word.start)
            try:
                machine.feed_token(Token(terminals.get(word.kind, word.kind), word.text, line=place))
            except UnexpectedToken:
                break
            position += 1
        return machine.feed_token(Token("$END", "")), position
    except UnexpectedToken:
        return _unexpected(tokens[position], start), position
    except InputError as error:
        return error, position


def _unexpected(word: Word, start: Place) -> InputError:
    place = start._replace(offset=word.start)
    found = "end; is a bracket or an operand missing?" if word.kind == "$END" else repr(word.text[:40])
    if (mistake := likely_mistake(place)) is None:
        return InputError(located(place, f"unexpected {found}"))
    return InputError(located(mistake[0], f"unexpected {mistake[1]!r}; {mistake[2]}"))


def _next_statement(tokens: list[Word], first: int, failed: int) -> int:
    """After an error: the next semicolon, or the next line that starts like a statement and is not indented further."""
    position = max(failed, first + 1)
    while (word := tokens[position]).kind not in (";", "$END"):
        starts_line = word.line > tokens[position - 1].line and word.column <= tokens[first].column
        if starts_line and word.kind in _STATEMENT_STARTS:
            break
        position += 1
    return position

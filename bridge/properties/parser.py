"""Parsing statement by statement, so that semicolons are optional and one error spoils one property only."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lark import Token, UnexpectedToken

from bridge.properties.grammar import Statement, parser
from bridge.properties.lexer import Word, words
from bridge.properties.syntax import Expr
from ubacore.errors import InputError
from ubacore.text import plain

_STATEMENT_STARTS = frozenset({"QUERY", "QUANTIFIER", "STRING", "filter", "const", "label", "formula", ";", "$END"})
_HINTS = {
    "UNTIL": "; U, W and R need brackets when they are nested, and stand only inside P=? [ … ]",
    "||": "; it is Storm's conditional probability, and 'or' is |",
    "->": "; implication is =>",
    "&": "; 'and' is a single &",
    '"': "; this quote is never closed",
    "'": "; labels stand in double quotes",
}


class Parsed(NamedTuple):
    text: str
    """As the user wrote it, on one line and without comments."""
    statement: Statement | InputError


def statements(text: str, source: str, is_defined: Callable[[str], bool]) -> Iterator[Parsed]:
    tokens = words(plain(text), is_defined=is_defined)
    position = 0
    while tokens[position].kind != "$END":
        first = position
        if tokens[first].kind == ";":
            position += 1
            continue
        result, position = _parse(tokens, first, source, "statement")
        stop = tokens[position]
        if (
            not isinstance(result, InputError)
            and stop.kind not in _STATEMENT_STARTS
            and stop.line == tokens[position - 1].line
        ):
            result = _unexpected(stop, source)
        if isinstance(result, InputError):
            position = _next_statement(tokens, first, position)
        shown = tokens[first:position]
        yield Parsed(
            "".join(" " * (a.end < b.start) + b.text for a, b in zip([shown[0], *shown], shown, strict=False)), result
        )


def parse_path(text: str, source: str) -> Expr:
    """A path formula or an expression on its own."""
    tokens = words(plain(text), in_path=True)
    result, position = _parse(tokens, 0, source, "path")
    if isinstance(result, InputError):
        raise result
    if tokens[position].kind != "$END":
        raise _unexpected(tokens[position], source)
    return result


def _parse(tokens: list[Word], position: int, source: str, start: str) -> tuple[Any, int]:
    """The longest `start` from `position` on, or the error; and the position of the first token that was not used."""
    lark, terminals = parser()
    machine = lark.parse_interactive("", start=start)
    try:
        while (word := tokens[position]).kind != "$END":
            place: Any = f"{source}:{word.line}:{word.column}"
            try:
                machine.feed_token(Token(terminals.get(word.kind, word.kind), word.text, line=place))
            except UnexpectedToken:
                break
            position += 1
        return machine.feed_token(Token("$END", "")), position
    except UnexpectedToken:
        return _unexpected(tokens[position], source), position
    except InputError as error:
        return error, position


def _unexpected(word: Word, source: str) -> InputError:
    found = "end; is a bracket or an operand missing?" if word.kind == "$END" else repr(word.text[:40])
    return InputError(f"{source}:{word.line}:{word.column}: unexpected {found}{_HINTS.get(word.kind, '')}")


def _next_statement(tokens: list[Word], first: int, failed: int) -> int:
    """After an error: the next semicolon, or the next line that starts like a statement and is not indented further."""
    position = max(failed, first + 1)
    while (word := tokens[position]).kind not in (";", "$END"):
        starts_line = word.line > tokens[position - 1].line and word.column <= tokens[first].column
        if starts_line and word.kind in _STATEMENT_STARTS:
            break
        position += 1
    return position

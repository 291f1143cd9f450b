"""Formulas for ``uba translate`` in Spot's spellings, such as ``G(a -> Fb)``.

Spot also groups differently: its ``F a & b`` is ``(F a) & b``. A formula is taken only if that makes no difference, or
if its operators are spelled as only Spot has them.
"""

import re

from bridge.expressions import located
from bridge.expressions.places import Place
from ubacore.errors import InputError

GLUED = re.compile(r"[FGX]+[a-z][0-9]*")
"""Operators before a one-letter proposition. With a single operator, it is also a name like any other."""
_TOKEN = re.compile(r'"[^"]*"|\w+|<=>|<->|=>|->|&&?|\|\|?|/\\|\\/|\S')
_BOOLEAN = frozenset({"<=>", "<->", "=>", "->", "&", "&&", "|", "||", "/\\", "\\/", "xor", "^"})


def glued_names(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if GLUED.fullmatch(token)]


def require_one_reading(text: str) -> None:
    seen: list[set[str]] = [set()]
    """For each open bracket, the operators that stand directly in it so far."""
    for found in _TOKEN.finditer(text):
        token = {"<->": "<=>", "->": "=>"}.get(found[0], found[0])
        if token in "()":
            seen = [*seen, set()] if token == "(" else seen[:-1] or [set()]
        elif doubt := _second_reading(token, seen[-1]):
            raise InputError(located(Place("formula", text, found.start()), doubt))
        else:
            seen[-1].add(token)


def _second_reading(token: str, before: set[str]) -> str | None:
    if token == "=":
        return 'Spot reads x=0 as !x; put a comparison in quotes, as in "x=0", or use PRISM\'s spellings throughout'
    if (parts := re.fullmatch(r"([FGX]+)(\w*[^\dFGX]\w*)", token)) and not GLUED.fullmatch(token):
        return f'Spot reads {token} as {" ".join(parts[1])} {parts[2]}; write that, or "{token}" in quotes'
    if token in _BOOLEAN:
        is_doubtful = bool(before & set("FGXUWR")) or (token == "=>" and "<=>" in before)
    else:
        is_doubtful = token in ("U", "W", "R") and bool(before & _BOOLEAN)
    return "Spot and PRISM group this differently; add brackets" if is_doubtful else None

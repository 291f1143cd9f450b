"""The likely mend for a syntax error in a property: other tools' spellings, and common slips."""

import re
from collections.abc import Callable

from bridge.expressions.places import Place

_MENDS: dict[str, str | Callable[[str], str]] = {
    r"\b[FGXYZOH]{2,}\b\s*": lambda found: f"operators need a space between them, as in {' '.join(found.strip())}",
    r"\bmulti(?:lex)?\s*\(": "multi-objective queries and several bounded formulas in multi(…) are not supported",
    r"\bquantile\s*\(": "quantiles are not supported; sweep the bound with --const",
    r"<<[\w\s,]*>>": "coalitions of players are for games, which are not supported",
    r"<->": "'if and only if' is <=>",
    r"->": "implication is =>",
    r"==": "equality is a single =",
    r"&&|/\\|\band\b|∧": "'and' is a single &",
    r"\\/|\bor\b|∨": "'or' is a single |",
    r"\|\|": "'or' is a single |, and || is a conditional probability, which cannot stand in brackets",
    r"~|\bnot\b\s*|¬": "'not' is !",
    r"\[\]|□": "'always' is G",
    r"<>|◇": "'eventually' is F, and 'not equal' is !=",
    r"=<|≤": "'at most' is <=",
    r"\[\s*\w+\s*(?::|\.\.)\s*\w+\s*\]": "an interval has a comma, as in F[2,5]",
    r"\b(?:P|Pr|p)\s*(?:=\s*\??|\?)?\s*[(\[{]": "a probability is written P=? [ … ], or P>=0.5 [ … ]",
    r"\b[UWR]\b": "U, W and R need brackets when they are nested, and stand only inside P=? [ … ]",
    r"\b[ST]\b": "S and T need brackets when they are nested, and stand only inside P=? [ … ]",
    r"'": "labels stand in double quotes",
    r'"[^"\n]*$': "this quote is never closed",
}
_NEARBY = 30


def likely_mistake(place: Place) -> tuple[Place, str, str] | None:
    """The place, the text and the mend of a known mistake that reaches the `place` where the parser has stopped."""
    text, offset = place.text, place.offset
    for pattern, mend in _MENDS.items():
        for found in re.compile(pattern, re.MULTILINE).finditer(text, max(offset - _NEARBY, 0), offset + 10 * _NEARBY):
            is_quoted = text.count('"', text.rfind("\n", 0, found.start()) + 1, found.start()) % 2
            if found.start() <= offset < found.end() + found[0][0].isalpha() and not is_quoted:
                advice = mend if isinstance(mend, str) else mend(found[0])
                return place._replace(offset=found.start()), found[0].strip(), advice
    return None

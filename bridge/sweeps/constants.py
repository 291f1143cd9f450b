"""``--const N=16,p=0.1:0.1:0.9,f=[0.1,0.01]``. Steps are taken in fractions, so no end point is lost."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any

from bridge.expressions import Constant, value_of
from bridge.expressions.constants import is_rational
from bridge.expressions.folding import Folding
from bridge.expressions.resolving import Resolver
from bridge.properties.parser import parse_path
from ubacore.errors import InputError, LimitError
from ubacore.text import plain

MAX_POINTS = 1_000_000
_NUMBER = re.compile(
    r"[-+]?(?:[0-9]{1,300}/0*[1-9][0-9]{0,300}|(?:[0-9]{1,300}\.?[0-9]{0,300}|\.[0-9]{1,300})(?:[eE][-+]?[0-9]{1,3})?)"
)

Ranges = dict[str, list[Constant]]


def parse_constants(texts: Iterable[str]) -> Ranges:
    ranges: Ranges = {}
    for definition in (part for text in texts for part in _parts(plain(text))):
        name, equals, value = (part.strip() for part in definition.partition("="))
        if not equals or not name.isidentifier():
            hint = (
                "; decimals take a point, not a comma, and a list needs its brackets" if definition[0].isdigit() else ""
            )
            raise InputError(
                f"--const: expected NAME=VALUE, NAME=FIRST:STEP:LAST or NAME=[A,B,…], found {definition!r}{hint}"
            )
        if name in ranges:
            raise InputError(f"--const: {name} is given twice")
        ranges[name] = _values(name, value)
    return ranges


def _parts(text: str) -> list[str]:
    """What stands between the commas that are outside all brackets."""
    parts, start, depth = [], 0, 0
    for at, character in enumerate(text):
        depth += (character in "[(") - (character in "])")
        if character == "," and depth <= 0:
            parts.append(text[start:at])
            start = at + 1
    return [part.strip() for part in (*parts, text[start:]) if part.strip()]


def constants_from(given: str | Mapping[str, Any] | None) -> Ranges:
    """The ranges of constants from Python: text as for ``--const``, or a mapping to values or lists of values."""
    if given is None or isinstance(given, str):
        return parse_constants([given or ""])
    ranges = {}
    for name, values in given.items():
        several = isinstance(values, Iterable) and not isinstance(values, str)
        ranges[name] = [value for each in (values if several else [values]) for value in _values(name, _text(each))]
        if not ranges[name]:
            raise InputError(f"the constant {name} has no value")
    return ranges


def _text(value: Any) -> str:
    return repr(float(value)) if isinstance(value, Real) and not isinstance(value, Integral | Rational) else str(value)


def _computed(word: str) -> str:
    """Arithmetic such as ``2^10`` or ``1-1/3``, as a number. Anything else stays as it is."""
    if _NUMBER.fullmatch(word) or len(word) > 200:
        return word

    with contextlib.suppress(ValueError):
        expr = parse_path(word, "--const")
        if expr.is_plain and (value := value_of(Resolver(Folding(exact=True)).resolve(expr).expr)) is not None:
            return str(value if is_rational(value) else float(value))
    return word


def _values(name: str, text: str) -> list[Constant]:
    if not text.startswith("["):
        return _value_or_range(name, text)
    if not text.endswith("]"):
        raise InputError(f"--const: the list of {name}, {text!r}, must end with ]; put it in quotes for the shell")
    values: list[Constant] = []
    for part in _parts(text[1:-1]):
        values += _value_or_range(name, part)
        if len(values) > MAX_POINTS:
            raise LimitError(f"--const: the list of {name} has more than {MAX_POINTS:,} values")
    if not values:
        raise InputError(f"--const: the list of {name} is empty")
    return values


def _value_or_range(name: str, text: str) -> list[Constant]:
    if text.lower() in ("true", "false"):
        return [text.lower() == "true"]
    words = [_computed(word.strip()) for word in text.split(":")]
    if len(words) > 3 or not all(_NUMBER.fullmatch(word) and abs(Fraction(word)) < 10**308 for word in words):
        raise InputError(f"--const: the value of {name}, {text!r}, is not a number, true, false or FIRST:STEP:LAST")
    whole = all(word.lstrip("+-").isdigit() for word in words)
    numbers = [int(word) if whole else Fraction(word) for word in words]
    first, last, step = numbers[0], numbers[-1], numbers[1] if len(numbers) == 3 else 1
    if step <= 0 or last < first:
        raise InputError(f"--const: the range {text} of {name} is empty or endless; write FIRST:STEP:LAST, going up")
    if (count := (last - first) // step + 1) > MAX_POINTS:
        raise LimitError(f"--const: the range {text} of {name} has more than {MAX_POINTS:,} values")
    return [first + index * step for index in range(count)]

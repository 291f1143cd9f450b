"""A ``--csv`` file that a spreadsheet has saved again: with another separator, and with the digits that it showed.

A rounded bound is no bound. So each is moved outwards by a unit of its last digit, and a row that then lacks the
precision is computed again.
"""

import math
import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction

from bridge.runs.record import LIMIT
from bridge.sweeps.spreadsheet import cell, text_of

Row = dict[str, str]

_BOUNDS = ("lower", "upper")
_VALUES = ("value", "range_min", "range_max")
_NUMBERS = (*_BOUNDS, *_VALUES, *(f"host_{name}" for name in (*_VALUES, "seconds")), "build_seconds", "check_seconds")
_BOOLEANS = ("certified", "agree")
_ALL_DIGITS, _SPREADSHEET_DIGITS, _FEW_DIGITS = 17, 15, 11
"""Digits: the most that a double needs, those that a spreadsheet keeps, and as few as hardly any bound of ours has."""
_ROUNDED = "a spreadsheet has rounded this result; --resume computes it again"


def separator_of(text: str) -> str:
    """The file's separator, which is what follows the column ``property`` in the header."""
    found = re.search(r'\bproperty"? *([,;\t])', text.partition("\n")[0])
    return found[1] if found else ","


def mend(rows: list[Row], separator: str, precision: float) -> int:
    """Make the rows as we write them, and true. Returns how many have lost too many digits to be kept."""
    is_resaved = separator != "," or not all(map(_is_spelled_as_ours, rows)) or _looks_rounded(rows)
    lost = 0
    for row in rows if is_resaved else ():
        shown = {name: _decimal(row[name]) for name in _NUMBERS if name in row}
        row.update({name: cell(float(number)) for name, number in shown.items() if number is not None})
        row.update({name: row[name].lower() for name in (*_BOOLEANS, "value", "host_value") if name in row})
        if not row["error"] and not _is_still_precise(row, shown, precision):
            row.update(dict.fromkeys(_BOUNDS, ""), certified="false", status=str(LIMIT), error=_ROUNDED)
            lost += 1
    return lost


def _decimal(text: str) -> Decimal | None:
    """The number in a cell, which may have a decimal comma. None for what is no finite number."""
    try:
        number = Decimal(text_of(text).replace(",", "."))
    except InvalidOperation:
        return None
    return number if number.is_finite() and math.isfinite(number) else None


def _is_spelled_as_ours(row: Row) -> bool:
    numbers = [(row[name], number) for name in _NUMBERS if (number := _decimal(row.get(name, ""))) is not None]
    has_our_words = all(row.get(name, "") in ("true", "false", "") for name in _BOOLEANS)
    return has_our_words and all(text == cell(float(number)) for text, number in numbers)


def _looks_rounded(rows: list[Row]) -> bool:
    """Whether the bounds are shorter than ours are. Those that a double holds exactly, such as 0.25, tell nothing."""
    lengths = []
    for row in rows:
        for bound in filter(None, (_decimal(row[name]) for name in _BOUNDS)):
            if bound != Decimal(float(bound)):
                lengths.append(length := len(bound.as_tuple().digits))
                is_a_point = row["lower"] == row["upper"]
                if length <= (_SPREADSHEET_DIGITS if is_a_point else _FEW_DIGITS):
                    return True
    return len(lengths) > 2 and max(lengths) <= _SPREADSHEET_DIGITS


def _unit(number: Decimal) -> Fraction:
    """How far the number may be from the double that it was."""
    _, digits, exponent = number.as_tuple()
    return Fraction(0) if len(digits) >= _ALL_DIGITS else Fraction(10) ** max(int(exponent), -400)


def _is_still_precise(row: Row, shown: dict[str, Decimal | None], precision: float) -> bool:
    """Whether the row still has the precision. If so, its bounds are widened to allow for the rounding."""
    if any(text for name, text in row.items() if name.startswith("d/d")):  # Derivatives have no precision to keep.
        return False
    values = [number for name in _VALUES if (number := shown[name]) is not None]
    if not values:  # A Boolean, infinity, or what is no number any more.
        return row["value"] in ("true", "false", "inf", "'-inf")
    lower, upper = shown["lower"], shown["upper"]
    if row["exact"]:  # A spreadsheet may have taken 1/3 for a date, and cut a long integer short.
        is_fraction = re.fullmatch(r"'?-?[0-9]{1,4000}(/[1-9][0-9]{0,4000})?", row["exact"])
        if not is_fraction or row["exact"].endswith("000"):
            return False
        exact = Fraction(text_of(row["exact"]))
        if abs(exact - Fraction(values[0])) > _unit(values[0]) + abs(exact) / 2**52:
            return False
        ends = exact, exact
        row["value"] = cell(float(exact))
    elif any(_unit(each) > Fraction(precision) * abs(Fraction(each)) / 2 for each in values):
        return False
    elif lower is None or upper is None:
        return row["certified"] != "true"
    else:
        ends = Fraction(lower) - _unit(lower), Fraction(upper) + _unit(upper)
        if len(values) == 1 and ends[1] - ends[0] > Fraction(precision) * min(map(abs, ends)):
            return False
    if row["certified"] == "true":
        for name, end, towards in zip(_BOUNDS, ends, (-math.inf, math.inf), strict=True):
            row[name] = cell(float(end) if end == float(end) else math.nextafter(float(end), towards))
    return True

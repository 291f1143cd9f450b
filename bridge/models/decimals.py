"""Numbers in files that a program has printed from doubles."""

import decimal
from fractions import Fraction

_DOUBLE_DIGITS = range(15, 21)
_LARGEST_DENOMINATOR = 10**7


def meant_by(word: str) -> Fraction:
    """What is written; but a short fraction, such as 1/6, where the decimal is that fraction as a double."""
    written = Fraction(word)
    if "/" in word:
        return written
    _, digits, exponent = decimal.Decimal(word).as_tuple()
    if len(digits) not in _DOUBLE_DIGITS or not Fraction(1, 10**300) < abs(written) < 10**300:
        return written
    short = written.limit_denominator(_LARGEST_DENOMINATOR)
    is_rounded = abs(short - written) <= Fraction(10) ** int(exponent) / 2
    return short if is_rounded or float(short) == float(written) else written

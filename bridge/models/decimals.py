"""Numbers in files that a program has printed from doubles."""

import decimal
import math
import re
from fractions import Fraction

import numpy as np

from bridge.expressions.constants import simplest_fraction

_DOUBLE_DIGITS = range(15, 21)
_LARGEST_DENOMINATOR = 10**7
_NUMBER = re.compile(r"[-+]?(?:[0-9]+/[0-9]*[1-9][0-9]*|([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?)")


def is_number(word: str) -> bool:
    """Whether it is a decimal or a fraction, of a length that `meant_by` takes."""
    return len(word) <= 300 and _NUMBER.fullmatch(word) is not None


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


def guessed_fractions(doubles: np.ndarray) -> np.ndarray:
    """The fractions that doubles stand for. What is not finite becomes -1, which is no probability either."""
    distinct, index = np.unique(doubles, return_inverse=True)
    fractions = [simplest_fraction(each) if math.isfinite(each) else -1 for each in distinct.tolist()]
    return np.array(fractions, object)[index]

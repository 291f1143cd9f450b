from fractions import Fraction

import pytest

from bridge.sweeps.constants import parse_constants
from support import RICH, WALK, Enclosing, uba
from ubacore import InputError, LimitError


def test_lists_beside_other_constants():
    ranges = parse_constants(["N=4, p=[ 0.1, 1e-2,1/3, ],k=[pow(2,3),1:2],b=[true,false]"])
    tenth = Fraction(1, 10)
    assert ranges == {"N": [4], "p": [tenth, tenth**2, Fraction(1, 3)], "k": [8, 1, 2], "b": [True, False]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("p=[0.1,", "must end with ]"),
        ("p=[0.1,N=4", "must end with ]"),
        ("p=[]", "is empty"),
        ("p=[0.1;0.2]", "is not a number"),
        ("p=[0.1 0.2]", "is not a number"),
        ("p=[[1]]", "is not a number"),
        ("p=0.1,0.01", "needs its brackets"),
        ("p=[1:900000,1:900000]", "more than 1,000,000"),
    ],
)
def test_a_bad_list(text, words):
    with pytest.raises((InputError, LimitError), match=words):
        parse_constants([text])


def test_a_list_keeps_its_order():
    results = uba("check", WALK, "-p", RICH, "--const", "N=4,p=[0.5,0.1,1/3]", "--json").results
    assert results == [Enclosing(Fraction(1, 2)), Enclosing(Fraction(1, 82)), Enclosing(Fraction(1, 5))]

from fractions import Fraction

import pytest

import ubacore
from oracle import assert_encloses

COIN = ubacore.Chain([[0.5, 0.5], [0.5, 0.5]], {"a": [1, 0], "b": [0, 1]})


@pytest.mark.parametrize("delayed", ["F=40 b", "X " * 40 + "b"])
def test_doubling_is_refused_with_its_operator(delayed):
    limits = ubacore.Limits(product_states=100_000)
    with pytest.raises(ubacore.LimitError, match=r"grows 2.0-fold with each of the 40 steps of F=40 b") as error:
        ubacore.check(COIN, f"G (a => {delayed})", translator="tableau", limits=limits)
    assert "raise" not in str(error.value)


def test_growth_that_is_no_doubling_is_not_refused():
    """Runs stay in `a` for a while and then in `b`, so each step adds one node."""
    chain = ubacore.Chain([[0.5, 0.5], [0, 1]], {"a": [1, 0], "b": [0, 1]})
    result = ubacore.check(chain, "F (a & F=300 a)", translator="tableau", limits=ubacore.Limits(product_states=400))
    assert_encloses(result, [Fraction(1, 2**300)])

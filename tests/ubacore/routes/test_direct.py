"""``F``, ``G`` and ``U`` on the chain alone, against Storm's exact engine and closed forms."""

import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import ubacore
from oracle import assert_encloses, random_case

FORMULAS = ['F "a"', 'G "a"', '"a" U "b"', '!("a" U ("b" & !"c"))', 'G ("a" | "b")', '(!"c") U ("a" & "b")']


def test_random_chains(cases):
    for seed in range(cases):
        case, formula = random_case(random.Random(seed), rare=seed % 2), FORMULAS[seed // 2 % len(FORMULAS)]
        result = ubacore.check(case.chain(float), formula, states="all")
        assert_encloses(result, case.storm_values(formula), note=(seed, formula))
        assert result.statistics.route == "direct" or seed % 2


@pytest.mark.parametrize("formula", ["F top", "G !bottom"])
def test_a_rare_event_keeps_its_digits_on_either_side(formula):
    up, down = np.r_[0, np.full(299, 0.25)], np.r_[np.full(299, 0.75), 0]
    matrix = sparse.diags_array([down, np.r_[1, np.zeros(299), 1], up], offsets=[-1, 0, 1])
    chain = ubacore.Chain(matrix.tocsr(), {"top": np.arange(301) == 300, "bottom": np.arange(301) == 0}, initial=1)
    result = ubacore.check(chain, formula)
    assert result.lower <= Fraction(2, 3**300 - 1) <= result.upper <= result.lower * (1 + 1e-6)
    assert result.statistics.route == "direct"

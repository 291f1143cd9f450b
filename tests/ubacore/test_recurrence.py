"""The paper's figures and Tables 1 and 2."""

from fractions import Fraction

import pytest

import ubacore
from complete_automata import complete
from hoa_text import buchi

HALF = Fraction(1, 2)
COIN = ubacore.Chain([[HALF, HALF], [HALF, HALF]], {"a": [True, False]})
SETTINGS = [{}, {"normalizer": "cut"}, {"normalizer": "nc"}, {"method": "power"}, {"method": "rank"}, {"reduce": False}]
FIGURE_1_RIGHT = [(True, [("0", 0), ("0", 1)]), (True, [("!0", 0), ("!0", 1)])]
FIGURE_2 = [(False, [("0", 1)]), (False, [("0", 0), ("0", 2)]), (True, [("!0", 0), ("!0", 1), ("!0", 2)])]


def starting_in(states, *initial):
    starts = "".join(f"Start: {state}\n" for state in initial)
    return ubacore.parse_hoa(buchi("figure", ["a"], states).replace("Start: 0\n", starts))


@pytest.mark.parametrize("options", SETTINGS)
def test_figure_2(options):
    z = [
        ubacore.check(COIN, starting_in(FIGURE_2, q), states=[s], **options).values[0]
        for q, s in ((0, 0), (1, 0), (2, 1))
    ]
    assert z == pytest.approx([1 / 3, 2 / 3, 1], rel=1e-8)


@pytest.mark.parametrize("normalizer", ["auto", "cut", "nc"])
def test_figure_2_exactly(normalizer):
    result = ubacore.check(COIN, starting_in(FIGURE_2, 1), states="all", exact=True, normalizer=normalizer)
    assert result.exacts == (Fraction(2, 3), 0)


@pytest.mark.parametrize("options", SETTINGS)
def test_figure_1_is_universal_though_no_state_is(options):
    for state in (0, 1):
        assert ubacore.measure(starting_in(FIGURE_1_RIGHT, state), **options).value == pytest.approx(0.5, rel=1e-8)
    both = ubacore.measure(starting_in(FIGURE_1_RIGHT, 0, 1), **options)
    assert both.value == (1 if both.certified else pytest.approx(1))


@pytest.mark.parametrize(
    ("k", "states", "scc", "cut", "iterations", "nearly_scc", "nearly_iterations"),
    [(5, 193, 258, 32, 215, 250, 52), (6, 449, 578, 64, 282, 569, 78), (9, 5121, 6146, 512, 537, 6134, 205)],
)
def test_tables_1_and_2(k, states, scc, cut, iterations, nearly_scc, nearly_iterations):
    whole, nearly = (ubacore.parse_hoa(complete(k, nearly=nearly)) for nearly in (False, True))
    assert whole.size == nearly.size == states
    result = ubacore.measure(whole, method="power")
    counters = result.statistics.counters
    assert (counters["scc_size"], counters["cut_size"], counters["iterations"]) == (scc, cut, iterations)
    assert result.value == pytest.approx(1) and not result.certified
    result = ubacore.measure(nearly, method="power")
    assert (result.value, result.statistics.counters) == (0, {"scc_size": nearly_scc, "iterations": nearly_iterations})
    for normalizer in ("auto", "cut"):
        assert [ubacore.measure(each, normalizer=normalizer).value for each in (whole, nearly)] == [1, 0]


def test_the_cut_does_not_depend_on_how_numpy_sorts_ties():
    result = ubacore.measure(ubacore.parse_hoa(complete(10)), normalizer="cut")
    assert result.statistics.counters["cut_size"] == 2**10


def test_rank_method_and_nc_on_the_complete_automaton():
    whole, nearly = (ubacore.parse_hoa(complete(4, nearly=nearly)) for nearly in (False, True))
    assert [ubacore.measure(each, method="rank").value for each in (whole, nearly)] == pytest.approx([1, 0])
    assert ubacore.measure(whole, normalizer="nc", exact=True).exact == 1


def test_explanation_names_a_cut():
    explanation = ubacore.check(COIN, starting_in(FIGURE_2, 1), explain=True).explanation
    (scc,) = explanation.recurrent
    total = sum(
        weight * sum(HALF * z for z in ubacore.check(COIN, starting_in(FIGURE_2, q), states="all", exact=True).exacts)
        for _, q, weight in scc.normaliser
    )
    assert (total, scc.size) == (1, 6)

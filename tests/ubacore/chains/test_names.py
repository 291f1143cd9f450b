"""Chains with named states. From sun it rains next with 1/5, and from rain the sun is back with 2/3."""

import io
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import ubacore
from support import Enclosing
from ubacore import Chain, InputError

ROWS = {"sun": {"sun": Fraction(4, 5), "rain": Fraction(1, 5)}, "rain": {"sun": Fraction(2, 3), "rain": Fraction(1, 3)}}
PAIRS = {(source, target): p for source, row in ROWS.items() for target, p in row.items()}
TABLE = pd.DataFrame(ROWS).T[["rain", "sun"]]
WEATHER = Chain(PAIRS, {"wet": "rain"})


@pytest.mark.parametrize("matrix", [PAIRS, ROWS, TABLE])
def test_results_and_witnesses_go_by_name(matrix):
    chain = Chain(matrix, {"wet": ["rain"]}, initial="rain")
    assert chain.names == ("sun", "rain")
    result = ubacore.check(chain, "X wet", states="all", exact=True)
    assert dict(zip(result.states, result.exacts, strict=True)) == {"sun": Fraction(1, 5), "rain": Fraction(1, 3)}
    assert result.exact == Fraction(1, 3)
    assert ubacore.check(chain, "X X rain", witnesses=1).witnesses.satisfying[0].states == ("rain", "sun", "rain")


@pytest.mark.parametrize(
    ("sun", "rain"),
    [((0, 1), (1, 0)), (1, 2), (1, 0), (-1, 0), (2020, 2010), (0, 10), (0.5, 1.5), (False, True), ("all", 3), ((), "")],
)
def test_names_of_any_kind(sun, rain):
    name = {"sun": sun, "rain": rain}
    matrix = {(name[source], name[target]): p for (source, target), p in PAIRS.items()}
    chain = Chain(matrix, {"wet": {rain}, "same": {rain: True}}, initial=sun)
    assert set(chain.names) == {sun, rain} and (chain.label("wet") == chain.label("same")).all()
    assert ubacore.check(chain, f'X "{rain}"', exact=True).exact == Fraction(1, 5)
    result = ubacore.check(chain, "X wet", states=[rain], exact=True, witnesses=1)
    assert (list(result.states), result.exacts) == ([rain], (Fraction(1, 3),))
    assert result.witnesses.satisfying[0].states == (rain, rain)


@pytest.mark.parametrize(
    "wet", ["rain", ["rain"], {"rain"}, ("rain",), [False, True], np.array([0, 1]), pd.Index(["rain"]), {"rain": 1}]
)
def test_the_ways_to_give_a_label(wet):
    assert Chain(PAIRS, {"wet": wet}).label("wet").tolist() == [False, True]


def test_a_label_goes_before_a_name():
    assert ubacore.check(Chain(PAIRS, {"rain": ["sun"], "never": []}), "X rain | never") == Enclosing(0.8)


def test_distributions_rewards_and_derivatives():
    chain = Chain(PAIRS, initial={"rain": 0.25, "sun": 0.75})
    assert ubacore.check(chain, "X rain") == Enclosing(Fraction(7, 30))
    assert ubacore.expected_reward(WEATHER, {"sun": 3}, "F wet") == Enclosing(15)
    assert ubacore.expected_reward(WEATHER, 0, "F wet", transition_rewards={("sun", "sun"): 2}) == Enclosing(8)
    assert ubacore.long_run_reward(WEATHER, {"rain": True}) == Enclosing(Fraction(3, 13))
    slope = {"p": {("sun", "rain"): 1, ("sun", "sun"): -1}}
    assert ubacore.expected_reward(WEATHER, 1, "F wet", derivatives=slope, exact=True).derivatives["p"].exact == -25


def test_rates():
    chain = Chain.from_rates({("new", "worn"): 2, ("worn", "broken"): 0.5}, initial="worn")
    assert ubacore.check(chain, "F<=3 broken") == Enclosing(1 - np.exp(-1.5))


def test_the_conditioned_chain_keeps_the_names():
    chain, origin = ubacore.conditioned(WEATHER, "X X wet", exact=True)
    assert chain.names[0] == ("sun", 0) and [name for name, _ in chain.names] == list(origin)
    assert ubacore.check(chain, "X rain", exact=True).exact == Fraction(5, 17)


def test_a_table_from_a_file_whose_states_are_numbers():
    table = pd.read_csv(io.StringIO("state,2,1\n1,0.25,0.75\n2,1,0\n"), index_col=0)
    chain = Chain(table, {"done": [2]}, initial=1)
    assert chain.names == (1, 2) and ubacore.check(chain, "X done") == Enclosing(0.25)


def test_numbered_chains_stay_as_they_are():
    chain = Chain({(1, 1): 1, (0, 1): 0.5, (0, 0): 0.5}, {"done": [0, 1]})
    result = ubacore.check(chain, "X done", states="all")
    assert chain.names == range(2) and result.states.dtype == np.int32 and result.values[result.states[0]] == 0.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Chain({("a", "b"): 1}), "state 'b' are not a probability distribution: they sum to 0"),
        (lambda: Chain({"a": 1}), "must be pairs"),
        (lambda: Chain({("a", float("nan")): 1}), "name is missing"),
        (lambda: Chain(PAIRS, initial="snow"), "initial: there is no state 'snow'; the states are 'sun', 'rain'"),
        (lambda: Chain(PAIRS, {"wet": ["rain", "snow"]}), "label \"wet\": there is no state 'snow'"),
        (lambda: Chain(PAIRS, {"wet": [True]}), "Boolean array with an entry for each of 2 states"),
        (lambda: Chain({(1, 2): 1, (2, 1): 1}, initial=0), "there is no state 0"),
        (lambda: Chain.from_rates({("a", "b"): -1}), "a rate of state 'a'"),
        (lambda: Chain(TABLE.astype(float).mask(TABLE < 0.3)), "state 'sun'"),
        (lambda: ubacore.check(WEATHER, "F snow"), "unknown label \"snow\".* the states are 'sun', 'rain'"),
        (lambda: ubacore.check(WEATHER, "F wet", states="snow"), "states: there is no state 'snow'"),
        (lambda: ubacore.expected_reward(WEATHER, 1, "F wet", given="wet"), "probability 0 in state 'sun'"),
    ],
)
def test_errors_name_the_state(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_notebook_shows_the_value_from_each_state():
    chain = Chain({("<b>", "b"): 0.25, ("<b>", "<b>"): 0.75, ("b", "b"): 1})
    assert "<th>from &lt;b&gt;</th><td>0.25</td>" in ubacore.check(chain, "X b", states="all")._repr_html_()


def test_names_that_look_like_truth_values():
    assert Chain({("0", "1"): 1, ("1", "0"): 1}, {"any": ["0", "1"]}).label("any").all()

"""`bridge.check` on a `ubacore.Chain`. From sun it rains next with 1/5, and from rain the sun is back with 2/3."""

import json
import math
from fractions import Fraction

import pytest

import bridge
from support import NEXT_A, Enclosing, write
from ubacore import Chain, InputError

RAIN = "light rain"
ROWS = {"sun": {"sun": Fraction(4, 5), RAIN: Fraction(1, 5)}, RAIN: {"sun": Fraction(2, 3), RAIN: Fraction(1, 3)}}
WEATHER = Chain(ROWS, {"wet": [RAIN]})
TRUTHS = {
    'P=? [ X "light rain" ]': Fraction(1, 5),
    'P=? [ F<=2 P>0.3 [ X "wet" ] ]': Fraction(9, 25),
    'S=? [ "wet" ]': Fraction(3, 13),
    'R{"cost"}=? [ F "wet" ]': 15,
    'filter(max, P=? [ X "sun" ], !"init")': Fraction(2, 3),
}


def test_the_whole_language_beside_each_host(host):
    records = bridge.compare(WEATHER, TRUTHS, rewards={"time": 1, "cost": {"sun": 3}}, host=host)
    assert list(records) == [Enclosing(each) for each in TRUTHS.values()]
    assert [record.agree for record in records] == [True] * len(TRUTHS)


def test_fractions_automata_and_constants(tmp_path):
    automaton = write(tmp_path, "next.hoa", NEXT_A.replace('"a"', '"sun"'))
    records = bridge.check(
        WEATHER, f'P=? [ HOA: {{"{automaton}"}} ]', 'P=? [ G<=k "sun" ]', constants="k=3", exact=True
    )
    assert [record.exact for record in records] == ["4/5", "64/125"]


def test_rates(host):
    chain = Chain.from_rates({("new", "worn"): 2, ("worn", "deadlock"): 0.5})
    soon, time = bridge.compare(chain, 'P=? [ F<=1 "worn" ]', 'R=? [ F "deadlock" ]', rewards={"t": 1}, host=host)
    assert (soon, time) == (Enclosing(1 - math.exp(-2)), Enclosing(2.5))
    assert soon.agree and time.agree and not time.notes


def test_states_are_shown_by_name():
    class Local:
        def __str__(self):
            return "hail"

    hail = Local()
    chain = Chain({((0, 0), hail): 0.25, ((0, 0), 7): 0.75, (hail, hail): 1, (7, 7): 1})
    paths, printed = bridge.check(chain, 'P=? [ F "hail" ]', 'filter(print, P=? [ X "7" ], "(0, 0)")', witnesses=1)
    assert paths.witnesses["satisfying"][0]["states"] == [{"state": "(0, 0)"}, {"state": "hail"}]
    assert json.loads(json.dumps(paths.to_dict()))["witnesses"]["violating"][0]["states"][1] == {"state": 7}
    assert printed.printed == [{"state": {"state": "(0, 0)"}, "value": pytest.approx(0.75)}]


def test_an_initial_distribution_gives_a_range_and_says_so():
    (record,) = bridge.check(Chain(ROWS, initial=[0.5, 0.5]), 'P=? [ X "sun" ]')
    assert record.range == pytest.approx([2 / 3, 4 / 5]) and "ubacore.check gives the average" in record.notes[0]


def test_two_chains_do_not_meet_in_the_cache(tmp_path):
    for p in (0.25, 0.5):
        (record,) = bridge.check(Chain([[1 - p, p], [0, 1]]), 'P=? [ X "1" ]', cache=tmp_path)
        assert record == Enclosing(p)


def test_errors():
    misspelt, unquoted = bridge.check(WEATHER, 'P=? [ F "son" ]', "P=? [ F sun ]")
    assert 'and the names of its states; did you mean "sun"?' in misspelt.error
    assert 'needs quotes: "sun"' in unquoted.error
    assert "lists its states one by one" in bridge.check(WEATHER, 'S=? [ "wet" ]', engine="compiled")[0].error
    with pytest.raises(InputError, match='the label "init" marks the initial states'):
        bridge.check(Chain({("a", "init"): 1, ("init", "a"): 1}), 'P=? [ F "init" ]')
    with pytest.raises(InputError, match=r"a file or a ubacore.Chain\(matrix\), not dict"):
        bridge.check(ROWS, 'S=? [ "sun" ]')

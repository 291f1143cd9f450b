"""The property language on both hosts, against closed forms for the gambler."""

import re
from fractions import Fraction

import pytest

import bridge
from gambler import ANSWERS, RICH
from support import FIVE, WALK, Enclosing, enclosing_each, write


@pytest.mark.parametrize("exact", [False, True])
def test_closed_forms(host, exact):
    texts = [text for text in ANSWERS if not (exact and "10000" in text)]
    for record, text in zip(bridge.check(WALK, *texts, constants=FIVE, host=host, exact=exact), texts, strict=True):
        assert (text, record.error, record.certified) == (text, None, True)
        if isinstance(ANSWERS[text], bool):
            assert record.value is ANSWERS[text], text
        else:
            assert record.lower <= Fraction(ANSWERS[text]) <= record.upper, text
            assert record == Enclosing(Fraction(ANSWERS[text])), text
            assert record.exact == (ANSWERS[text] if exact else None), text


def test_rewards_and_long_run_averages_are_certified(host):
    texts = [
        'R{"rounds"}=? [ F !playing ]',
        'S=? [ "rich" ]',
        'R=? [ F P>=1 [ (G !won) | (G "rich") ] | "rich" ]',
        'R=? [ F "rich" ]',
    ]
    records = bridge.check(WALK, *texts, constants=FIVE, host=host)
    assert list(records) == enclosing_each([141 / 31, 3 / 31, 141 / 31, float("inf")])
    assert all(each.certified and each.lower <= each.value <= each.upper for each in records)
    assert records[3].to_dict()["value"] == "Infinity"


def test_rewards_by_steps_and_quantifiers_nest(host):
    texts = "R=? [ C<=3 ]", "P=? [ X R<1.5 [ C<=2 ] ]", 'E [ F P>0.4 [ F G "rich" ] ]'
    *numbers, quantified = records = bridge.check(WALK, *texts, constants=FIVE, host=host)
    assert numbers == enclosing_each([23 / 9, 2 / 3]) and quantified.value is True
    assert all(each.certified for each in records)


def model(folder, commands, header="dtmc", variables="x : [0..3] init 0;", after=""):
    return write(folder, "model.pm", f"{header}\nmodule m\n{variables}\n{commands}\nendmodule\n{after}")


SPLIT = "[] x<2 -> (x+1)/4 : (x'=2) + (3-x)/4 : (x'=3); [] x>=2 -> true;"


def test_several_initial_states(host, tmp_path):
    file = model(tmp_path, SPLIT, variables="x : [0..3];", after="init x<2 endinit")
    texts = (
        "P=? [ F x=2 ]",
        "P=? [ F x>1 ]",
        "P>0.3 [ F x=2 ]",
        'filter(max, P=? [ F x=2 ], "init")',
        "filter(range, P=? [ F x=2 ])",
    )
    differ, alike, all_of, best, everywhere = bridge.compare(file, *texts, host=host)
    assert (differ.value, differ.range, differ.host.range) == (None, pytest.approx([0.25, 0.5]), [0.25, 0.5])
    assert (alike.value, alike.range, all_of.value, best.value, everywhere.range) == (
        1,
        None,
        False,
        pytest.approx(0.5),
        [0, 1],
    )
    assert all(each.agree for each in (differ, alike, all_of, best, everywhere))


def test_an_initial_state_other_than_0_and_a_deadlock(host, tmp_path):
    file = model(
        tmp_path, "[] x=3 -> 0.2 : (x'=0) + 0.8 : (x'=1) + 0 : (x'=2); [] x=1 -> true;", variables="x : [0..3] init 3;"
    )
    stuck, never = bridge.check(file, 'P=? [ F G "deadlock" ]', "P>0 [ F x=2 ]", host=host)
    assert (stuck.value, never.value) == (pytest.approx(0.2), False)
    assert "1 deadlock state got a self-loop" in stuck.notes[0]


def test_bounds_0_and_1_are_decided_on_the_graph(host, tmp_path):
    file = model(tmp_path, "[] x=0 -> 1e-20 : (x'=1) + 1-1e-20 : (x'=2); [] x>0 -> true;")
    texts = ("P>=1 [ F x=2 ]", "P<1 [ F G x=2 ]", "P>0 [ G F x=1 ]", "P=? [ F x=2 ] = 1", "1 - P=? [ F x=2 ]")
    assert [each.value for each in bridge.check(file, *texts, host=host)] == [
        False,
        True,
        True,
        False,
        pytest.approx(1e-20, rel=1e-6, abs=0),
    ]


def test_a_tie_without_an_exact_model_is_undecided(host, tmp_path):
    file = model(tmp_path, "[] x=0 -> pow(0.5, 0.5) : (x'=1) + 1-pow(0.5, 0.5) : (x'=2); [] x>0 -> true;")
    (record,) = bridge.check(file, "P>=0.7071067811865476 [ F x=1 ]", host=host)
    assert record.status == 3 and "undecided in state (x=0)" in record.error


def test_a_value_below_the_doubles_gets_bounds_and_status_3(host, tmp_path):
    file = model(tmp_path, "[] x<400 -> 0.1 : (x'=x+1) + 0.9 : (x'=401); [] x>=400 -> true;", variables="x : [0..401];")
    value, positive = bridge.check(file, "P=? [ F x=400 ]", "P>0 [ F x=400 ]", host=host)
    assert (value.status, value.value, value.lower, positive.value) == (3, None, 0, True) and 0 < value.upper < 1e-280
    assert bridge.check(file, "P=? [ F x=400 ]", host=host, exact=True)[0].exact == f"1/{10**400}"


def test_ctmc(host, tmp_path):
    file = model(tmp_path, "[] x=0 -> 3 : (x'=1) + 1 : (x'=2); [] x=1 -> 2 : (x'=0) + 2 : (x'=3);", header="ctmc")
    untimed, timed, mixed = bridge.check(
        file, "P=? [ (X x=1) & (F G x=3) ]", "P=? [ F<=0.25 x>0 ]", "P=? [ G F<=1 x=1 ]", host=host
    )
    assert untimed == Enclosing(3 / 5) and untimed.certified
    assert timed.value == pytest.approx(0.6321205588, rel=1e-9) and timed.certified
    assert "under another temporal operator" in mixed.error
    assert bridge.check(file, "P=? [ G<=0.25 x=0 ]", host=host)[0].value == pytest.approx(0.3678794412, rel=1e-5)
    assert bridge.check(file, "P=? [ F x=3 ]", host=host, exact=True)[0].exact == "3/5"


def test_variables_have_prisms_order(host, tmp_path):
    copy = "module n = m [ x=y, b=c ] endmodule"
    file = model(tmp_path, "[] true -> true;", "dtmc global g : [0..1];", "x : [0..3]; b : bool;", copy)
    assert list(bridge.check(file, 'filter(print, "init")', host=host)[0].printed[0]["state"]) == [
        "g",
        "x",
        "b",
        "y",
        "c",
    ]


def test_a_variable_and_a_label_of_the_same_name(host, tmp_path):
    commands = "[] x=0 -> 0.3 : (b'=true) & (x'=1) + 0.7 : (x'=1); [] x=1 -> true;"
    file = model(tmp_path, commands, variables="b : bool; x : [0..1];", after='label "b" = x=1 & !b;')
    records = bridge.check(file, "P=? [ X b ]", 'P=? [ X "b" ]', "P=? [ X !b ]", host=host)
    assert list(records) == enclosing_each([0.3, 0.7, 0.7])


def test_names_that_look_like_operators(host, tmp_path):
    file = model(tmp_path, "[] true -> 0.3 : (Fail'=true) + 0.7 : (Go'=1);", variables="Fail : bool; Go : [0..1];")
    assert bridge.check(file, "P=? [ Go=0 U Fail ]", host=host)[0] == Enclosing(0.3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('P=? [ F "poor" ]', '1:9: unknown label "poor"; the model has "broke", "deadlock", "init", "rich"'),
        ("P=? [ F cash=1 ]", "1:9: cash is no variable, formula or defined constant"),
        ('P=? [ F<=k "rich" ]', "1:10: k is not a defined constant; give it with --const k="),
        ("const int k; P=? [ F coins=k ]", "1:28: the constant k is undefined"),
        ('P=? [ F<=2.5 "rich" ]', "whole number"),
        ('P=? [ F[3,2] "rich" ]', "is empty"),
        ("P=? [ F coins ]", "1:9: this is a number, where a Boolean is needed"),
        ('P>=2 [ F "rich" ]', "not between 0 and 1"),
        ('F "rich"', "must stand inside a P operator"),
        ('P=? [ F "rich" || F coins=9 ]', "the condition has probability 0"),
        ('P=? [ HOA: {"nowhere.hoa"} ]', "cannot read nowhere.hoa"),
        (f"filter(state, {RICH}, playing)", "exactly one state, but 6"),
        (f"filter(min, {RICH}, coins=9)", "no state satisfies"),
        ("filter(max, 1/coins)", "not a finite number in state (coins=0, won=false)"),
        (f"{RICH} & true", "needs Boolean operands"),
        (f"{RICH} / P=? [ F coins=9 ]", "division by zero"),
        ("formula f = f + 1; P=? [ F f>1 ]", "refers to itself"),
    ],
)
def test_bad_properties(host, text, message):
    bad, good = bridge.check(WALK, text, RICH, constants=FIVE, host=host)
    assert (bad.status, bad.value) == (2, None) and message in bad.error
    assert good == Enclosing(3 / 31)


@pytest.mark.parametrize(
    ("header", "commands", "message"),
    [
        ("mdp", SPLIT, "unsound"),
        ("dtmc", "[] x=0 -> (x'=1); [] x>0 -> 1/3 : (x'=2) + 1/3 : (x'=3);", r"x ?= ?1|state \(1\)"),
        ("dtmc", "[] x=0 -> (x'=1); [] x>0 -> x : (x'=2) + x : (x'=3);", r"x ?= ?1|state \(1\)"),
        ("dtmc", "[] true -> x/x : (x'=2) + 1-x/x : (x'=3);", r"x / x|x=0|state \(0\)"),
        ("dtmc", "[] true -> (x'=x+1);", "out-of-bounds|out of range|overflow"),
        ("dtmc", "[] true -> (x'=1)", r"5:1|line 5"),
    ],
)
def test_bad_models(host, tmp_path, header, commands, message):
    (record,) = bridge.check(model(tmp_path, commands, header), "P=? [ F x=2 ]", host=host)
    assert record.status == 2 and "model.pm" in record.error
    assert re.search(message, record.error), record.error


def test_a_reward_beyond_the_doubles_is_neither_infinite_nor_rounded(tmp_path):
    commands = "[] x<200 -> 0.01:(x'=x+1) + 0.99:(x'=0);"
    file = model(tmp_path, commands, variables="x : [0..200];", after="rewards x=0 : 1; endrewards")
    rough, verdict = bridge.check(file, "R=? [ F x=200 ]", "R>1e300 [ F x=200 ]")
    assert rough.status == 3 and "try --exact" in rough.error and verdict.value is True
    assert bridge.check(file, "R=? [ F x=200 ]", exact=True)[0].exact == str(10**400)

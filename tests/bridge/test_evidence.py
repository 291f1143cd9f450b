"""Witnesses and the conditioned chain, in the model's terms."""

import os
import re

import pytest
import stormpy

import bridge
import brp_families
from bridge.prism.installation import find_installation
from support import FIVE, NEXT_A, WALK, Enclosing, enclosing_each, run, uba, write

COMEBACK = '(F coins=1) & (F "rich")'
EVENTS = ['X X X X X "rich"', '!"broke" U (won & (X won))', "(X !won) | (X X !won)"]


def test_witnesses_are_in_the_variables(host):
    (record,) = bridge.check(WALK, 'P>0.5 [ F "rich" ]', constants=FIVE, witnesses=2, exact=True, host=host)
    best, second = record.witnesses["satisfying"]
    assert best["states"] == [{"coins": coins, "won": coins > 2} for coins in range(2, 6)]
    assert (best["exact"], best["probability"], second["exact"]) == ("1/27", pytest.approx(1 / 27), "2/243")
    assert [state["coins"] for state in record.witnesses["violating"][0]["states"]] == [2, 1, 0]
    assert record.value is False and record.certified and record.to_dict()["witnesses"] == record.witnesses


def test_witnesses_of_an_automaton_on_a_model_without_variables(host, tmp_path):
    model = write(tmp_path, "m.tra", "3 4\n0 1 0.25\n0 2 0.75\n1 1 1\n2 2 1\n")
    write(tmp_path, "m.lab", '0="init" 1="a"\n0: 0\n1: 1\n')
    text = f'P=? [ HOA: {{"{write(tmp_path, "a.hoa", NEXT_A)}"}} ]'
    (record,) = bridge.check(model, text, witnesses=3, host=host)
    (path,) = record.witnesses["satisfying"]
    assert (path["probability"], path["states"]) == (0.25, [{"state": 0}, {"state": 1}])


def test_the_text_shows_changes_folds_long_paths_and_names_an_empty_side():
    done = uba(
        "check", WALK, "--const", "N=60,p=0.5", "-p", 'P=? [ F "rich" ]', "-p", "P=? [ F !playing ]", "--witness", 1
    )
    assert "   1  coins=3, won=true\n     2  coins=4\n" in done.out
    assert "38 more steps" in done.out and "coins=30" not in done.out and "58  coins=60" in done.out
    assert "No violating path: that has probability 0." in done.out


def test_a_probability_too_small_for_a_double_has_its_path():
    arguments = "check", WALK, "--const", "N=402,p=0.1", "-p", 'P=? [ F "rich" ]', "--witness", 1
    assert "probability 1e-400, 400 steps" in uba(*arguments).out
    (path,) = uba(*arguments, "--json").results[0]["witnesses"]["satisfying"]
    assert (len(path["states"]), path["log10_probability"]) == (401, pytest.approx(-400))


def test_a_path_for_a_formula_with_no_small_deterministic_automaton():
    text = f"P=? [ {brp_families.phi(48)} ]"
    (record,) = bridge.check(brp_families.MODEL, text, constants="N=2,MAX=30", witnesses=5)
    paths = record.witnesses["satisfying"]
    assert len({str(path["states"]) for path in paths}) == 5
    for path in paths:
        senders = [state["sender"] for state in path["states"]]
        assert 4 not in senders and senders[-48] == 3  # A time-out, and the acknowledgement is one sure step ahead.
    assert sum(path["probability"] for path in paths) <= record.upper


@pytest.mark.parametrize("text", ['R=? [ F "rich" ]', '1 - P=? [ F "rich" ]', 'P=? [ F "rich" || X won ]'])
def test_properties_without_witnesses_say_so(text):
    (record,) = bridge.check(WALK, text, constants=FIVE, witnesses=1)
    assert record.certified and record.witnesses is None and "there are no witnesses" in record.notes[-1]


def test_the_value_survives_witnesses_that_are_out_of_reach():
    text = 'P=? [ F<=2000 "rich" ]'
    done = uba("check", WALK, "--const", FIVE, "-p", text, "--witness", 1, "--max-product-states", 500, "--json")
    assert done.status == 3 and done.results[0] == Enclosing(3 / 31)
    assert "no witnesses" in done.results[0]["notes"][0]


def exported(file, **settings):
    """The probabilities of the events, given the condition, on the original model."""
    bridge.check(WALK, f"P=? [ {COMEBACK} ]", constants=FIVE, export_conditioned=file, **settings)
    texts = [f"P=? [ {event} || {COMEBACK} ]" for event in EVENTS]
    return [record.value for record in bridge.check(WALK, *texts, constants=FIVE)]


@pytest.mark.parametrize("exact", [False, True])
def test_we_load_the_conditioned_chain(host, exact, tmp_path):
    expected = exported(tmp_path / "c.tra", host=host, exact=exact)
    texts = [f"P=? [ {event} ]" for event in (*EVENTS, COMEBACK)]
    assert list(bridge.check(tmp_path / "c.tra", *texts, host=host)) == enclosing_each([*expected, 1])
    assert 0 < expected[2] < 1


@pytest.mark.parametrize("number", [float, stormpy.Rational])
def test_storm_loads_the_conditioned_chain(number, tmp_path):
    exported(file := tmp_path / "c.drn", exact=number is not float)
    model = stormpy.build_model_from_drn[number](str(file))
    for event in ('!"broke" U<=5 "rich"', '(X X X X X X X "rich") & (X X X X X !"rich")'):
        (ours,) = bridge.check(WALK, f"P=? [ {event} || {COMEBACK} ]", constants=FIVE)
        result = stormpy.model_checking(model, stormpy.parse_property(f"P=? [ {event} ]"))
        assert 0 < float(result.get_value(model.initial_states[0])) == pytest.approx(ours.value)
        assert bridge.check(file, f"P=? [ {event} ]")[0].value == pytest.approx(ours.value)


@pytest.mark.prism
@pytest.mark.parametrize(("engine", "exact"), [("-hybrid", False), ("-explicit", True)])
def test_prism_loads_the_conditioned_chain(engine, exact, tmp_path):
    expected = exported(tmp_path / "c.tra", exact=exact)
    properties = write(tmp_path, "c.props", "\n".join(f"P=? [ {event} ];" for event in EVENTS))
    launcher, quick = find_installation().home / "bin/prism", {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1"}
    output = run(launcher, "-importmodel", tmp_path / "c.all", properties, engine, env=os.environ | quick).stdout
    values = [float(each) for each in re.findall(r"^Result: (\S+)", output, re.MULTILINE)]
    assert values == pytest.approx(expected, abs=1e-5), output


def test_conditioning_on_an_automaton_and_after_bars(tmp_path):
    condition = f'HOA: {{"{write(tmp_path, "a.hoa", NEXT_A)}", "a" <- won}}'
    text = f"R=? [ F !playing || {condition} ]"
    done = uba("check", WALK, "--const", FIVE, "-p", text, "--export-conditioned", tmp_path / "c.tra", "--json")
    from_three = bridge.check(WALK, "filter(max, R=? [ F !playing ], coins=3)", constants=FIVE)[0].value
    assert done.results[0] == Enclosing(1 + from_three) and "c.sta" in done.results[0]["notes"][-1]
    assert bridge.check(tmp_path / "c.tra", 'P=? [ F "rich" ]')[0] == Enclosing(7 / 31)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ('P=? [ F "rich" ]', "c.pm", "ends in .tra"),
        ('P=? [ F "rich" ]', "taken.tra", "taken.lab exists already"),
        ('P=? [ G "rich" ]', "c.tra", "has probability 0"),
        ('S=? [ "rich" ]', "c.tra", "needs one P operator"),
    ],
)
def test_what_cannot_be_exported(text, name, message, tmp_path):
    write(tmp_path, "taken.lab", "precious")
    done = uba("check", WALK, "--const", FIVE, "-p", text, "--export-conditioned", tmp_path / name)
    assert done.status == 2 and message in done.err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


def test_the_papers_automaton_as_goal_and_as_condition(host, tmp_path):
    model = write(tmp_path, "m.pm", brp_families.MODEL.read_text() + "rewards true : 1; endrewards")
    automaton = f'HOA: {{"{write(tmp_path, "a.hoa", brp_families.unambiguous(8, repeat=False))}"}}'
    texts = [f"R=? [ {goal} || {given} ]" for goal in (automaton, brp_families.phi(8)) for given in (automaton, goal)]
    records = bridge.check(model, *texts, f"R=? [ {automaton} ]", constants="N=2,MAX=4", host=host, exact=True)
    assert len({record.exact for record in records[:4]}) == 1 and 11 < records[0].value < 14
    assert records[4].exact == "Infinity"


def test_an_automatons_proposition_does_not_hide_a_variable(tmp_path):
    text = NEXT_A.replace('"a"', '"won"')
    lost = f'HOA: {{"{write(tmp_path, "a.hoa", text)}", "won" <- !won}}'
    records = bridge.check(WALK, f"R=? [ {lost} || X !won ]", f"R=? [ X !won || {lost} ]", constants=FIVE)
    assert list(records) == enclosing_each([1, 1])

import os
import re

import pytest
import stormpy

import bridge
from bridge.prism.installation import find_installation
from support import FIVE, NEXT_A, WALK, Enclosing, enclosing_each, run, uba, write

COMEBACK = '(F coins=1) & (F "rich")'
EVENTS = ['X X X X X "rich"', '!"broke" U (won & (X won))', "(X !won) | (X X !won)"]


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

"""``--sensitivity`` as users meet it. The true derivatives are worked out by hand."""

import csv
import json
import math
from fractions import Fraction

import pytest

import bridge
from support import RICH, WALK, uba, write
from ubacore import InputError

RACE = """dtmc
const double p = 0.2; const double q = 0.3; const double rest = 1-p-q;
const double cap = 0.5; const double wall = 2.5; const double idle = 4; const int weight = 3; const double cost = 0;
module m s : [0..3];
  [go] s=0 -> p : (s'=1) + q : (s'=2) + rest : true;
  [] s=2 & s<wall -> min(cap, 0.9) : (s'=3) + 1-min(cap, 0.9) : true;
endmodule
rewards [go] true : weight + cost; endrewards
label "low" = s < idle/8;
"""
FIRST = "P=? [ F s=1 ]"
"""It is p / (p + q)."""


@pytest.fixture
def race(tmp_path):
    return write(tmp_path, "race.pm", RACE)


def assert_derivatives(record, **truths):
    assert record.error is None and list(record.sensitivity) == list(truths), (record.error, record.notes)
    for name, truth in truths.items():
        row, slack = record.sensitivity[name], 1e-14 * abs(truth) * isinstance(truth, float)
        assert row["lower"] - slack <= truth <= row["upper"] + slack and row["upper"] - row["lower"] < 1e-7


def test_all_leaves_out_what_has_no_derivative_and_says_why(race):
    (record,) = bridge.check(race, f'{FIRST} * P=? [ "low" ] + q', sensitivity="all")
    assert_derivatives(record, p=Fraction(6, 5), q=Fraction(1, 5), cost=0)
    assert record.sensitivity["p"]["elasticity"] == pytest.approx(0.2 * 1.2 / 0.7) and record.engine == "compiled"
    notes = "\n".join(record.notes)
    for words in (
        "cap is left out, since it stands under min",
        "wall is left out, since it shapes",
        "int are left out: weight",
        "rest is left out, since it cannot change alone",
        "idle is left out, since it stands in a comparison",
    ):
        assert words in notes


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("cap", FIRST, "race.pm:6:22: cap stands under min"),
        ("wall", FIRST, "race.pm:6:"),
        ("rest", FIRST, "must sum to 1"),
        ("idle", 'P=? [ G "low" ]', "race.pm:9:"),
        ("weight", "P=? [ F<=weight s=1 ]", "weight stands in a bound"),
        ("p", "P=? [ F s>p ]", "p stands in a comparison"),
    ],
)
def test_naming_one_without_a_derivative_is_an_error(race, name, text, words):
    done = uba("check", race, "-p", text, "--sensitivity", name)
    assert done.status == 2 and words in done.err and "no derivative" in done.err


@pytest.mark.parametrize(
    ("text", "truths"),
    [
        ("R=? [ F s>0 ]", {"weight": 2, "p": -12, "cost": 2}),
        ("R=? [ C ]", {"weight": 2, "p": -12, "cost": 2}),
        ("P=? [ F<=2 s=1 ]", {"p": Fraction(13, 10)}),
        (f"filter(sum, {FIRST}, s<2)", {"p": Fraction(6, 5)}),
        (f"filter(avg, {FIRST} + s*p, s<3)", {"p": Fraction(7, 5)}),
        (f"filter(max, {FIRST}, s!=1)", {"p": Fraction(6, 5)}),
        (f"min(0.9, {FIRST}, 0.5)", {"p": Fraction(6, 5)}),
        (f"P>0.3 [ F s=1 ] ? -{FIRST} : 0", {"p": Fraction(-6, 5)}),
        ("P=? [ X P>0.3 [ F s=1 ] ]", {"p": 0}),
        (f"log({FIRST}, 2) + pow(3, p)", {"p": 3 / math.log(2) + 3**0.2 * math.log(3)}),
        ("const double twice = 2*p; twice * P=? [ X s=1 ]", {"p": Fraction(4, 5)}),
    ],
)
def test_rewards_filters_and_arithmetic(race, text, truths):
    assert_derivatives(bridge.check(race, text, sensitivity=list(truths))[0], **truths)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("R=? [ C<=3 ]", "bound on time"),
        ("R=? [ F s=1 ]", "infinite"),
        ("P>0.5 [ F s=1 ]", "no number"),
        ("P=? [ X P>=0.4 [ F s=1 ] ]", "exactly at the threshold"),
        (f"floor(10.1 * {FIRST})", "under floor"),
        ("pow(p - 0.2, 0.5)", "no finite slope"),
        (f"P=? [ X filter(argmin, {FIRST}) ]", "may jump"),
    ],
)
def test_a_result_without_derivatives_keeps_its_value(race, text, reason):
    (record,) = bridge.check(race, text, sensitivity="p")
    assert record.value is not None and record.sensitivity is None and reason in record.notes[-1]


def test_a_transition_must_not_vanish():
    zero, third = bridge.check(WALK, RICH, constants={"N": 4, "p": [0, "1/3"]}, sensitivity="p")
    assert "vanishes" in zero.error
    assert_derivatives(third, p=Fraction(36, 25))  # p^2 / (p^2 + (1-p)^2)


def test_rates_and_a_constant_that_others_follow(tmp_path):
    text = """ctmc const double f = 1e-9; const double r = 1/f/1e6;
    module m d : bool; [] !d -> f : (d'=true); [] d -> r : (d'=false); endmodule"""
    down, timed = bridge.check(write(tmp_path, "m.sm", text), "S=? [ d ]", "P=? [ F<=1 d ]", sensitivity="all")
    f, r = Fraction(1, 10**9), 1000
    assert_derivatives(down, f=2 * r / (f + r) ** 2, r=-f / (f + r) ** 2)
    assert "bound on time" in timed.notes[-1]


def test_an_automaton_and_a_large_scc(tmp_path):
    """On an even walk between two walls, the chance of the far one has the derivative 2·x·(N − x)/N by p."""
    text = """dtmc const double p = 0.5; module m x : [0..100] init 40; y : [0..99];
    [] x>0 & x<100 -> p/2 : (x'=x+1) + (1-p)/2 : (x'=x-1) + 1/4 : (y'=mod(y+1, 100)) + 1/4 : (y'=mod(y+99, 100));
    endmodule label "a" = x=100;"""
    hoa = 'HOA: v1 Start: 0 AP: 1 "a" Acceptance: 1 Inf(0)\n--BODY--\n'
    hoa += "State: 0 [!0] 0 [0] 1\nState: 1 {0} [t] 1\n--END--\n"
    automaton = f'P=? [ HOA: {{"{write(tmp_path, "a.hoa", hoa)}"}} ]'
    for record in bridge.check(write(tmp_path, "m.pm", text), 'P=? [ F "a" ]', automaton, sensitivity="p"):
        assert record.sensitivity["p"]["lower"] <= 48 <= record.sensitivity["p"]["upper"] < 48.0001


def test_jani(tmp_path):
    def to(value, probability):
        return {"location": "l", "probability": {"exp": probability}, "assignments": [{"ref": "s", "value": value}]}

    edge = {
        "location": "l",
        "guard": {"exp": {"op": "=", "left": "s", "right": 0}},
        "destinations": [to(1, "q"), to(2, {"op": "-", "left": 1, "right": "q"})],
    }
    model = {
        "jani-version": 1,
        "type": "dtmc",
        "constants": [
            {"name": "p", "type": "real"},
            {"name": "q", "type": "real", "value": {"op": "*", "left": "p", "right": "p"}},
            {"name": "top", "type": "int", "value": 2},
        ],
        "variables": [
            {
                "name": "s",
                "type": {"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": "top"},
                "initial-value": 0,
            }
        ],
        "automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [edge]}],
        "system": {"elements": [{"automaton": "a"}]},
    }
    path = write(tmp_path, "m.jani", json.dumps(model))
    assert_derivatives(bridge.check(path, FIRST, constants="p=0.3", sensitivity="all")[0], p=Fraction(3, 5), q=1)
    assert bridge.check(path, FIRST, parameters="p")[0].function == "p^2"
    assert "top shapes the state space" in bridge.check(path, FIRST, constants="p=0.3", sensitivity="top")[0].error


@pytest.mark.parametrize("exact", [(), ("--exact",)])
def test_a_sweep_is_stored_resumed_and_drawn(tmp_path, exact):
    file, plot = tmp_path / "r.csv", tmp_path / "r.svg"
    command = "check", WALK, "-p", RICH, "--sensitivity", "all", "--csv", file, "--json", *exact
    first = uba(*command, "--const", "N=4,p=1/3").results
    both = uba(*command, "--const", "N=4,p=1/3:1/6:1/2", "--resume", "--plot", plot).results
    assert both[0]["sensitivity"] == first[0]["sensitivity"] and both[0]["engine"] is None
    assert [float(row["d/dp"]) for row in csv.DictReader(file.open())] == pytest.approx([1.44, 2])
    assert both[0]["sensitivity"]["p"].get("exact") == ("36/25" if exact else None) and "elasticity" in plot.read_text()


def test_bars(race, tmp_path):
    assert (
        uba(
            "check", race, "-p", FIRST, "-p", "P>0 [ F s=1 ]", "--sensitivity", "p,q", "--plot", tmp_path / "b.svg"
        ).status
        == 0
    )
    assert all(words in (tmp_path / "b.svg").read_text() for words in ("<!-- -0.6 -->", "no elasticities"))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sensitivity": "z"}, "no numeric constant z; it has: p, q"),
        ({"sensitivity": "p=1"}, "values go in --const"),
        ({"sensitivity": " "}, "needs the name"),
        ({"sensitivity": True}, "takes the names"),
        ({"sensitivity": "p", "engine": "explicit"}, "needs the compiled engine"),
        ({"sensitivity": "p", "method": "power"}, "not certified"),
        ({"sensitivity": "p", "parameters": "q"}, "either"),
        ({"parameters": "p=1:0"}, "going up"),
        ({"parameters": "p", "witnesses": 1}, "needs values"),
    ],
)
def test_bad_options(race, settings, words):
    with pytest.raises(InputError, match=words):
        bridge.check(race, FIRST, **settings)


def test_beside_a_host_and_under_a_time_limit(host, monkeypatch):
    monkeypatch.setenv("UBA_ENGINE", "symbolic")
    (record,) = bridge.compare(WALK, RICH, constants="N=4,p=1/3", sensitivity="p", host=host, timeout=60)
    assert_derivatives(record, p=Fraction(36, 25))
    assert record.agree


def test_derivatives_that_a_spreadsheet_has_saved_are_computed_again(tmp_path):
    file = tmp_path / "r.csv"
    command = "check", WALK, "-p", RICH, "--const", "N=4,p=1/3", "--sensitivity", "p", "--csv", file, "--json"
    (first,) = uba(*command).results
    file.write_text(file.read_text().replace("true", "TRUE").replace(str(first["sensitivity"]["p"]["lower"]), "1.5"))
    assert uba(*command, "--resume").results[0]["sensitivity"] == first["sensitivity"]

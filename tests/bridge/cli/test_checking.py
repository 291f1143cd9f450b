import csv
import json
import shutil
import sys

import pytest

from support import FIVE, NEXT_A, RICH, UBA, WALK, Enclosing, run, uba, write

ON_WALK = (WALK, "--const", FIVE)
TRAP = """dtmc module m x : [-24..24] init 0;
[] x=0 -> 0.7 : (x'=1) + 0.3 : (x'=-1);
[] x!=0 & x*x<24*24 -> 0.5 : (x'=x+(x>0?1:-1)) + 0.5 : (x'=0);
[] x*x=24*24 -> true;
endmodule"""


def test_json_has_the_documented_keys(host_name):
    (entry,) = uba("compare", *ON_WALK, "-pf", RICH, "--json", "--host", host_name).results
    assert (entry["property"], entry["constants"]) == (RICH, {"N": 5, "p": 1 / 3})
    assert entry["lower"] <= entry["value"] == pytest.approx(3 / 31) and entry["value"] <= entry["upper"]
    assert (entry["exact"], entry["range"], entry["error"], entry["model_states"]) == (None, None, None, 9)
    assert entry["product_states"] > 9 and "automaton_states" in entry
    assert entry["seconds"]["build"] > 0 and entry["seconds"]["check"] > 0
    assert (entry["host"]["name"], entry["host"]["error"]) == (host_name, None) and entry["host"]["seconds"] > 0
    assert entry["host"]["value"] == pytest.approx(3 / 31, rel=1e-4) and isinstance(entry["agree"], bool)
    (entry,) = uba("check", WALK, "-const", FIVE, "-p", RICH, "--json", "--exact").results
    assert entry["exact"] == "3/31" and "host" not in entry and "agree" not in entry


def test_text_output():
    done = uba("check", *ON_WALK, "-p", RICH, "-p", 'P>0.5 [ F "rich" ]', "-p", f"filter(print, {RICH}, coins=4)")
    assert (done.status, done.err) == (0, "")
    assert "Result: 0.0967741935484 (certified: " in done.out and "Result: false" in done.out
    assert "(coins=4,won=true): 0.483870967742" in done.out
    table = uba("compare", *ON_WALK, "-p", "P=? [F won]", "-p", 'E [ F "rich" ]').out
    assert "P=? [F won]" in table and "agree" in table


def test_one_failing_property_does_not_stop_the_others():
    done = uba("check", *ON_WALK, "-p", "P=? [ F ", "-p", 'P=? [ F "nope" ]', "-p", RICH, "--json")
    assert done.status == 2 and [entry["error"] is None for entry in done.results] == [False, False, True]
    assert done.err.count("error: ") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("nowhere.pm", "-p", RICH), "cannot read nowhere.pm: No such file"),
        ((*ON_WALK, "nowhere.props"), "cannot read nowhere.props"),
        (ON_WALK, "there is no property"),
        ((WALK, "--const", "N=5", "-p", RICH, "-p", RICH), "undefined constant p; use --const p="),
        ((WALK, "--const", "N=5.5,p=0.5", "-p", RICH), "N is of type int"),
        ((WALK, "--const", "N=5,p=0,5", "-p", RICH), "not a comma"),
        ((WALK, "--const", "N=5:1,p=0.5", "-p", RICH), "empty"),
        ((WALK, "--const", "N=1,p=0.5", "-p", RICH, "-p", RICH), "outside its range"),
        ((*ON_WALK, "--const", "M=1", "-p", RICH), "there is no undefined constant M"),
        ((*ON_WALK, "--const", "coins=5", "-p", "P=? [ F coins=5 ]"), "coins is no undefined constant"),
        ((*ON_WALK, "-p", "const int coins = 5; P=? [ F coins=5 ]"), "coins is defined both"),
        ((*ON_WALK, "-p", f'label "rich" = true; {RICH}'), '"rich" is defined both'),
        ((*ON_WALK, "-p", RICH, "--host", "nuxmv"), "unknown host"),
        ((*ON_WALK, "-p", RICH, "--precision", "0"), "precision"),
        ((*ON_WALK, "-p", RICH, "--timeout", "-1"), "positive"),
        ((*ON_WALK, "-p", RICH, "--translator", "tableu"), "cannot run the translator"),
        ((*ON_WALK, "-p", RICH, "--csv", "no/such/folder.csv"), "cannot write"),
        ((*ON_WALK, "-p", RICH, "--csv", WALK, "--overwrite"), "not an input"),
    ],
)
def test_bad_input_gets_one_message(arguments, message):
    done = uba("check", *arguments)
    assert (done.status, done.out) == (2, "")
    assert len(unindented(done.err)) == 1 and message in done.err, done.err


def unindented(text):
    """The lines of messages, without the quoted lines and carets under them."""
    return [line for line in text.splitlines() if not line.startswith(" ")]


def test_the_hosts_chatter_never_reaches_the_output(tmp_path, host_name):
    broken = write(tmp_path, "broken.pm", "dtmc module m x : bool; [] true -> (y'=true); endmodule")
    done = run(*UBA, "check", broken, "-p", "P=? [ F x ]", "--json", "--host", host_name)
    assert done.returncode == 2 and json.loads(done.stdout)["results"][0]["error"]
    assert len(unindented(done.stderr)) == 1


def test_a_disagreement_says_which_side_is_certified(tmp_path):
    """In doubles, 0.1 + 0.2 > 0.3."""
    command = "[] x=0 -> 0.1 : (x'=1) + 0.2 : (x'=2) + 0.7 : (x'=3);"
    file = write(tmp_path, "m.pm", f"dtmc module m x : [0..3]; {command} endmodule")
    done = uba("compare", file, "-p", "P>0.3 [ X x<3 ]")
    assert done.status == 1 and "DISAGREE" in done.out and "Storm gives true; ours is certified" in done.out


@pytest.mark.prism
def test_a_host_value_outside_the_bounds(tmp_path):
    done = uba(
        "compare",
        write(tmp_path, "trap.pm", TRAP),
        "-p",
        "P=? [ F x=24 ]",
        "--host",
        "prism",
        "--precision",
        "0.01",
        "--json",
    )
    assert done.status == 1 and done.results[0] == Enclosing(0.7)
    assert "outside our certified bounds" in done.results[0]["notes"][0]


def test_a_host_that_times_out_is_a_result(host_name):
    hard = "P=? [ G (won => (F (!won & (F<=24 coins=3)))) ]"
    done = uba("compare", *ON_WALK, "-p", hard, "-p", "P=? [ X won ]", "--timeout", 3, "--json", "--host", host_name)
    first, second = done.results
    assert (done.status, first["error"], first["agree"], second["agree"]) == (0, None, None, True)
    assert "time limit of 3 s" in first["host"]["error"]


def test_our_time_limit(host_name):
    arguments = ("-p", RICH, "-p", '"init"', "--timeout", 2, "--host", host_name, "--json")
    slow = f"{sys.executable} -c 'import time; time.sleep(60)'"
    done = uba("check", *ON_WALK, *arguments, "--translator", slow)
    assert done.status == 3 and "time limit" in done.results[0]["error"] and done.results[1]["value"] is True


def test_size_limits():
    done = uba(
        "check",
        *ON_WALK,
        "-p",
        "P=? [ G (won => (F<=40 !playing)) ]",
        "--max-product-states",
        20,
        "--translator",
        "tableau",
    )
    assert done.status == 3 and "--max-product-states" in done.err


def test_published_methods_are_marked():
    for method in ("power", "rank"):
        (entry,) = uba("check", *ON_WALK, "-p", 'P=? [ G F "rich" ]', "--method", method, "--json").results
        assert (entry["value"], entry["certified"], entry["lower"]) == (pytest.approx(3 / 31), False, None)
        assert (
            entry["counters"]["cut_size"] == 1
            and "positivity" in entry["seconds"]
            and "not certified" in entry["notes"][0]
        )


def test_exported_states_are_the_same_on_both_hosts(tmp_path, host_name):
    file = tmp_path / "states.csv"
    assert (
        uba("check", *ON_WALK, "-p", f'"r": {RICH}', "--export-states", file, "--host", host_name, "--exact").status
        == 0
    )
    rows = list(csv.DictReader(file.open()))
    assert [(row["coins"], row["won"]) for row in rows][:4] == [
        ("0", "false"),
        ("1", "false"),
        ("2", "false"),
        ("2", "true"),
    ]
    assert (
        all(float(row["value"]) == pytest.approx((2 ** int(row["coins"]) - 1) / 31) for row in rows) and len(rows) == 9
    )
    assert (rows[1]["property"], rows[1]["exact"]) == ("r", "1/31")


def test_explain_and_draw(tmp_path, host_name):
    file = tmp_path / ("product.svg" if shutil.which("dot") else "product.dot")
    done = uba("check", *ON_WALK, "-p", 'P=? [ G F "rich" ]', "--explain", "--draw", file, "--host", host_name)
    assert done.status == 0 and "ccepting" not in done.out
    lines = [line.strip() for line in done.out.splitlines()]
    for coins, holds in ((5, ['G F "rich"', 'F "rich"']), (0, ['F G !"rich"', 'G !"rich"'])):
        at = lines.index(f"From (coins={coins}, won=false), almost surely:")
        assert lines[at + 1 : at + 3] == holds
    assert all(each in file.read_text() for each in ("(coins=2, won=true)", "recurrent SCC 1", "F G !"))


@pytest.mark.spot
def test_ambiguous_automaton(tmp_path):
    file = write(
        tmp_path,
        "f.hoa",
        NEXT_A.replace("0 t", "1 Inf(0)").replace("[t] 1", "[t] 1 [t] 0").replace("[t] 2", "[t] 2 {0}"),
    )
    arguments = ("check", *ON_WALK, "-p", f'P=? [ HOA: {{"{file}", "a" <- "rich"}} ]', "--json")
    refused = uba(*arguments)
    assert refused.status == 2 and "({a})^ω has two accepting runs" in refused.err
    assert uba(*arguments, "--disambiguate").results[0] == Enclosing(3 / 31)

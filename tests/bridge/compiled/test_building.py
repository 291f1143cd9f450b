"""The compiled engine by hand-made cases: its errors, its limits, and all that works with it."""

import json
import math
import re
import sys
import time
from fractions import Fraction

import numpy as np
import pytest

import bridge
from bridge.compiled import building, columns, exploring, search
from compiled_models import built, valuations
from support import FIVE, RICH, UBA, WALK, Enclosing, enclosing_each, run, uba, write
from ubacore import InputError, LimitError, Limits
from ubacore.runtime import jit, memory

ENDLESS = "dtmc module m x : [0..2000000000]; y : [0..2000000000]; [] true -> 0.5:(x'=x+1) + 0.5:(y'=y+1); {} endmodule"


def check(folder, text, *properties, **settings):
    return bridge.check(write(folder, "m.pm", text), *properties, engine="compiled", **settings)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            "[] x=7 & y=2 -> (y'=y-3);",
            r"2:18: in state \(x=7, y=2\), this update gives y the value -1, which is out of",
        ),
        (
            "[] x=3 & y=4 -> x/4:true + 0.5:true;",
            r"2:1: in state \(x=3, y=4\), the probabilities .* sum to 1.25, not 1",
        ),
        ("[] x>5 -> 1/(8-x):true + 1-1/(8-x):true;", r"in state \(x=8, y=0\), .* is there a division by zero\?"),
        ("[] y=3 & mod(x, 3-y)=0 -> true;", r"2:10: in state \(x=0, y=3\), the divisor of mod is not positive"),
        ("[] pow(x, 20)<0 -> true;", r"2:4: in state \(x=9, y=0\), this integer overflows 64 bits"),
        ("[] y=1 -> (y'=mod(x*4000000000000*1000000, 7));", r"in state \(x=3, y=1\), this integer overflows 64 bits"),
        ("[] floor(pow(10.0, y))<0 -> true;", r"2:4: in state \(x=0, y=19\), this integer overflows 64 bits"),
    ],
)
def test_an_error_is_reported_at_the_first_state_of_an_endless_model(command, message):
    with pytest.raises(InputError, match=message):
        built(ENDLESS.format(f"\n{command}\n"))


@pytest.mark.parametrize("update", ["x+5", "pow(x+3, 60)"])
@pytest.mark.parametrize("commands", ["", "[a] x=2 -> 3:true;"])
def test_a_faulty_command_is_an_error_only_where_its_partners_are_ready(update, commands):
    text = f"""ctmc module m x : [0..3]; [] x<2 -> 2:(x'=x+1); [a] x=1 -> 2:(x'={update}); {commands} endmodule
               module n b : bool; [a] b -> 3:true; [a] b & x=0 -> 4:true; [] READY -> (b'=true); endmodule"""
    assert built(text.replace("READY", "x=2")).size == 4
    with pytest.raises(InputError, match=r"in state \(x=1, b=true\)"):
        built(text.replace("READY", "x=1"))


def test_large_integers_are_exact_in_the_model_and_in_properties(tmp_path):
    odd = "mod(pow(3, x), 2)=1"  # Doubles take every number above 2^53 for even.
    text = f"dtmc module m x : [0..39]; [] {odd} & x<39 -> 0.75:(x'=x+1) + 0.25:true; endmodule"
    steps, count = check(tmp_path, text, "P=? [ F<=39 x=39 ]", "filter(count, pow(3, x)+1 > pow(3, x))")
    assert [steps, count] == enclosing_each([Fraction(3, 4) ** 39, 40])


@pytest.mark.parametrize(
    "command", ["[] mod(pow(3, x), 2)=1 -> (x'=min(x+1, N));", "[] true -> (x'=min(x+mod(pow(3, x), 2), N));"]
)
def test_storm_is_not_certified_where_it_meets_such_an_integer(command, tmp_path):
    model = write(tmp_path, "m.pm", f"dtmc const N; module m x : [0..39]; {command} endmodule")
    small, large = bridge.check(model, "P=? [ F x=N ]", constants={"N": [30, 39]})
    assert (small.value, small.certified, large.certified) == (1, True, False) and "large integer" in large.notes[-1]


def test_a_property_has_exact_integers_on_a_host_too(host, tmp_path):
    model = write(tmp_path, "m.pm", "dtmc module m x : [0..39]; [] x<39 -> (x'=x+1); endmodule")
    assert bridge.check(model, "filter(count, pow(3, x)+1 > pow(3, x))", host=host)[0] == Enclosing(40)


def test_a_power_in_a_rate_may_be_too_large_for_an_integer(tmp_path):
    text = "ctmc module m x : [0..91] init 90; [] x=90 -> pow(3, x):(x'=0) + 1:(x'=91); endmodule"
    assert check(tmp_path, text, "P=? [ F x=91 ]")[0] == Enclosing(Fraction(1, 3**90 + 1))


def test_rates_beyond_doubles_are_never_certified(tmp_path):
    text = (
        "ctmc module m x : [0..2]; [a] x=0 -> R:(x'=1) + 3*R:(x'=2); endmodule module n [a] true -> R:true; endmodule"
    )
    small, large = (check(tmp_path, text.replace("R", rate), "P=? [ F x=1 ]")[0] for rate in ("1e-200", "1e200"))
    assert not small.certified and "too small for doubles" in small.notes[-1] and "too large for doubles" in large.error
    assert check(tmp_path, text.replace("R", "1e-200"), "P=? [ F x=1 ]", exact=True)[0].exact == "1/4"


def test_states_of_many_words(tmp_path):
    """A token passes forty variables of forty bits, and is lost at each with probability 1/8."""
    lines = [f"v{i} : [-5..1000000000000] init {10**12 if i == 0 else -5};" for i in range(40)]
    lines += [f"[] v{i}>0 -> 7/8:(v{i + 1}'=v{i}-1)&(v{i}'=-5) + 1/8:(v{i}'=-{i % 5});" for i in range(39)]
    (record,) = check(tmp_path, f"dtmc module m {' '.join(lines)} endmodule", f"P=? [ F v39={10**12 - 39} ]")
    assert record == Enclosing(Fraction(7, 8) ** 39) and record.model_states == 79


def coins(count):
    modules = [
        f"module m{i} c{i} : [0..2]; [go] true -> 1/3:(c{i}'=2) + 2/3:(c{i}'=mod(c{i}+1, 3)); endmodule"
        for i in range(count)
    ]
    return "dtmc " + " ".join(modules)


def test_long_rows_are_sorted_and_merged_whatever_the_room(monkeypatch):
    roomy = built(coins(7)).space
    single = np.array([[0, 2 / 3, 1 / 3], [0, 0, 1], [2 / 3, 0, 1 / 3]])
    states = np.array(valuations(roomy.variables))
    matrix = built(coins(7)).chain().to_matrix().toarray()
    expected = math.prod(single[np.ix_(column, column)] for column in states.T)
    assert np.allclose(matrix, expected, rtol=1e-13, atol=0)
    assert all((np.diff(row) > 0).all() for row in np.split(roomy.target, roomy.ptr[1:-1]))
    monkeypatch.setattr(exploring, "_FIRST_STATES", 1)
    monkeypatch.setattr(exploring, "_FIRST_EDGES", 1)
    monkeypatch.setattr(building, "_WORTH_OPTIMISING", 0)
    cramped = built(coins(7)).space
    assert all(np.array_equal(getattr(roomy, each), getattr(cramped, each)) for each in ("ptr", "target", "weights"))


def test_a_state_with_more_successors_than_a_batch():
    model = built(coins(12).replace("true ->", "c0=0 ->"))
    assert model.size == 2**12 + 1 and model.space.weights[:4096].max() == pytest.approx((2 / 3) ** 12)


def test_a_state_with_too_many_successors_is_refused():
    coins = "".join(f"module m{i} x{i}:bool; [toss] true -> 0.5:(x{i}'=true) + 0.5:true; endmodule " for i in range(40))
    with pytest.raises(LimitError, match="synchronise in over 16,777,216 ways"):
        built("dtmc " + coins)


def test_the_search_means_the_same_in_the_interpreter(monkeypatch):
    compiled = built(coins(4)).space
    for kernel in (search.search, search.enter):
        monkeypatch.setattr(kernel, "_compiled", None)
        monkeypatch.setattr(kernel, "_was_looked_for", True)
    monkeypatch.setattr(jit, "_TINY_WORK", np.inf)
    monkeypatch.setattr(jit.runtime, "patience", jit.Patience(np.inf, np.inf))
    interpreted = built(coins(4)).space
    assert np.array_equal(compiled.target, interpreted.target) and np.array_equal(compiled.weights, interpreted.weights)


def test_thousands_of_commands_are_compiled_in_a_child(tmp_path, monkeypatch, own_process):
    monkeypatch.setattr(building, "_LONG_TEXT", 1000)
    lines = [f"[] s={s} -> 1/3:(s'={s + 1}) + 2/3:(s'={s - 1});" for s in range(1, 600)]
    (record,) = check(tmp_path, f"dtmc module m s : [0..600] init 599; {' '.join(lines)} endmodule", "P=? [ F s=600 ]")
    assert record == Enclosing(Fraction(2**599 - 1, 2**600 - 1))


def test_no_text_of_the_model_reaches_the_code(monkeypatch):
    texts, parsed = [], building.linking.parsed
    monkeypatch.setattr(building.linking, "parsed", lambda text: texts.append(text) or parsed(text))
    monkeypatch.setattr(columns, "_WORTH_COMPILING", 0)
    model = built("""dtmc const qzq1=2; formula qzq2=qzq3<qzq1; module qzq4 qzq3 : [0..2];
        [qzq5] qzq2 -> (qzq3'=qzq3+1);
                     endmodule module qzq6 [qzq5] true -> true; endmodule label "qzq7" = qzq2;""")
    assert model.values(model.label_definitions["qzq7"], np.arange(3)).tolist() == [True, True, False]
    assert sum("define i64" in text for text in texts) == 2 and not any("qzq" in text for text in texts)


def test_limits(tmp_path, monkeypatch, own_process):
    start = time.monotonic()
    (slow,) = check(
        tmp_path, ENDLESS.format(""), "P=? [ F x=9 ]", build_timeout=0.2, limits=Limits(product_states=10**9)
    )
    assert (
        slow.status == 3 and "not built within the time limit of 0.2 s" in slow.error and time.monotonic() < start + 30
    )
    (large,) = check(tmp_path, ENDLESS.format(""), "P=? [ F x=9 ]", limits=Limits(product_states=5000))
    assert large.status == 3 and "--max-product-states" in large.error
    monkeypatch.setattr(memory, "_free_bytes", lambda: 2**26)
    (full,) = check(tmp_path, ENDLESS.format(""), "P=? [ F x=9 ]")
    assert full.status == 3 and "could not be built: out of memory" in full.error


def test_it_imports_neither_storm_nor_numba(tmp_path):
    model = write(tmp_path, "m.pm", coins(7))
    command = (
        "-m",
        "bridge",
        "check",
        model,
        "-p",
        "P=? [ G F c0=1 ]",
        "--engine",
        "compiled",
        "--cache",
        tmp_path / "c",
    )
    done = run(sys.executable, "-X", "importtime", *command)
    assert done.returncode == 0 and not re.search(r"\| +(stormpy|numba|scipy|py4j)$", done.stderr, re.MULTILINE)


@pytest.mark.parametrize("exact", [False, True])
def test_witnesses_exports_and_the_cache_are_those_of_the_host(exact, tmp_path):
    results = {}
    for turn, engine in enumerate(("explicit", "compiled", "compiled")):
        files = [tmp_path / f"{turn}.csv", tmp_path / f"{turn}.tra"]
        flags = "--export-states", files[0], "--export-conditioned", files[1], "--cache", tmp_path / "cache"
        done = uba(
            "check",
            WALK,
            "--const",
            FIVE,
            "-p",
            RICH,
            "--json",
            "--witness",
            2,
            "--engine",
            engine,
            *flags,
            *["--exact"] * exact,
        )
        (result,) = done.results
        assert (result, result["engine"], result["cached"]) == (Enclosing(Fraction(3, 31)), engine, turn == 2)
        rows = [line.split(",")[:5] for line in files[0].read_text().splitlines()]
        paths = [[path["states"] for path in side] for side in result["witnesses"].values()]
        results[turn] = result["exact"], [row[:4] for row in rows], paths, files[1].read_text().split("\n")[0]
    assert results[0] == results[1] == results[2]


def test_a_sweep_resumes_the_rows_of_another_engine(tmp_path):
    command = "check", WALK, "-p", RICH, "--csv", tmp_path / "rows.csv", "--json"
    assert uba(*command, "--const", "N=4:5,p=1/3").status == 0
    done = run(*UBA, *command, "--const", "N=4:8,p=1/3", "--resume", "--engine", "compiled", "--jobs", 2)
    results = json.loads(done.stdout)["results"]
    assert results == enclosing_each([Fraction(3, 2**n - 1) for n in range(4, 9)])
    assert [each["engine"] for each in results] == [None] * 2 + ["compiled"] * 3


def test_the_variable_is_a_preference_and_the_option_is_not(tmp_path, monkeypatch):
    listed = write(tmp_path, "m.tra", "3 4\n0 1 0.25\n0 2 0.75\n1 1 1\n2 2 1\n")
    write(tmp_path, "m.lab", '0="init" 1="rich"\n0: 0\n1: 1\n')
    assert "lists its states" in bridge.check(listed, RICH, engine="compiled")[0].error
    for preferred in ("compiled", "symbolic"):
        monkeypatch.setenv("UBA_ENGINE", preferred)
        (record,) = bridge.check(listed, RICH)
        assert (record, record.engine) == (Enclosing(0.25), "explicit")
        records = bridge.check(WALK, RICH, "filter(count, playing)", constants=FIVE)
        assert [each.engine for each in records] == [preferred, preferred.replace("symbolic", "explicit")]
        assert bridge.check(WALK, RICH, constants=FIVE, engine="explicit")[0].engine == "explicit"
    assert bridge.check(WALK, RICH, constants=FIVE, witnesses=1)[0].engine == "explicit"
    monkeypatch.setenv("UBA_ENGINE", "fast")
    with pytest.raises(InputError, match="unknown engine 'fast' in UBA_ENGINE"):
        bridge.check(WALK, RICH, constants=FIVE)

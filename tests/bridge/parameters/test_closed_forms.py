"""``--param`` as users meet it."""

import csv

import pytest

import bridge
from support import RICH, ROOT, WALK, uba, write

COIN = """dtmc const double p; const double q = 0.5; const double unused;
module m s : [0..2]; [] s=0 -> p*q : (s'=1) + (1-p)*q : (s'=2) + 1-q : true; [] s>0 -> true; endmodule
rewards s=0 : 1; endrewards"""


def answers(folder, *texts, model=COIN, parameters="p,q,unused"):
    return bridge.check(write(folder, "m.pm", model), texts, parameters=parameters)


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("P=? [ F s=1 ]", "p"),
        ("P=? [ G s!=1 ]", "1 - p"),
        ("R=? [ F s>0 ] / 2", "1/(2*q)"),
        ("R=? [ F s=1 ]", "Infinity"),
        ("P=? [ F s>0 ]", "1"),
        ("P=? [ X s=1 || X s!=2 ]", "p*q/(p*q - q + 1)"),
        ("-(P=? [ X s=1 ]^2)", "-1*p^2*q^2"),
        ("filter(avg, P=? [ F s=1 ])", "(p + 1)/3"),
        ("filter(max, P=? [ F s=1 ] - p, s>0)", "1 - p"),
        ("P=? [ X P>0 [ F s=1 ] ]", "p*q - q + 1"),
        ("P>=1 [ F s>0 ] & E [ G s=0 ] & filter(exists, s=2)", True),
        ("P=? [ F s=1 ] + P=? [ F s=2 ] < 1", False),
    ],
)
def test_results(tmp_path, text, result):
    (record,) = answers(tmp_path, text)
    assert (record.value, record.function) == ((result, None) if isinstance(result, bool) else (None, result)), (
        record.error
    )
    assert record.certified and "p*q > 0" in record.notes[-1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("P>0.5 [ F s=1 ]", "depends on the parameters"),
        ("P=? [ F P>0.5 [ F s=1 ] ]", "depends on the parameters"),
        ("R=? [ I=2 ]", "bound on time"),
        ("P=? [ F s>p ]", "p stands in a comparison"),
        ("pow(p, 0.5)", "no rational function"),
        ("P=? [ F s=1 || G s=0 ]", "probability 0"),
        ("1 / (P=? [ F s=1 ] - p)", "division by zero"),
    ],
)
def test_what_has_no_closed_form(tmp_path, text, words):
    refused, answered = answers(tmp_path, text, "P=? [ F s=1 ]")
    assert words in refused.error and answered.function == "p"


@pytest.mark.parametrize(
    ("weights", "parameters", "result"),
    [
        (("p-0.7", "1.7-p"), "p", "(10*p - 7)/10"),
        (("p-500", "501-p"), "p=500:501", "p - 500"),
        (("p-500", "501-p"), "p", "give their range"),
        (("p", "0.5"), "p", "sum to"),
        (("p/1000000+0.5", "0.5"), "p", "write one as 1 minus the others"),
    ],
)
def test_values_at_which_the_model_is_a_chain_are_found(tmp_path, weights, parameters, result):
    model = "dtmc const double p; module m s : [0..2]; [] s=0 -> {} : (s'=1) + {} : (s'=2); endmodule".format(*weights)
    (record,) = answers(tmp_path, "P=? [ F s=1 ]", model=model, parameters=parameters)
    assert record.function == result or result in record.error


def test_prisms_switch_a_sweep_and_its_file(tmp_path):
    command = "check", WALK, "-pf", RICH, "-param", "p=0:1", "--csv", tmp_path / "f.csv"
    assert "Result: p^2/(2*p^2 - 2*p + 1)" in uba(*command, "-const", "N=4").out
    entries = uba(*command, "-const", "N=3:4", "--resume", "--json").results
    assert [(each["value"], each["function"]) for each in entries] == [
        (None, "p/(p^2 - p + 1)"),
        (None, "p^2/(2*p^2 - 2*p + 1)"),
    ]
    assert [row["function"] for row in csv.DictReader((tmp_path / "f.csv").open())] == [
        each["function"] for each in entries
    ]
    assert "give only one" in uba(*command, "-const", "N=4,p=0.5", "--overwrite").err
    assert "N shapes the state space" in uba("check", WALK, "-p", RICH, "--param", "N,p").err


def test_swelling_terms_stop_at_the_limit():
    model, question = ROOT / "case-studies/brp/brp.pm", "P=? [ outcome=0 U outcome=1 ]"
    done = uba(
        "check",
        model,
        "--const",
        "N=16,MAX=5",
        "-p",
        question,
        "--param",
        "FRAME_LOSS,ACK_LOSS",
        "--max-function-terms",
        500,
    )
    assert done.status == 3 and "--max-function-terms" in done.err and "--sensitivity" in done.err

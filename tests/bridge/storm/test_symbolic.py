"""``--engine symbolic``, against closed forms and a plain search."""

import itertools
from fractions import Fraction

import pytest

import bridge
from support import FIVE, WALK, Enclosing, uba, write
from untidy.meaning import Meaning
from untidy.models import Model

RARE = """dtmc module m s:[0..5];
[] s=0 -> 0.5:(s'=1) + 0.5:(s'=2);
[] s=1 -> {p}:(s'=3) + 1-{p}:(s'=4);
[] s=2 -> 2*{p}:(s'=3) + 1-2*{p}:(s'=4);
[] s>2 -> true; endmodule"""
CLOSE = """dtmc module m s:[0..4];
[] s=0 -> 0.5:(s'=1) + 0.5:(s'=2);
[] s=1 -> 1-{p}-{p}:true + {p}:(s'=3) + {p}:(s'=4);
[] s=2 -> 1-{p}-3*{p}:true + {p}:(s'=3) + 3*{p}:(s'=4);
[] s>2 -> true; endmodule"""


def symbolic(model, *texts, **settings):
    return bridge.check(model, *texts, engine="symbolic", **settings)


def coins(folder, count):
    copies = "".join(f"module m{index} = m [x=x{index}] endmodule\n" for index in range(1, count))
    return write(
        folder, "m.pm", "dtmc module m x:bool; [] true -> 0.25:(x'=true) + 0.75:(x'=false); endmodule\n" + copies
    )


def test_nested_ltl_on_billions_of_states(tmp_path):
    done = uba("check", coins(tmp_path, 32), "-p", "P=? [ !x1 U (x & X x1) ]", "--engine", "symbolic", "--json")
    (entry,) = done.results
    assert (entry["model_states"], entry["quotient_states"]) == (2**32, 4)
    (explicit,) = bridge.check(coins(tmp_path, 2), "P=? [ !x1 U (x & X x1) ]")
    assert 0.1 < explicit.value < 0.9 and entry["value"] == pytest.approx(explicit.value)
    assert not entry["certified"] and "decision diagrams" in entry["notes"][0]


def test_more_states_than_storm_can_count(tmp_path):
    (record,) = symbolic(coins(tmp_path, 64), "P=? [ X x63 ]")
    assert (record.value, record.model_states, record.quotient_states) == (pytest.approx(1 / 256), None, 2)


def test_exact_results_are_certified():
    (record,) = symbolic(WALK, 'P=? [ F G "rich" ]', constants=FIVE, exact=True)
    assert (record.exact, record.certified) == ("3/31", True)


@pytest.mark.parametrize("p", ["1e-12", "1e-18", "1e-60"])
def test_rare_events_are_neither_merged_nor_dropped(p, tmp_path):
    (rare,) = symbolic(write(tmp_path, "m.pm", RARE.format(p=p)), "P=? [ F s=3 ]")
    (close,) = symbolic(write(tmp_path, "m.pm", CLOSE.format(p=p)), "P=? [ F s=3 ]")
    assert (rare.value, close.value) == (pytest.approx(1.5 * float(p), rel=1e-9, abs=0), pytest.approx(3 / 8))


def test_an_update_out_of_range_is_an_error(tmp_path):
    model = write(
        tmp_path, "m.pm", "dtmc module m b:bool; x:[0..2]; [] true -> 0.5:(x'=x+1) + 0.5:(b'=true); endmodule"
    )
    (record,) = symbolic(model, "P=? [ F x=1 ]")
    assert record.status == 2 and "in state (b=false, x=2), this update gives x the value 3" in record.error


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["-p", 'filter(avg, P=? [ F "rich" ])'], "must tell states apart"),
        (["-p", "coins"], "has no value in the quotient"),
        (["-p", 'P=? [ F "rich" ]', "--explain"], "must tell the model's states apart"),
        (["-p", 'P=? [ F "rich" ]', "--export-states", "unwritten.csv"], "must tell the model's states apart"),
        pytest.param(["-p", 'P=? [ F "rich" ]', "--host", "prism"], "needs --host storm", marks=pytest.mark.prism),
    ],
)
def test_what_a_quotient_cannot_give(arguments, reason):
    done = uba("check", WALK, "--const", FIVE, "--engine", "symbolic", *arguments)
    assert done.status == 2 and reason in done.err


def test_full_tables_are_made_larger(own_process, monkeypatch):
    from bridge.storm import symbolic as module

    monkeypatch.setattr(module, "_FIRST_MIB", 1)
    (record,) = symbolic(WALK, 'P=? [ F "rich" ]', constants="N=300,p=0.5")
    assert record == Enclosing(2 / 300)


@pytest.mark.parametrize("exact", [False, True])
def test_untidy_models(exact, request, tmp_path):
    for seed in range(request.config.getoption("--models") // (8 if exact else 2)):
        model = Model(seed, logs=not exact)
        meaning, third = Meaning(model, Fraction if exact else float), model.condition(2)
        values = meaning.values_by_state(third)
        values = dict(list(values.items())[:4]) if exact and model.continuous_time else values
        texts = [f'filter(range, {text}, "init")' for text in values]
        records = symbolic(write(tmp_path, "m.pm", model.text), *texts, exact=exact)
        for record, (text, each) in zip(records, values.items(), strict=True):
            assert (record.error, record.model_states) == (None, len(meaning.states)), (seed, text)
            initial = each[: meaning.starts]
            assert record.range == pytest.approx([initial.min(), initial.max()], rel=1e-5, abs=1e-7), (seed, text)


def test_modules_that_write_different_global_variables(tmp_path):
    updates = ["(x'=!x)", "(g'=mod(g+1,3)) & (x'=!x)", "(h'=!h)", "(g'=0) & (h'=x)"]
    for first, second, third in list(itertools.product(updates, repeat=3))[::5]:
        modules = [
            f"module m{n} x{n}:bool; [] g!={n} -> 0.3:{update.replace('x', f'x{n}')} + 0.7:(x{n}'=false); endmodule"
            for n, update in enumerate((first, second, third))
        ]
        model = write(tmp_path, "m.pm", "\n".join(["dtmc global g:[0..2]; global h:bool;", *modules]))
        text = "P=? [ X X X (h | g=1 | x1) ]"
        (ours,), (explicit,) = symbolic(model, text), bridge.check(model, text)
        assert (ours.model_states, ours.value) == (explicit.model_states, pytest.approx(explicit.value)), modules


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("guard", "rate", "target"),
    [("true", "a/(a+b)", "s=2"), ("true", "1/a", "s=2"), ("a/b<1", "1", "s=2"), ("true", "1", "s=2 & a/b=0")],
)
def test_poles_are_refused(guard, rate, target, exact, tmp_path):
    """Decision diagrams take 0/0 for 0."""
    text = f"""ctmc module m a:[0..1]; b:[0..1]; s:[0..2];
    [] s=0 & {guard} -> {rate}:(s'=1); [] s=0 -> 1:(s'=2); [] s=1 -> 1:(a'=1) & (b'=1); endmodule"""
    (record,) = symbolic(write(tmp_path, "m.sm", text), f"P=? [ F {target} ]", exact=exact)
    assert record.status == 2 and "a=0, b=0" in record.error

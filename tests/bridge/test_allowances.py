"""Each allowance for rounding, on input that needs it. Without the allowance, the bounds would miss the exact value."""

import math
from fractions import Fraction

import numpy as np
import pytest

import bridge
from bridge.building.supervisor import BuildSettings, Supervisor
from bridge.compiled import building
from bridge.compiled.family import Family
from bridge.evaluation.numbers import Numbers, calculate, total
from bridge.expressions.columns import evaluate
from bridge.expressions.intervals import Interval
from bridge.expressions.operators import Op
from bridge.expressions.trees import node
from bridge.host import Needs
from bridge.hosts import HostChoice
from bridge.language.canonical import Canonical
from bridge.language.instance import ProgramInstance
from bridge.language.overlaps import Overlaps
from bridge.language.parser import parse_program
from bridge.language.ranges import Ranges
from bridge.language.rounding import Rounding
from bridge.language.writing import StormWriter
from bridge.models.bound import BoundModel
from bridge.models.opened import Opened
from bridge.models.source import ModelSource
from bridge.sweeps.resaved import mend
from support import Enclosing, uba, write
from ubacore import embedding

DOUBLES = np.random.default_rng(0).random((2, 200))
STATES = np.arange(200)


def exactly(doubles):
    return np.array([Fraction(each) for each in doubles.tolist()], object)


def assert_within(numbers, truth):
    assert (exactly(numbers.bounds.lower) <= truth).all() and (truth <= exactly(numbers.bounds.upper)).all()


def points(doubles):
    return Numbers(doubles, Interval(doubles, doubles))


def instance_of(text):
    return ProgramInstance(parse_program("m.pm", text), {}, exact=False)


def test_fractions_and_columns():
    thirds = exactly(DOUBLES[0]) / 3
    assert_within(Numbers.of_fractions(thirds), thirds)
    assert_within(Numbers.of_column(DOUBLES[0] / 3, exact=False), thirds)


@pytest.mark.parametrize(
    ("symbol", "operation"), [(Op.ADD, np.add), (Op.MULTIPLY, np.multiply), (Op.DIVIDE, np.true_divide)]
)
def test_arithmetic_on_results(symbol, operation):
    assert_within(calculate(node(symbol, 1, 1), list(map(points, DOUBLES)), STATES), operation(*map(exactly, DOUBLES)))


def test_a_mean_of_results():
    assert_within(total(points(DOUBLES[0]), 200), exactly(DOUBLES[0]).sum() / 200)


@pytest.mark.parametrize("divisor", [3, 7])
def test_printed_bounds(divisor, tmp_path):
    model = write(tmp_path, "m.pm", "dtmc module m x : bool; endmodule")
    bounds = uba("check", model, "-p", f"2/{divisor}").out.partition("certified: ")[2].partition(")")[0]
    lower, upper = map(Fraction, bounds.split(" to "))
    assert lower < Fraction(2, divisor) < upper


@pytest.mark.parametrize(
    "text",
    ["0.1", "x/7", "x*0.7*0.7*0.7*0.7", "0.7*x + 0.3", "x/3 - 0.3", "pow(0.7, x)", "pow(x/97, 30)", "max(x/7, 0.1)"],
)
def test_the_error_of_an_expression(text):
    instance = instance_of(f"dtmc formula f = {text}; module m x : [1..200]; endmodule")
    written = instance.definition("f")
    accurate = Rounding(Ranges(instance.variables)).accurate(written)
    computed = evaluate(accurate.expr, lambda _: STATES + 1, STATES, exact=False)
    worst = abs(exactly(computed) / evaluate(written, lambda _: STATES + 1, STATES, exact=True) - 1).max()
    assert 0 < worst <= accurate.error * 2.0**-52


def test_a_rate_that_the_host_computes_badly(host, tmp_path):
    """The base is off by half a bit, and the power by hundreds."""
    text = "ctmc module m x : [0..2]; [] x=0 -> pow(1.001+x, 1000):(x'=1) + 100:(x'=2); endmodule"
    rate = Fraction("1.001") ** 1000
    assert bridge.check(write(tmp_path, "m.sm", text), "P=? [ X x=1 ]", host=host)[0] == Enclosing(rate / (rate + 100))


def test_a_time_and_a_reward_that_the_host_computes_badly(host, tmp_path):
    text = """ctmc module m x : [0..2]; [] x=0 -> {}:(x'=1); [] x=1 -> 100:(x'=0); endmodule
    rewards true : {}; endrewards"""
    power, truth = "pow(1.001+x, 1000)", Fraction("1.001") ** 1000
    timed, rewarded = write(tmp_path, "t.sm", text.format(power, 1)), write(tmp_path, "r.sm", text.format(1, power))
    assert list(bridge.check(timed, "S=? [ x=1 ]", host=host)) == [Enclosing(truth / (truth + 100))]
    rewarded.write_text(rewarded.read_text().replace("true :", "x=0 :"))
    assert list(bridge.check(rewarded, "R=? [ F x=1 ]", host=host)) == [Enclosing(truth)]


def test_many_branches_to_one_state(host, tmp_path):
    """Each is lost when it is added to the first."""
    tiny = "[] x=0 -> pow(2.0, -54):(x'=1);" * 3000
    text = f"ctmc module m x : [0..2]; [] x=0 -> 1:(x'=1); {tiny} [] x=0 -> 100:(x'=2); endmodule"
    rate = 1 + Fraction(3000, 2**54)
    assert bridge.check(write(tmp_path, "m.sm", text), "P=? [ X x=1 ]", host=host)[0] == Enclosing(rate / (rate + 100))


def test_many_items_of_a_reward(host, tmp_path):
    text = f"dtmc module m x : bool; [] !x -> (x'=true); endmodule rewards !x : 1; {'!x : 5e-17;' * 3000} endrewards"
    assert bridge.check(write(tmp_path, "m.pm", text), "R=? [ F x ]", host=host)[0] == Enclosing(
        1 + 3000 * Fraction("5e-17")
    )


def test_the_time_of_a_visit(own_process, monkeypatch, tmp_path):
    durations, long_run = [], embedding.long_run_with
    monkeypatch.setattr(embedding, "long_run_with", lambda *a: durations.append(a[2]) or long_run(*a))
    text = "ctmc module m x : [0..1]; [] x=0 -> pow(1.001+x, 1000):(x'=1); endmodule"
    bridge.check(write(tmp_path, "m.sm", text), "S=? [ x=1 ]")
    write(tmp_path, "m.lab", '0="init"\n0: 0\n')
    bridge.check(write(tmp_path, "m.tra", "# Transitions (CTMC)\n2 3\n0 0 0.5\n0 1 2.5\n1 0 1"), 'S=? [ "init" ]')
    for duration, exit_rate in zip(durations, [Fraction("1.001") ** 1000, 3], strict=True):
        assert 0 < abs(Fraction(duration.of_states[0]) * exit_rate - 1) <= duration.error


def test_the_reward_of_an_action_is_weighted_by_its_rate():
    text = "ctmc module m x : [0..1]; [a] x=0 -> pow(1.001+x, 1000):(x'=1); endmodule rewards [a] true : 1; endrewards"
    canonical = Canonical(instance_of(text), StormWriter)
    (rate,) = evaluate(canonical.rate_of("a"), lambda _: STATES[:1], STATES[:1], exact=False)
    assert 0 < abs(Fraction(rate) / Fraction("1.001") ** 1000 - 1) <= canonical.reward_error(0)


@pytest.mark.parametrize("divisor", range(3, 12, 2))
def test_the_range_of_an_expression(divisor):
    instance = instance_of(f"dtmc formula f = x/{divisor}; module m x : [1..2]; endmodule")
    low, high = Ranges(instance.variables).of(instance.definition("f"))
    assert low <= Fraction(1, divisor) and Fraction(2, divisor) <= high


def test_bounds_that_a_spreadsheet_has_rounded():
    for shown in (f"{each:.12f}" for each in DOUBLES[0]):
        row = dict.fromkeys(("value", "lower", "upper"), shown) | {"certified": "TRUE", "error": "", "exact": ""}
        row |= {"range_min": "", "range_max": ""}
        assert mend([row], ";", 1e-6) == 0
        unit = Fraction(1, 10**12)
        assert float(row["lower"]) <= Fraction(shown) - unit and Fraction(shown) + unit <= float(row["upper"])


def coins(count, update):
    modules = (
        f"module m{n} x{n} : [0..9]; [go] true -> {update.replace('x', f'x{n}')}; endmodule" for n in range(count)
    )
    return "dtmc " + " ".join(modules)


@pytest.mark.parametrize(
    ("text", "choices", "merged"),
    [
        (coins(30, "0.5:(x'=0) + 0.5:(x'=1)"), 1, 1),
        (coins(6, "0.5:(x'=0) + 0.5:(x'=min(x, 1))"), 1, 64),
        ("dtmc module m x : [0..9]; [] x<3 -> true; [] x>=3 -> true; [] x=5 -> true; endmodule", 2, 2),
        ("dtmc module m x : [0..9]; [] x<9 -> 0.5:(x'=x+1) + 0.5:(x'=x-0); endmodule", 1, 1),
    ],
)
def test_the_terms_that_a_host_adds_up(text, choices, merged):
    instance = instance_of(text)
    overlaps = Overlaps(instance.modules, Ranges(instance.variables))
    assert (overlaps.most_choices, overlaps.most_merged_branches) == (choices, merged)


def test_too_many_terms_are_not_certified():
    canonical = Canonical(instance_of(coins(30, "0.5:(x'=0) + 0.5:(x'=min(x, 1))")), StormWriter)
    assert canonical.has_too_many_terms and math.isfinite(canonical.entry_error)


POWER, TRUE_POWER = "pow(1.001+x, 1000)", Fraction("1.001") ** 1000


def test_a_time_with_a_rate_that_the_host_computes_badly(own_process, monkeypatch, tmp_path):
    rates, check = [], embedding.check_with
    monkeypatch.setattr(embedding, "check_with", lambda *a: rates.append(a[0].rates) or check(*a))
    bridge.check(
        write(tmp_path, "m.sm", f"ctmc module m x : [0..1]; [] x=0 -> {POWER}:(x'=1); endmodule"), "P=? [ F<=1 x=1 ]"
    )
    assert 0 < abs(Fraction(rates[0].exit[0]) / TRUE_POWER - 1) <= rates[0].error


def test_a_reward_at_a_step_that_the_host_computes_badly(tmp_path):
    model = write(
        tmp_path, "m.pm", f"dtmc module m x : [0..1]; [] true -> true; endmodule rewards true : {POWER}; endrewards"
    )
    assert bridge.check(model, "R=? [ I=0 ]")[0] == Enclosing(TRUE_POWER)


def test_a_chain_that_is_unfolded_by_its_rewards(own_process, monkeypatch, tmp_path):
    found, total = [], embedding.total_with
    monkeypatch.setattr(embedding, "total_with", lambda *a: found.append(a) or total(*a))
    text = f"""dtmc module m x : [0..3]; [] x=0 -> {POWER}/100:(x'=1) + 1-{POWER}/100:(x'=2); [a] x=1 -> (x'=3);
    [b] x=1 -> (x'=3); [c] x=1 -> (x'=3); [d] x=2 -> (x'=3); [e] x=2 -> (x'=3); endmodule
    rewards "r" [a] true : 1; [d] true : 1e-400; endrewards rewards "time" true : 1; endrewards"""
    bridge.check(write(tmp_path, "m.pm", text), 'R{"r"}=? [ C{"time"}<=2 ]')
    chain, rewards, (start,), _ = found[0]
    probability = chain.probability[chain.ptr[start] : chain.ptr[start + 1]].min()
    assert 0 < abs(Fraction(probability) / (TRUE_POWER / 100) - 1) <= chain.entry_error
    assert 0 < abs(3 * Fraction(rewards.of_states.max()) - 1) <= rewards.error
    assert np.count_nonzero(rewards.of_states) == 2


def test_exact_rewards_that_are_rounded_for_a_time(own_process, monkeypatch, tmp_path):
    found, in_time = [], embedding.in_time_with
    monkeypatch.setattr(embedding, "in_time_with", lambda *a: found.append(a[1]) or in_time(*a))
    text = "ctmc module m x : [0..1]; [] x=0 -> 1:(x'=1); endmodule rewards x=0 : 1/3; endrewards"
    assert bridge.check(write(tmp_path, "m.sm", text), "R>0.1 [ I=1 ]", exact=True, engine="compiled")[0].value is True
    assert 0 < abs(3 * Fraction(found[0].of_states.max()) - 1) <= found[0].error


def test_the_weights_of_a_later_point_of_a_sweep():
    """Each state has one rate, whose many factors are each rounded."""
    factors = "*".join(f"(x+f+{k})/(x+{k}.7)" for k in range(1, 30))
    text = f"ctmc const double f; module m x : [0..999]; [] true -> {factors} : (x'=mod(x+1, 1000)); endmodule"
    source, options = ModelSource("m.sm", "prism", text), embedding.Options()
    first, later = (BoundModel(source, {"f": Fraction(each, 3)}, options) for each in (1, 2))
    space = building.build(HostChoice().open(), first, Needs(), Supervisor(BuildSettings(), first, str)).model.space
    space = Family(first, Opened(source, first.constants, options, ["f"]), space).space_of(later)
    truth = [math.prod((x + Fraction(2, 3) + k) / (x + k + Fraction(7, 10)) for k in range(1, 30)) for x in range(1000)]
    assert 2 * embedding.EPSILON < abs(exactly(space.exit_rates) / truth - 1).max() <= space.extras["error"]

"""Storm's spellings of bounds, against a sum over all paths."""

from fractions import Fraction
from itertools import pairwise

import pytest

import bridge
from support import Enclosing, write

MODEL = """dtmc
module m
  x : [0..2];
  time : [0..1];
  [try] x=0 -> 1/4:(x'=1) + 1/2:(x'=2) + 1/4:(time'=1);
  [back] x>0 -> 1/3:(x'=0) + 2/3:(x'=3-x);
endmodule
label "one" = x=1;
rewards "cost" [try] true : 2; [back] true : 3; endrewards
rewards "wear" [try] true : 1; x=2 : 2; x=1 : 1; endrewards
"""
STEPS = {0: {1: Fraction(1, 4), 2: Fraction(1, 2), 0: Fraction(1, 4)}} | {
    x: {0: Fraction(1, 3), 3 - x: Fraction(2, 3)} for x in (1, 2)
}
COST, WEAR = [2, 3, 3], [1, 1, 2]


def paths(length=7):
    """Each with its probability. At each position it has x, and the steps, the cost and the wear so far."""
    found = [(Fraction(1), [(0, 0, 0, 0)])]
    for _ in range(length):
        found = [
            (p * q, [*path, (y, steps + 1, cost + COST[x], wear + WEAR[x])])
            for p, path in found
            for x, steps, cost, wear in path[-1:]
            for y, q in STEPS[x].items()
        ]
    return found


@pytest.mark.parametrize(
    ("bounds", "within"),
    [
        ('{"cost"}<=6,{"wear"}<=3', lambda steps, cost, wear: cost <= 6 and wear <= 3),
        (' rew{"cost"}<=9, steps<=2', lambda steps, cost, wear: cost <= 9 and steps <= 2),
        ('rew{"cost"}<8', lambda steps, cost, wear: cost < 8),
        ('^{rew{"cost"}<=11,rew{"wear"}<=3}', lambda steps, cost, wear: cost <= 11 and wear <= 3),
        ("{<=2}", lambda steps, cost, wear: steps <= 2),
        (" time<=2", lambda steps, cost, wear: steps <= 2),
        (" steps[2,4]", lambda steps, cost, wear: 2 <= steps <= 4),
        (">=2,<=3", lambda steps, cost, wear: 2 <= steps <= 3),
        ('{"cost"}>=4,{"cost"}<8', lambda steps, cost, wear: 4 <= cost < 8),
        ('{"cost"}[4,9]', lambda steps, cost, wear: 4 <= cost <= 9),
        ('{"cost"}=5', lambda steps, cost, wear: cost == 5),
        ('{"wear"}>2,<=5', lambda steps, cost, wear: wear > 2 and steps <= 5),
    ],
)
def test_eventually_and_always(bounds, within, host, tmp_path):
    truth = sum(p for p, path in paths() if any(x == 1 and within(*rest) for x, *rest in path))
    texts = f'P=? [ F{bounds} "one" ]', f'P=? [ G{bounds} !"one" ]'
    assert 0 < truth < 1
    records = bridge.check(write(tmp_path, "m.pm", MODEL), *texts, host=host)
    assert list(records) == [Enclosing(truth), Enclosing(1 - truth)] and all(each.certified for each in records)
    (exactly,) = bridge.compare(tmp_path / "m.pm", texts[0], exact=True, engine="compiled")
    assert exactly.exact == str(truth) and exactly.agree is not False


@pytest.mark.parametrize(
    ("measure", "weight"),
    [
        ('C{"wear"}<=3', lambda steps, wear: wear <= 3),
        ('C rew{"wear"}<=4,steps<=3', lambda steps, wear: wear <= 4 and steps <= 3),
        ("Csteps<=2", lambda steps, wear: steps <= 2),
        ("C<3", lambda steps, wear: steps < 3),
        ("C<=3 discount=1/4", lambda steps, wear: Fraction(1, 4) ** (steps - 1) * (steps <= 3)),
    ],
)
def test_cumulative_rewards(measure, weight, tmp_path):
    truth = sum(
        p * COST[before[0]] * weight(steps, wear)
        for p, path in paths()
        for before, (_, steps, _, wear) in pairwise(path)
    )
    assert bridge.check(write(tmp_path, "m.pm", MODEL), f'R{{"cost"}}=? [ {measure} ]')[0] == Enclosing(truth)


def test_a_variable_may_be_called_time(tmp_path):
    assert bridge.check(write(tmp_path, "m.pm", MODEL), "P=? [ X time=1 ]", "P=? [ F time=1 & x=0 ]")[0] == Enclosing(
        0.25
    )


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('multi(Pmax=? [F "one"], P>0.5 [F x=0])', "multi-objective"),
        ('multilex(Pmax=? [F "one"], Pmax=? [F x=0])', "multi-objective"),
        ('quantile(min k, P>0.5 [F<=k "one"])', "quantiles"),
        ('<<1>> P=? [F "one"]', "not supported"),
        ('R{"cost"}=? [ C>=2 ]', "only upper bounds"),
        ('R{"cost"}=? [ Cdiscount=1 ]', "between 0 and 1"),
    ],
)
def test_the_rest_is_refused_by_name(text, reason, tmp_path):
    (record,) = bridge.check(write(tmp_path, "m.pm", MODEL), text)
    assert record.status == 2 and reason in record.error


def test_too_many_totals_are_refused_at_once(tmp_path):
    (record,) = bridge.check(write(tmp_path, "m.pm", MODEL), 'P=? [ F{"cost"}<=1e12 "one" ]')
    assert record.status == 3 and "--max-automaton-states" in record.error

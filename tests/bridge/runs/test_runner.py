"""The points of a curve share their steps."""

import math

import pytest

import bridge
from support import Enclosing, write

MODEL = """ctmc
module m
  down : bool;
  [] !down -> 2:(down'=true);
  [] down -> 6:(down'=false);
endmodule
rewards down : 1; endrewards
"""


def down_at(time):
    return -math.expm1(-8 * time) / 4


CURVES = {
    "P=? [ F<=t down ]": lambda t: -math.expm1(-2 * t),
    "P=? [ G[t,t+1] !down ]": lambda t: (1 - down_at(t)) * math.exp(-2),
    "P=? [ F<=t down || F=t !down ]": lambda t: 1 - math.exp(-2 * t) / (1 - down_at(t)),
    "R=? [ I=t ]": down_at,
    "R=? [ C<=t ]": lambda t: t / 4 - down_at(t) / 8,
}


@pytest.mark.parametrize("times", [[k / 8 for k in range(1, 41)], [5, 0.125, 3, 0.5]])
def test_a_curve_costs_one_pass(times, tmp_path):
    model = write(tmp_path, "m.sm", MODEL)
    records, last = (bridge.check(model, *CURVES, constants={"t": each}) for each in (times, 5))
    for index, (truth, alone) in enumerate(zip(CURVES.values(), last, strict=True)):
        curve = records[index :: len(CURVES)]
        assert list(curve) == [Enclosing(truth(each), 1e-13) for each in times]
        assert sum(each.counters.get("steps", 0) for each in curve) <= 1.2 * alone.counters["steps"]


def test_what_changes_with_the_constant_is_not_shared(tmp_path):
    texts = "P=? [ F<=1 down & t>1 ]", "P=? [ G[1,t] !down ]"
    records = bridge.check(write(tmp_path, "m.sm", MODEL), *texts, constants={"t": [1, 2, 3]})
    truths = [each for t in (1, 2, 3) for each in ((t > 1) * -math.expm1(-2), (1 - down_at(1)) * math.exp(2 - 2 * t))]
    assert list(records) == [Enclosing(each, 1e-13) for each in truths]

"""``init … endinit``: against trying every valuation, and on ranges where that would never end."""

import itertools
from fractions import Fraction

import pytest

from bridge.compiled import initial
from compiled_models import built, valuations
from ubacore import InputError, LimitError
from untidy.models import Model

WIDE = "[-1000000000..1000000000]"


def initial_states(variables, condition, exact=False):
    declarations = " ".join(f"{name} : {kind};" for name, kind in variables.items())
    return valuations(
        built(f"dtmc module m {declarations} [] true -> true; endmodule init {condition} endinit", exact).variables
    )


@pytest.mark.parametrize("exact", [False, True])
def test_random_conditions(exact, request, monkeypatch):
    monkeypatch.setattr(initial, "_FEW", 1)
    for seed in range(request.config.getoption("--models")):
        model = Model(seed, logs=not exact)
        if not model.initial:
            continue
        names, condition = sorted(each.name for each in model.variables), model.condition(3)
        values = [each.values for each in sorted(model.variables, key=lambda each: each.name)]
        scopes = (
            (s, model.scope(dict(zip(names, s, strict=True)), Fraction if exact else float))
            for s in itertools.product(*values)
        )
        expected = [state for state, scope in scopes if condition.value(scope)]
        text = model.text.replace(model.initial.text + " endinit", f"{condition.text} endinit")
        if text != model.text and expected:
            ours = built(text, exact)
            assert sorted(valuations(ours.variables)[: len(ours.initial_states)]) == sorted(expected), seed


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("x+y=3 & x>=0 & y>=0", [(0, 3), (1, 2), (2, 1), (3, 0)]),
        ("x*x+y*y=25 & x>y", [(-3, -4), (0, -5), (3, -4), (4, -3), (4, 3), (5, 0)]),
        ("(x=5 & y=-7) | (x=999999999 & y=x+1)", [(5, -7), (999999999, 10**9)]),
        ("mod(x, 700000000)=1 & y=x", [(each, each) for each in (-699999999, 1, 700000001)]),
        ("x/3=4.0 & (y>0 ? y=x : y=-2*x)", [(12, -24), (12, 12)]),
        ("x-y=2 & x+y=1000000", [(500001, 499999)]),
        ("max(x, -x, y, -y)<1", [(0, 0)]),
    ],
)
def test_a_narrow_condition_on_wide_ranges(condition, expected):
    assert initial_states({"x": WIDE, "y": WIDE}, condition) == expected


def test_many_states_and_many_variables():
    booleans = {f"b{index:02}": "bool" for index in range(15)}
    assert initial_states(booleans, " | ".join(booleans)) == list(itertools.product((False, True), repeat=15))[1:]
    counters = {f"x{index:02}": "[0..1000000]" for index in range(30)}
    assert len(initial_states(counters, " + ".join(counters) + " = 2")) == 30 * 31 // 2


def test_what_cannot_be_listed_is_refused(monkeypatch):
    with pytest.raises(InputError, match="no initial state"):
        initial_states({"x": WIDE, "y": WIDE}, "x*x=2")
    with pytest.raises(LimitError, match="number of initial states exceeds"):
        initial_states({"x": WIDE, "y": WIDE}, "x>y")
    with pytest.raises(InputError, match=r"divisor of mod is not positive in state \(x=0\)"):
        initial_states({"x": "[0..3]"}, "mod(7, x)=1")
    monkeypatch.setattr(initial, "_MOST_WORK", 10**6)
    with pytest.raises(LimitError, match="cannot be listed"):
        initial_states({"x": WIDE}, "mod(x, 2)=mod(x+1, 2)")

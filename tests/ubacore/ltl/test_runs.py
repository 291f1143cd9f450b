import random
from fractions import Fraction

import ubacore
from oracle import assert_encloses, random_case, random_formula
from ubacore.ltl import runs

COIN = ubacore.Chain([[0.5, 0.5], [0.5, 0.5]], {"a": [1, 0], "b": [0, 1]})
STEPS = ["X @", "X !@", "L & (X @)", "R | (X @)", "R | (L & (X @))", "R & (L | (X @))", "L & R & (X @)"]


def nested(step, base, length):
    for _ in range(length):
        base = "(" + step.replace("@", base) + ")"
    return base


def test_runs_of_next_against_storm(monkeypatch, cases):
    monkeypatch.setattr(runs, "_SHORTEST", 2)
    fractional = 0
    for seed in range(2 * cases):
        rng = random.Random(seed)
        left, right, other = (random_formula(rng, rng.randint(0, 1), bounds=False)[1] for _ in range(3))
        formula = rng.choice((left, right, other))
        for _ in range(rng.randint(1, 2)):
            formula = nested(rng.choice(STEPS).replace("L", left).replace("R", right), formula, rng.randint(1, 3))
        formula = rng.choice(("@", '"a" U @', f"{left} & @", '(!"b") U ("c" & @)')).replace("@", formula)
        case = random_case(rng)
        truth = case.storm_values(formula)
        assert_encloses(ubacore.check(case.chain(float), formula, states="all"), truth, note=(seed, formula))
        fractional += any(0 < each < 1 for each in truth)
    assert fractional > cases / 2


def test_a_long_run_of_next_has_the_value_of_its_bound():
    result = ubacore.check(COIN, f"a U (b & {nested('b & X @', 'a', 200)})")
    assert_encloses(result, [Fraction(1, 2**200)])

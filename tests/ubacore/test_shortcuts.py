"""What spares the tableau its splits, and the automaton its product."""

import random
from collections import Counter
from fractions import Fraction

import pytest

import ubacore
from oracle import assert_encloses, random_case, random_formula, small_formula
from ubacore.ltl import runs
from ubacore.products import abstraction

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


@pytest.mark.parametrize("delayed", ["F=40 b", "X " * 40 + "b"])
def test_doubling_is_refused_with_its_operator(delayed):
    limits = ubacore.Limits(product_states=100_000)
    with pytest.raises(ubacore.LimitError, match=r"grows 2.0-fold with each of the 40 steps of F=40 b") as error:
        ubacore.check(COIN, f"G (a => {delayed})", translator="tableau", limits=limits)
    assert "raise" not in str(error.value)


def test_growth_that_is_no_doubling_is_not_refused():
    """Runs stay in `a` for a while and then in `b`, so each step adds one node."""
    chain = ubacore.Chain([[0.5, 0.5], [0, 1]], {"a": [1, 0], "b": [0, 1]})
    result = ubacore.check(chain, "F (a & F=300 a)", translator="tableau", limits=ubacore.Limits(product_states=400))
    assert_encloses(result, [Fraction(1, 2**300)])


@pytest.mark.spot
def test_verdicts_from_the_letters_against_storm(monkeypatch, cases):
    monkeypatch.setattr(abstraction, "LEAST_AUTOMATON", 0)
    monkeypatch.setattr(abstraction, "LEAST_STATES_PER_LETTER", 0)
    seen = Counter()

    def counted(*arguments):
        verdict = abstraction.verdict_by_letters(*arguments)
        seen[verdict and verdict[0]] += 1
        return verdict

    monkeypatch.setattr("ubacore.routes.pipeline.verdict_by_letters", counted)
    for seed in range(2 * cases):
        rng = random.Random(seed)
        case, (formula, plain) = random_case(rng, largest=10), small_formula(rng)
        state = rng.randrange(len(case.rows))
        result = ubacore.check(case.chain(float), formula, states=[state], translator="spot")
        assert_encloses(result, [case.storm_values(plain)[state]], note=(seed, formula))
    assert min(seen[True], seen[False], seen[None]) > cases / 10

import random
from collections import Counter

import pytest

import ubacore
from oracle import assert_encloses, random_case, small_formula
from ubacore.products import abstraction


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

"""Witnesses, against the enumeration of all paths."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import ubacore
from brute_force import Monitor
from oracle import TRANSLATORS, chain_of


@pytest.mark.parametrize("search", ["shortest", "guided"])
def test_against_enumeration(search, cases, monkeypatch):
    if search == "guided":
        monkeypatch.setattr("ubacore.products.live.Live.deterministic", lambda *_: None)
        monkeypatch.setattr("ubacore.tableau.forwards._of_subsets", lambda *_: None)
    settings = [*({"translator": each} for each in TRANSLATORS), {"reduce": False}]
    full = 0
    for seed in range(cases // 2):
        rng = random.Random(seed)
        monitor, count = Monitor.random(rng, rare=seed % 4 == 0), rng.randint(1, 6)
        case = monitor.case
        truth = {side: monitor.best_paths(side, count) for side in (True, False)}
        full += all(each and len(each) == count for each in truth.values())
        for options in [*settings, {"exact": True}, *[{"method": "rank"}] * (seed % 4 > 0)]:
            found = ubacore.check(case.chain(), monitor.text, witnesses=count, **options).witnesses
            for side, paths in ((True, found.satisfying), (False, found.violating)):
                note = seed, monitor.text, options, side
                assert len({path.states for path in paths}) == len(paths), note
                for path in paths:
                    exact = math.prod(case.rows[s][t] for s, t in itertools.pairwise(path.states))
                    assert path.states[0] == 0 and monitor.is_decided_by(path.states) is side, note
                    assert path.probability == pytest.approx(exact, rel=1e-12, abs=0), note
                    assert path.exact == (exact if "exact" in options else None), note
                if truth[side] is not None:
                    assert [path.probability for path in paths] == pytest.approx(truth[side], rel=1e-9, abs=0), note
    assert full > cases / 10


def test_a_probability_below_the_doubles_has_its_path():
    step = np.arange(500)
    chain = chain_of(np.tile(step, 2), np.append(step + 1, np.full(500, 501)), np.repeat([0.1, 0.9], 500), [500])
    found = ubacore.check(chain, "F goal", witnesses=2).witnesses
    (path,) = found.satisfying
    assert (path.states, path.probability) == (tuple(range(501)), 0)
    assert path.log10_probability == pytest.approx(-500)
    assert [each.states for each in found.violating] == [(0, 501), (0, 1, 501)]


def test_a_loop_of_probability_almost_1_is_not_for_free():
    tiny = Fraction(1, 10**30)
    rows = {(0, 0): 1 - tiny, (0, 1): tiny, (1, 1): 1 - 3 * tiny, (1, 2): tiny, (1, 3): 2 * tiny, (2, 2): 1, (3, 3): 1}
    found = ubacore.check(ubacore.Chain(rows, {"goal": [0, 0, 1, 0]}), "F goal", witnesses=3).witnesses
    assert found.satisfying[0].states == (0, 1, 2)


def test_many_equally_probable_paths():
    """Each of 2**60 paths is as good as any other."""
    state = np.arange(120)
    target = np.append(state // 2 * 2 + 2, state // 2 * 2 + 3)
    chain = chain_of(np.tile(state, 2), target, np.full(240, 0.5), [120])
    paths = ubacore.check(chain, "F goal", witnesses=50).witnesses.satisfying
    assert len({path.states for path in paths}) == 50 and {path.probability for path in paths} == {2.0**-60}


def test_an_outer_step_bound_and_several_initial_states():
    chain = ubacore.Chain([[0.75, 0.25], [0, 1]], {"goal": [False, True]}, initial=[0.875, 0.125])
    found = ubacore.check(chain, "F<=5 goal", witnesses=3).witnesses
    expected = [((0, 1), 7 / 32), ((0, 0, 1), 21 / 128), ((1,), 1 / 8)]
    assert [(path.states, path.probability) for path in found.satisfying] == expected
    assert [path.states for path in found.violating] == [(0,) * 6]
    assert ubacore.check(chain, "F<=9 false", witnesses=1).witnesses.satisfying == ()

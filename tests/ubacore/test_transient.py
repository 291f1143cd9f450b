"""Questions about time, against matrix exponentials in ball arithmetic, fractions and closed forms."""

import logging
import math
import random
from fractions import Fraction
from functools import partial

import flint
import numpy as np
import pytest
from scipy import sparse, stats

import ubacore
from oracle import random_case
from support import Enclosing
from timed_oracle import Ctmc, evolved, narrow, probabilities, random_formula, rational
from ubacore import Chain, InputError, LimitError, Limits, PrecisionError
from ubacore.runtime import threads
from ubacore.transient import expectation, series


def assert_encloses(result, truths, seed):
    for state, value, lower, upper in zip(result.states, result.values, result.lowers, result.uppers, strict=True):
        low, high = truths[state]
        assert Fraction(lower) <= high and low <= Fraction(upper), (seed, state)
        assert value > 0 or low <= 0, (seed, state)


def with_each_method(ask, truths, seed, monkeypatch):
    """As it is, which must be precise until doubles end; and by the series alone, in short strides from one state."""
    try:
        assert_encloses(ask(states="all"), truths, seed)
    except PrecisionError as error:
        assert_encloses(found := error.result, truths, seed)
        assert (found.uppers - found.lowers <= 1e-6 * np.maximum(found.lowers, 1e-270)).all(), seed
    with monkeypatch.context() as patch:
        patch.setattr(expectation, "MOST_SQUARED", 0)
        patch.setattr(series, "_LEAST_WORK", 1)
        try:
            assert_encloses(ask(precision=(1e-2, 1e-6)[seed % 3 > 0], limits=Limits(step_bound=20_000)), truths, seed)
        except PrecisionError as error:
            assert_encloses(error.result, truths, seed)
        except LimitError as error:
            assert "--max-step-bound" in str(error)


def test_random_formulas(cases, monkeypatch):
    for seed in range(cases):
        ctmc = Ctmc(rng := random.Random(seed), is_hard=seed % 2)
        pattern, leaves = random_formula(rng, ctmc)
        ask = partial(ubacore.check, ctmc.chain(), pattern.format(*(each.text() for each in leaves)))
        with_each_method(ask, probabilities(ctmc, pattern, leaves), seed, monkeypatch)


def test_random_rewards_in_continuous_time(cases, monkeypatch):
    for seed in range(cases):
        ctmc = Ctmc(rng := random.Random(seed), is_hard=seed % 2)
        in_states, time = [rng.choice((0, 0, 0.1, 7, 1e-12, 3e9)) for _ in range(ctmc.size)], ctmc.times[1]
        if seed % 4 < 2:
            on_jumps = {pair: rng.choice((0, 0, 0, 2.5)) for pair in ctmc.entries()}
            per_time = [
                Fraction(in_states[s]) + sum(rate * Fraction(on_jumps[s, t]) for t, rate in row.items())
                for s, row in enumerate(ctmc.rates)
            ]
            truths = narrow(partial(evolved, ctmc.rates, time, [0] * ctmc.size, per_time))
            ask = partial(ubacore.cumulative_reward, ctmc.chain(), in_states, time, transition_rewards=on_jumps)
        else:
            truths = narrow(partial(evolved, ctmc.rates, time, [flint.arb(rational(each)) for each in in_states]))
            ask = partial(ubacore.instant_reward, ctmc.chain(), in_states, time)
        with_each_method(ask, truths, seed, monkeypatch)


def test_random_rewards_by_steps(cases, monkeypatch):
    monkeypatch.setattr(series, "_LEAST_WORK", 1)
    for seed in range(cases):
        case = random_case(rng := random.Random(seed), rare=seed % 2)
        rewards = [Fraction(rng.choice((0, 0, 0, 1, 70)), 3) for _ in case.rows]
        now, total, steps = rewards, [0] * len(rewards), rng.choice((0, 1, 2, 3, 8, 9 if seed % 2 else 100))
        for _ in range(steps):
            total = [x + y for x, y in zip(total, now, strict=True)]
            now = [sum(p * now[target] for target, p in row.items()) for row in case.rows]
        for question, truths in ((ubacore.instant_reward, now), (ubacore.cumulative_reward, total)):
            assert question(case.chain(), rewards, steps, states="all", exact=True).exacts == tuple(truths), seed
            result = question(case.chain(), rewards, steps, states="all", precision=rng.choice((1e-2, 1e-6)))
            assert_encloses(result, [(each, each) for each in truths], seed)
            assert (result.values == 0).tolist() == [each == 0 for each in truths], seed


def counting(size, rate=1.0, **labels):
    """A Poisson process, up to that many arrivals."""
    labels = {name: np.arange(size + 1) >= least for name, least in labels.items()}
    return Chain.from_rates(sparse.diags_array([np.full(size, rate)], offsets=[1]), labels)


@pytest.mark.parametrize(("arrivals", "time"), [(3, 0.5), (100, 1), (2000, 1000), (2000, 2100)])
def test_a_rare_event_keeps_its_digits(arrivals, time):
    chain = counting(arrivals, done=arrivals)
    assert ubacore.check(chain, f"F<={time} done") == Enclosing(stats.poisson.sf(arrivals - 1, time), 1e-10)
    assert ubacore.check(chain, f"G<={time} !done") == Enclosing(stats.poisson.cdf(arrivals - 1, time), 1e-10)


def test_states_that_are_not_yet_reached_take_no_work(monkeypatch):
    sizes, lay_out = [], series.Matrix
    monkeypatch.setattr(series, "Matrix", lambda flow, kept: sizes.append(kept.sum()) or lay_out(flow, kept))
    chain = counting(100_000, far=150)
    assert ubacore.instant_reward(chain, np.arange(chain.size), 20) == Enclosing(20)
    assert ubacore.instant_reward(chain, chain.label("far"), 20) == Enclosing(stats.poisson.sf(149, 20), 1e-10)
    assert len(sizes) > 2 and max(sizes) < 1000


def ring(size, leak):
    """Each state fails at the rate `leak`. Paths go round the ring or back to its start."""
    states = np.arange(size)
    source, target = np.tile(states, 3), np.concatenate(((states + 1) % size, states * 0, states * 0 + size))
    matrix = sparse.coo_array((np.repeat([3, 1, leak], size), (source, target)), shape=(size + 1, size + 1))
    return Chain.from_rates(matrix, {"failed": np.arange(size + 1) == size, "start": np.arange(size + 1) == 0})


def test_a_long_horizon_stops_early_with_a_proof():
    chain = ring(1000, 1e-6)
    for text, truth in (("F<=3e5 failed", -math.expm1(-0.3)), ("F=3e5 start", math.exp(-0.3) / 4)):
        result = ubacore.check(chain, text)
        assert result == Enclosing(truth, 1e-12) and result.statistics.counters["steps"] < 10_000
    mixed = ubacore.cumulative_reward(ring(1000, 0), chain.label("start"), 1e15)
    assert mixed == Enclosing(1e15 / 4, 1e-12) and mixed.statistics.counters["steps"] < 10_000


def test_too_many_steps_are_refused_with_the_estimate(caplog):
    with caplog.at_level(logging.INFO, "ubacore"), pytest.raises(LimitError, match=r"about 4.1e\+12 .*step-bound"):
        ubacore.check(ring(1000, 1e-12), "F<=1e12 failed", limits=Limits(step_bound=5000))
    assert "of about 4,125," in caplog.text
    with pytest.raises(LimitError, match="too long"):
        ubacore.check(ring(3, 1), "F<=1e999 failed")


def test_a_small_stiff_chain_is_squared():
    result = ubacore.check(ring(20, 1e-12), "F<=1e12 failed")
    assert result == Enclosing(-math.expm1(-1), 1e-12) and "squaring" in result.statistics.solvers


def test_threads_change_nothing(monkeypatch):
    chain, found = ring(20_000, 0.01), []
    for count in (1, 3):
        monkeypatch.setattr(threads, "available", lambda count=count: count)
        found.append(ubacore.check(chain, "F[1,9] start", states="all").lowers)
    assert np.array_equal(*found) and 0.5 < found[0][5] < 1


def test_zero_and_one_are_exact():
    chain = counting(2, some=1, both=2)
    values = {"F>=5 some": 1, "G<=9 (both => some)": 1, "!some U<=9 both": 0, "F<0 true": 0}
    assert {text: ubacore.check(chain, text, exact=True).exact for text in values} == values
    assert 1 - 1e-9 < ubacore.check(chain, "F<=1e3 some").value < 1
    assert [ubacore.check(chain, f"some U{bound} !some").value for bound in (">=0", ">0")] == [1, 0]


def test_untimed_formulas_under_a_bound():
    chain = Chain.from_rates([[1, 2, 1], [0, 0, 0], [0, 0, 0]], {"a": [1, 1, 0]})
    stay = math.exp(-3 * 0.5)
    assert ubacore.check(chain, "F<=0.5 G a") == Enclosing(Fraction(2, 3))
    assert ubacore.check(chain, "F=0.5 (a & X !a)") == Enclosing(stay / 4, 1e-14)
    assert ubacore.check(chain, "a W<=0.5 false") == Enclosing(stay + (1 - stay) * 2 / 3, 1e-14)


def test_a_generator_matrix_and_the_untimed_questions():
    chain = Chain.from_rates(np.array([[-2, 2], [6, -6]]), {"down": [False, True]})
    assert ubacore.long_run_reward(chain, chain.label("down"), exact=True).exact == Fraction(1, 4)
    assert ubacore.expected_reward(chain, 3, "F down") == Enclosing(1.5)
    assert ubacore.cumulative_reward(chain, [0, 1]).value == math.inf
    assert ubacore.cumulative_reward(counting(3, 4.0), [1, 1, 1, 0], exact=True).exact == Fraction(3, 4)
    assert ubacore.instant_reward(chain, [0.25, 1], 0, exact=True).exact == Fraction(1, 4)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda chain: ubacore.check(chain, "G F<=2 a"), "under another temporal operator"),
        (lambda chain: ubacore.check(chain, "F<=1 F<=2 a"), "under another temporal operator"),
        (lambda chain: ubacore.check(chain, "F<=2 a", exact=True), "not rational"),
        (lambda chain: ubacore.check(chain, "F<=2 a", witnesses=1), "no witness"),
        (lambda chain: ubacore.conditioned(chain, "F<=2 a"), "no conditioned chain"),
        (lambda chain: ubacore.expected_reward(chain, 1, "F<=2 a"), "no reward"),
        (lambda chain: ubacore.instant_reward(chain, 1, 2, exact=True), "not rational"),
        (lambda chain: ubacore.instant_reward(chain, 1, -2), "0 or more"),
        (lambda chain: ubacore.instant_reward(chain, 1, math.nan), "0 or more"),
        (lambda chain: ubacore.instant_reward(Chain([[1]]), 1, 0.5), "whole number"),
        (lambda chain: Chain.from_rates([[0, -1], [1, 0]]), "a rate of state 0 is negative"),
        (lambda chain: Chain.from_rates([[0, 1], [math.inf, 0]]), "a rate of state 1"),
    ],
)
def test_bad_input(ask, message):
    with pytest.raises(InputError, match=message):
        ask(counting(2, a=2))

"""Each allowance for rounding in questions about time, on input that needs it."""

# ruff: noqa: SLF001

import math
from fractions import Fraction
from functools import partial

import flint
import numpy as np
import pytest

import ubacore
from support import Enclosing
from timed_oracle import evolved, narrow, rational
from ubacore import Chain, LimitError, Limits
from ubacore.chains.ending import Ending
from ubacore.embedding import Memo, Options, Rates, Rewards, Statistics, check_with, in_time_with, total_with
from ubacore.ltl.parser import parse_ltl
from ubacore.products.product import Edges
from ubacore.rewards import horizon as timed_rewards
from ubacore.solvers.bounds import Bounds
from ubacore.transient import expectation, formulas, series
from ubacore.transient.flow import Flow
from ubacore.transient.horizons import Fixed, Poisson
from ubacore.transient.matrix import Matrix
from ubacore.transient.squaring import Squaring

OFF = 2.0**-30
"""The relative error of the chains that a host has computed badly."""
COARSE = Options(precision=1e-2)


def not_known():
    raise LimitError("there is no exact model")


def rounded(rows, of_entries, of_exits):
    """These rates, with the first of each row too large and the others too small, or with all too large."""
    ptr, targets = np.cumsum([0, *map(len, rows)]), [target for row in rows for target in row]
    weights = [rate * (1 + of_entries * (1 - 2 * bool(at))) for row in rows for at, rate in enumerate(row.values())]
    chain = Chain.from_rows(ptr, targets, weights, rates=True, entry_error=of_entries)
    chain.rates = Rates(np.array([sum(row.values()) * (1 + of_exits) for row in rows], float), of_exits, not_known)
    return chain.with_labels({"end": np.arange(len(rows)) == len(rows) - 1})


def assert_within(lower, upper, ends):
    assert Fraction(float(lower)) <= ends[0] and ends[1] <= Fraction(float(upper))


def flow_of(chain):
    numbers = np.arange(len(chain.successor), dtype=np.int32)
    edges = Edges(numbers[: chain.size], chain.ptr, chain.successor, numbers)
    return Flow(chain, edges, np.ones(chain.size, bool), numbers[:1])


@pytest.mark.parametrize("errors", [(OFF, 0), (0, OFF)])
@pytest.mark.parametrize("method", ["strict", "drifting", "squaring"])
@pytest.mark.parametrize(
    ("rows", "text", "time"),
    [
        ([{0: 5, 1: 1}, {1: 1}], "G<=200 !end", 200),
        ([{0: 5, 1: 1}, {1: 1}], "F<=1/1000 end", Fraction(1, 1000)),
        ([*({s: 5, s + 1: 1} for s in range(40)), {40: 1}], "F<=1/1000 end", Fraction(1, 1000)),
    ],
)
def test_rates_that_a_host_has_rounded(rows, text, time, errors, method, monkeypatch):
    if method == "squaring":
        monkeypatch.setattr(series.Series, "enclosure", lambda *_: None)
    else:
        monkeypatch.setattr(expectation, "MOST_SQUARED", 0)
        monkeypatch.setattr(series, "_CHEAP_DIGITS", 1e-12)
        chosen = series.Series._accuracy
        precision = {"strict": math.inf, "drifting": 1e-2}[method]
        monkeypatch.setattr(series.Series, "_accuracy", lambda self, horizon, _: chosen(self, horizon, precision))
    chain = rounded(rows, *errors)
    result = check_with(chain, parse_ltl(text, True), chain.initial_states, COARSE)
    at_the_end = [int(each == text.startswith("F")) for each in chain.label("end")]
    assert_within(result.lower, result.upper, narrow(partial(evolved, rows, time, at_the_end))[0])


def test_an_early_stop_with_rounded_rates(monkeypatch):
    monkeypatch.setattr(expectation, "MOST_SQUARED", 0)
    rows = [{1: 1000, 2: Fraction(1, 64)}, {0: 1000}, {2: 1}]
    chain = rounded(rows, OFF / 100, OFF / 100)
    for text, at_the_end in (("G<=4000 !end", [1, 1, 0]), ("F<=1e9 end", [0, 0, 1])):
        result = check_with(chain, parse_ltl(text, True), chain.initial_states, COARSE)
        truth = narrow(partial(evolved, rows, 4000 if "G" in text else 10**9, at_the_end))[0]
        assert result.lower <= truth[1] and truth[0] <= result.upper and result.statistics.counters["steps"] < 10**6


def test_the_factors_of_an_early_stop():
    chain = Chain.from_rows([0, 2, 3], [0, 1, 1], [1 + OFF, 1 - OFF, 1], rates=True, entry_error=OFF)
    steps = series.Series(flow_of(chain), np.array([1.0, 0.0]))
    bounds = steps.enclosure(Fixed(900, False), 0.5, math.inf)
    assert_within(bounds.lower[0], bounds.upper[0], [Fraction(1, 2**900)] * 2)
    steps._restart()
    rest = steps._rest(horizon := Fixed(900, False), 0, steps._accuracy(horizon, 0.5))
    assert_within(rest.lower[0], rest.upper[0], [Fraction(1, 2**900)] * 2)


def test_the_weights():
    horizon, steps = Poisson(1e6 + 0.3, False), series.Series(flow_of(Chain([[1]])), np.ones(1))
    allowed = steps._rounding(horizon, horizon.end, series._Accuracy(-(2.0**-52), 0.0))
    with flint.ctx.workprec(200):
        mean, counts = flint.arb(rational(horizon.mean)), range(970_000, 1_030_000, 5000)
        truths = [(count * mean.log() - mean - flint.arb(count + 1).lgamma()).exp() for count in counts]
        errors = [abs(horizon.weights(k, k + 1)[0] / truth - 1) for k, truth in zip(counts, truths, strict=True)]
    assert all(0 < each < allowed for each in errors)


def test_what_is_flushed():
    chain = Chain([[0.5, 0.5], [0, 1]])
    bounds = series.Series(flow_of(chain), np.array([1e-301, 0.0])).enclosure(Fixed(1, False), 1e-6, math.inf)
    assert bounds.lower[0] <= 5e-302 <= bounds.upper[0]


@pytest.mark.parametrize("upper", [1 + 1e-7, 3.0])
def test_the_upper_end_of_the_vector(upper):
    vector = Bounds(np.ones(1), np.full(1, upper))
    for is_summed in (False, True):
        found = expectation.Expectation(flow_of(Chain([[1]])), vector, is_summed, 1e-6)
        assert found.at(Fraction(8), Limits(), Statistics()).upper[0] >= upper * (8 if is_summed else 1)


def test_a_discount_on_a_rounded_chain():
    chain = Chain.from_rows([0, 2, 3], [0, 1, 1], [1 + OFF, 1 - OFF, 1], rates=True, entry_error=OFF)
    ending, states = Ending(chain, Fraction(1, 2), False), chain.initial_states
    by_states = total_with(ending.chain, ending.rewards(Rewards(np.array([1.0, 0]))), states, COARSE)
    assert_within(by_states.lower, by_states.upper, [Fraction(4, 3)] * 2)
    averaged = ending.rewards(Rewards(np.zeros(2), np.array([1.0, 0, 0])))
    assert abs(averaged.of_states[0] - 0.5) <= averaged.error * 0.5


def test_the_rate_of_a_reward():
    chain = rounded([{0: 1}], 0, OFF)
    result = in_time_with(chain, Rewards(np.ones(1)), Fraction(1, 1000), True, chain.initial_states, COARSE, Memo())
    assert_within(result.lower, result.upper, [Fraction(1, 1000)] * 2)


@pytest.mark.parametrize("is_summed", [False, True])
@pytest.mark.parametrize("ratio", [1 - 1e-4 / 3, 1 + 1e-5 / 3, 0.9])
def test_a_geometric_series_that_starts_near_the_mean(is_summed, ratio):
    horizon, step = Poisson(10_000.3, is_summed), 9_900
    with flint.ctx.workprec(300):
        weights, total = horizon.weights(step, horizon.end).tolist(), flint.arb(0)
        for weight in reversed(weights):
            total = total * ratio + weight
        assert horizon.geometric(step, ratio, is_upper=False) < total < horizon.geometric(step, ratio, is_upper=True)


def test_the_sum_of_rates():
    rates = Chain.from_rates([[1, 2.0**-54], [0, 1]]).rates
    assert 0 < abs(Fraction(rates.exit[0]) - 1 - Fraction(2.0**-54)) <= rates.error


def test_a_discount_keeps_what_underflows():
    chain = Chain([[1, 1e-300], [0, 1]])
    ending = Ending(chain, Fraction(1, 10**30), False)
    assert 1 in ending.chain.successor[: ending.chain.ptr[1]]
    assert ending.rewards(Rewards(np.zeros(2), np.array([0, 1e-300, 0]))).of_states[0] > 0


def test_the_reward_of_a_visit():
    assert ubacore.expected_reward(rounded([{1: 1}, {1: 1}], 0, OFF), [1, 0], "F end") == Enclosing(1)


def test_a_rounded_reward_at_time_0():
    chain = Chain([[1]])
    rewards = Rewards(np.array([1 + OFF]), None, OFF)
    assert in_time_with(chain, rewards, Fraction(0), False, chain.initial_states, COARSE, Memo()) == Enclosing(1)


def test_the_rate_at_which_jumps_earn(monkeypatch):
    vectors, chain = [], rounded([{0: 1}], 0, OFF)
    monkeypatch.setattr(timed_rewards, "Expectation", lambda *a: vectors.append(a[1]) or expectation.Expectation(*a))
    in_time_with(chain, Rewards(np.ones(1)), Fraction(1), True, chain.initial_states, COARSE, Memo())
    assert vectors[0].lower[0] <= 1 <= vectors[0].upper[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_diagonal(sign):
    chain = rounded([{1: 1}, {0: 1}], 0, sign * OFF)
    chain.rates = chain.rates._replace(error=OFF)
    matrix = Matrix(flow := flow_of(chain), np.ones(2, bool))
    assert 0 <= 1 - 1 / Fraction(flow.pace) - Fraction(matrix._slices.diagonal[0]) <= matrix.lack


def test_a_value_that_is_scaled_into_underflow(monkeypatch):
    found = expectation.Expectation(flow_of(Chain([[1]])), Bounds(*np.full((2, 1), 2.0**-1001)), False, 1e-6)
    monkeypatch.setattr(found._series, "enclosure", lambda *_: Bounds(*np.full((2, 1), 2.0**-100)))
    assert found.at(Fraction(1), Limits(), Statistics()).upper[0] > 0


def test_the_doubles_around_a_ball():
    rows = [{1: 3}, {1: 1}]
    flow = flow_of(Chain.from_rates([[0, 3], [0, 1]]))
    bounds = Squaring(flow, np.array([1.0, 0]), False).enclosure(Fraction(1), 1e-6)
    assert_within(bounds.lower[0], bounds.upper[0], narrow(partial(evolved, rows, 1, [1, 0]))[0])


@pytest.mark.parametrize("time", range(20, 24))
def test_the_complement_of_a_rare_event(time):
    result = ubacore.check(
        Chain.from_rates([[0, 1], [0, 1]], {"end": [False, True]}), f"F<={time} end", precision=1e-12
    )
    assert_within(result.lower, result.upper, narrow(partial(evolved, [{1: 1}, {1: 1}], time, [0, 1]))[0])


@pytest.mark.parametrize("slow", [1e-200, 7e-124])
def test_a_rate_whose_probability_underflows(slow, monkeypatch):
    chain, vectors = Chain.from_rates([[0, 1e200, slow], [0, 1, 0], [0, 0, 1]], {"end": [False, False, True]}), []
    monkeypatch.setattr(formulas, "Expectation", lambda *a: vectors.append(a[1]) or expectation.Expectation(*a))
    ubacore.check(chain, "F<=1e-200 end")
    assert vectors[0].lower.max() <= slow <= vectors[0].upper.max()


def test_squaring_with_a_probability_that_underflows():
    chain = Chain.from_rates([[0, 1e200, 1e-200], [0, 1, 0], [0, 0, 1]])
    chain.rates = chain.rates._replace(in_fractions=not_known)
    bounds = Squaring(flow_of(chain), np.array([0, 0, 1e300]), False).enclosure(Fraction(1, 10**198), 1e-6)
    assert bounds.lower[0] <= 1e-100 <= bounds.upper[0]

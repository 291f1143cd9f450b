"""Stiff chains with wide wells, and the methods of last resort."""

import logging
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import ubacore
from oracle import assert_encloses, chain_of
from stiff_models import Stiff
from ubacore.embedding import Options, Rewards, long_run_with
from ubacore.solvers import budget


def chain_with(rates, labels):
    return ubacore.Chain.from_rows(rates.indptr, rates.indices, rates.data, rates=True).with_labels(labels)


def share_of_time(rates, within):
    stay, chain = 1 / rates.sum(axis=1), chain_with(rates, {})
    return long_run_with(chain, Rewards(stay * within), Rewards(stay), within, chain.initial_states, Options())


@pytest.mark.parametrize("part", range(2))
def test_random_models(part, request):
    """`--cases 3000` gives 300 of them, at their full size."""
    cases, layered = request.config.getoption("--cases"), 0
    for seed in (seeds := range(part, cases // 10, 2)):
        model = Stiff(seed, largest_well=min(20 * cases, 20_000), is_endless=seed % 3 == 2)
        chain = chain_with(model.rates, model.labels)
        if seed % 3 == 0:
            result, truth = ubacore.check(chain, "F good"), model.probability_of_good()
        elif seed % 3 == 1:
            result = ubacore.expected_reward(chain, 1 / model.rates.sum(axis=1), "F (good | bad)")
            truth = model.time_to_the_end()
        else:
            result, truth = share_of_time(model.rates, model.labels["odd"]), model.share_of_odd_blocks()
        assert_encloses(result, [truth], note=seed)
        layered += "layered_sccs" in result.statistics.counters
    assert layered > len(seeds) / 3


@pytest.mark.parametrize("width", [4, 40])
def test_a_state_that_looks_busy_and_is_never_seen(width):
    """A queue that drifts to 0, but for a trap at its far end. Beside it, an even walk."""
    length = np.arange(1202)
    down, up = np.where(length[1:] < 1150, 10.0, 1), np.where(length[:-1] < 1150, 1, 100.0)
    walk = sparse.diags_array([np.ones(width - 1)] * 2, offsets=[-1, 1])
    rates = sparse.csr_array(sparse.kronsum(walk, sparse.diags_array([down, up], offsets=[-1, 1])))
    assert_encloses(share_of_time(rates, np.arange(rates.shape[0]) % width == 0), [Fraction(1, width)])


def hypercube(dimensions, leak):
    state, size = np.arange(1 << dimensions), 1 << dimensions
    target = np.concatenate([*(state ^ (1 << bit) for bit in range(dimensions)), [size] * size, [size + 1] * size])
    weight = np.repeat([*[(1 - 4 * leak) / dimensions] * dimensions, leak, 3 * leak], size)
    return chain_of(np.tile(state, dimensions + 2), target, weight, [size])


def test_a_hopeless_exact_system_is_refused_from_its_graph(monkeypatch):
    monkeypatch.setattr("ubacore.solvers.flint_solver.eliminate", None)
    with pytest.raises(ubacore.LimitError, match="densely connected states is too large"):
        ubacore.check(hypercube(15, 2.0**-10), "F goal", exact=True)


def test_a_dense_exact_system_must_fit_in_memory(monkeypatch):
    assert ubacore.check(hypercube(8, 2.0**-10), "F goal", exact=True).exact == Fraction(1, 4)
    monkeypatch.setattr(budget, "usable_bytes", lambda: 2**18)
    monkeypatch.setattr(budget, "peak_bytes", lambda: 0)
    with pytest.raises(ubacore.LimitError, match="needs about"):
        ubacore.check(hypercube(8, 2.0**-10), "F goal", exact=True)


def test_the_last_resort_says_so_and_ends_with_its_budget(monkeypatch, caplog):
    """Runs stay for longer than doubles can count."""
    monkeypatch.setattr(budget, "_BALL_WORK", 1000)
    with caplog.at_level(logging.WARNING, "ubacore"), pytest.raises(ubacore.PrecisionError) as caught:
        ubacore.check(hypercube(10, 2.0**-1000), "F goal")
    assert caught.value.result.lower <= 0.25 <= caught.value.result.upper
    assert sum("interval arithmetic" in each for each in caplog.messages) == 1

"""Closed forms on chains that take each solver."""

from fractions import Fraction

import numpy as np
import pytest

import ubacore
from oracle import TRANSLATORS, assert_encloses, chain_of


@pytest.fixture
def without_large(monkeypatch):
    """As if all strategies for large SCCs had failed."""
    monkeypatch.setattr("ubacore.solvers.large.choice.STRATEGIES", ())
    monkeypatch.setattr("ubacore.solvers.large.choice._HAS_LAYERS", False)


def two_ladders(height):
    """From the foot, 0.7 to one ladder and 0.3 to the other; each rung falls back to the foot with probability 1/2."""
    rungs = np.concatenate((np.arange(1, height), np.arange(height + 1, 2 * height)))
    source, target = np.concatenate(([0, 0], rungs, rungs)), np.concatenate(([1, height + 1], rungs + 1, 0 * rungs))
    return chain_of(source, target, np.concatenate(([0.7, 0.3], np.full(2 * len(rungs), 0.5))), [height])


@pytest.mark.parametrize("translator", TRANSLATORS)
@pytest.mark.parametrize(("height", "solver"), [(20, "doubles"), (300, "doubles"), (2000, "balls of 4096 bits")])
def test_value_iteration_trap(height, solver, translator):
    result = ubacore.check(two_ladders(height), "F G goal", translator=translator)
    assert_encloses(result, [Fraction(7, 10)])
    assert result.statistics.solvers[-1] == solver


@pytest.mark.parametrize("translator", TRANSLATORS)
def test_a_chain_a_million_states_deep(translator):
    steps = np.arange(10**6)
    source, target = np.tile(steps, 2), np.concatenate((steps + 1, np.full(10**6, 10**6 + 1)))
    chain = chain_of(source, target, np.repeat([1 - 2.0**-20, 2.0**-20], 10**6), [10**6])
    result = ubacore.check(chain, "F G goal", translator=translator)
    assert result.lower < (1 - 2.0**-20) ** 10**6 < result.upper < result.lower * (1 + 1e-6)


def test_a_grid_needs_a_fill_reducing_order(without_large):
    """A random walk on a cylinder leaves at the top with probability row / height."""
    side = 120
    state = np.arange(side, side * side)
    row, column = np.divmod(state, side)
    target = np.concatenate(
        (state + side, state - side, row * side + (column + 1) % side, row * side + (column - 1) % side)
    )
    chain = chain_of(np.tile(state, 4), target, np.full(len(target), 0.25), np.arange(side * side, side * side + side))
    result = ubacore.check(chain, "F goal", states=[side * 7, side * 90])
    assert_encloses(result, [Fraction(7, side), Fraction(90, side)])
    assert result.statistics.counters == {"eliminated_sccs": 1}


@pytest.mark.parametrize(
    ("size", "leak", "counter"),
    [
        (3000, 1e-2, "iterated_sccs"),
        (3000, 1e-5, "iterated_sccs"),
        (600, 1e-20, "eliminated_sccs"),
        (3000, 1e-5, "krylov_sccs"),
        (30000, 1e-20, "layered_sccs"),
    ],
)
def test_a_random_graph_that_leaks_one_to_three(size, leak, counter, request):
    if counter in ("iterated_sccs", "eliminated_sccs"):
        request.getfixturevalue("without_large")
    rng = np.random.default_rng(1)
    leaks = leak * rng.uniform(0.1, 1, size)
    states = np.arange(size)
    target = np.concatenate(
        (rng.integers(size, size=19 * size), (states + 1) % size, np.full(size, size), np.full(size, size + 1))
    )
    chain = chain_of(
        np.tile(states, 22), target, np.concatenate((np.tile((1 - 4 * leaks) / 20, 20), leaks, 3 * leaks)), [size]
    )
    result = ubacore.check(chain, "F goal")
    assert_encloses(result, [Fraction(1, 4)])
    assert result.statistics.counters[counter] == 1


def test_dense_rationals():
    size = 40
    rows = {(s, t): Fraction(1 + (s * t) % 7) for s in range(size) for t in range(size)}
    rows |= {(s, size + end): Fraction((s + 1) * (1 + 4 * end)) for s in range(size) for end in (0, 1)}
    totals = [sum(rows[s, t] for t in range(size + 2)) for s in range(size)]
    entries = {(s, t): weight / totals[s] for (s, t), weight in rows.items()} | {
        (size, size): 1,
        (size + 1, size + 1): 1,
    }
    chain = ubacore.Chain(entries, {"goal": np.arange(size + 2) == size})
    assert ubacore.check(chain, "F goal", exact=True).exact == Fraction(1, 6)


def test_a_fine_precision_is_met():
    result = ubacore.check(two_ladders(300), "F G goal", precision=1e-14)
    assert_encloses(result, [Fraction(0.7) / (Fraction(0.7) + Fraction(0.3))], precision=1e-14)


def test_a_precision_that_is_missed_is_an_error_with_bounds():
    chain = ubacore.Chain([[1 - 2.0**-20, 2.0**-20], [0, 1]], {"goal": [0, 1]})
    with pytest.raises(ubacore.PrecisionError) as error:
        ubacore.check(chain, "F<=10000 goal", precision=1e-14)
    assert error.value.result.lower < 1 - (1 - 2.0**-20) ** 10000 < error.value.result.upper


def test_almost_one_is_not_one():
    chain = ubacore.Chain([[0, 1, 1e-20], [0, 1, 0], [0, 0, 1]], {"goal": [0, 1, 0]})
    for translator in TRANSLATORS:
        for formula in ("F goal", "F<=9 goal", "G F goal"):
            assert 1 - 1e-12 < ubacore.check(chain, formula, translator=translator).value < 1


@pytest.mark.parametrize(("formula", "value"), [("F<=1000000 goal", "1/3"), ("G<=1000000 !goal", "2/3")])
def test_a_wide_row_is_charged_only_where_it_is_used(formula, value):
    ends = np.arange(1, 3001)
    result = ubacore.check(chain_of(0 * ends, ends, np.full(3000, 1 / 3000), ends[::3]), formula)
    assert_encloses(result, [Fraction(value)])

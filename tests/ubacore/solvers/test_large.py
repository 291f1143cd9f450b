"""The strategies for large SCCs: each forced on random chains, and chosen freely on chains with closed forms."""

import os
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import ubacore
from oracle import TRANSLATORS, assert_encloses, chain_of, random_case, small_formula
from ubacore.runtime import threads
from ubacore.solvers import effort
from ubacore.solvers.large import choice, multigrid, wells


@pytest.fixture
def all_are_large(monkeypatch):
    """The kernel stops at every SCC of several nodes."""
    monkeypatch.setattr(effort, "is_large", lambda *_: True)
    monkeypatch.setattr(effort, "AT_FIRST", effort.NONE)
    monkeypatch.setattr(multigrid, "_COARSEST", 2)
    monkeypatch.setattr(choice, "_is_thin", lambda _: False)


@pytest.mark.parametrize("name", ["krylov", "multigrid", "lu", "wells", "layered"])
def test_each_strategy_on_random_cases(name, all_are_large, monkeypatch, cases):
    monkeypatch.setattr(choice, "_HAS_LAYERS", name == "layered")
    if name == "wells":
        monkeypatch.setattr(choice, "_LONGEST_STAY", 0)
        monkeypatch.setattr(wells, "_SHALLOW", 0)
    else:
        monkeypatch.setattr(choice, "STRATEGIES", [each for each in choice.STRATEGIES if each.name == name][:1])
    seen = Counter()
    for seed in range(cases):
        rng = random.Random(f"{name} {seed}")
        case, (formula, plain) = random_case(rng, rare=seed % 3 == 0, largest=12, ends=2), small_formula(rng, depth=2)
        case.labels["c"][-2:] = True, False
        formula, plain = (f'((F G "c") {"&|"[seed % 2]} {each})' for each in (formula, plain))
        monkeypatch.setattr(choice, "_MOST_WELLS", 1 + seed % 5)
        truth, states = case.storm_values(plain), range(len(case.rows)) if seed % 4 < 2 else [0]
        used = set()
        routes = [*({"translator": each} for each in TRANSLATORS), {"reduce": False}]
        for options in routes[: 1 if plain.count("X") > 5 else None]:  # Spot can take hours on more.
            result = ubacore.check(case.chain(float), formula, states=list(states), **options)
            assert_encloses(result, [truth[state] for state in states], note=(seed, formula, options))
            used |= result.statistics.counters.keys()
        seen.update(used)
    print(name, dict(seen))
    assert seen["wells" if name == "wells" else f"{name}_sccs"] > cases / 3


def cylinder(height, around, up=0.25):
    """A walk that stops at the bottom row and at the top one, which is the goal."""
    state = np.arange(around, height * around)
    row, column = np.divmod(state, around)
    sideways = (row * around + (column + step) % around for step in (1, -1))
    target = np.concatenate((state + around, state - around, *sideways))
    weight = np.repeat([up, 0.5 - up, 0.25, 0.25], len(state))
    return chain_of(np.tile(state, 4), target, weight, np.arange(height * around, (height + 1) * around))


def test_a_wide_mesh_goes_to_multigrid():
    result = ubacore.check(cylinder(400, 300), "F goal", states=[300 * 7, 300 * 290])
    assert_encloses(result, [Fraction(7, 400), Fraction(290, 400)])
    assert result.statistics.counters == {"multigrid_sccs": 1}


@pytest.mark.parametrize("height", [40, 300])
def test_a_tiny_value_on_a_mesh_with_a_drift(height):
    """Gambler's ruin at odds of one to three. The values go down to 1e-141."""
    result = ubacore.check(cylinder(height, 200, up=0.125), "F goal", states=[200 * 5])
    assert_encloses(result, [Fraction(3**5 - 1, 3**height - 1)])
    assert result.statistics.counters == {"krylov_sccs": 1}


def repair_shops(shops, components, rate):
    """Each shop has components that fail at `rate`, and is a well. They form a line, with the goal at its right end.

    With components 0 to 2 down, a run goes to the shop on the left, and with 3 to 5 to the right: a fair walk.
    """
    size = 1 << components
    state = np.arange(size, (shops + 1) * size)
    shop, down = np.divmod(state, size)
    bits = 1 << np.arange(components)
    rates = np.where(down[:, None] & bits, 1, rate)
    after = down[:, None] ^ bits
    move = (after & 56 == 56).astype(int) - (after & 7 == 7)
    target = np.where(move, (shop[:, None] + move) * size, shop[:, None] * size + after)
    weight = rates / rates.sum(axis=1, keepdims=True)
    return chain_of(np.repeat(state, components), target.ravel(), weight.ravel(), [(shops + 1) * size])


@pytest.mark.parametrize(("shops", "rate"), [(1, 2.0**-10), (1, 2.0**-30), (2, 2.0**-14), (6, 2.0**-20)])
def test_stiff_systems_are_cut_in_each_well(shops, rate):
    result = ubacore.check(repair_shops(shops, 12, rate), "F goal", states=[4096 * (1 + each) for each in range(shops)])
    assert_encloses(result, [Fraction(1 + each, shops + 1) for each in range(shops)])
    assert result.statistics.counters == {"krylov_sccs": 1, "wells": shops}


@pytest.mark.parametrize(("row", "solvers"), [(290, ["doubles"]), (6, ["doubles", "doubles, thorough"])])
def test_small_values_are_refined_only_if_the_answer_needs_them(row, solvers):
    """A start outside the mesh leads to `row` and to row 5. Another, all but never, to the top of the mesh."""
    mesh, start = cylinder(300, 200, up=0.125), 301 * 200
    source = np.append(np.repeat(np.arange(mesh.size), np.diff(mesh.ptr)), [start] * 3)
    target = np.append(mesh.successor, [200 * row, 200 * 5, 200 * 299])
    chain = chain_of(source, target, np.append(mesh.probability, [0.5, 0.5, 2.0**-600]), np.arange(start - 200, start))
    result = ubacore.check(chain, "F goal", states=[start])
    assert result.values[0] == pytest.approx((3**row + 3**5 - 2) / 2 / (3**300 - 1), rel=1e-6, abs=0)
    assert result.statistics.solvers == solvers


@pytest.mark.parametrize("formula", ["F goal", "F<=60 goal"])
def test_results_do_not_depend_on_threads(formula, monkeypatch):
    chain = repair_shops(2, 15, 2.0**-12)
    bounds = set()
    for cores in (1, 2, 3):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, cores=cores: range(cores), raising=False)
        assert threads.available() == cores
        result = ubacore.check(chain, formula, states=[1 << 15])
        bounds.add((result.lowers[0], result.uppers[0]))
    assert len(bounds) == 1
    assert 0 < result.lowers[0] < result.uppers[0] < 1

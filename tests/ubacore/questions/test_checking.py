"""Random chains and formulas against Storm's exact engine. ``--cases 10000 -s`` makes a long run and prints counts."""

import math
import random
from collections import Counter

import pytest

import ubacore
from oracle import TRANSLATORS, assert_encloses, random_case, small_formula
from ubacore.runtime import jit


def settings():
    for translator in TRANSLATORS:
        for normalizer in ("auto", "cut", "nc"):
            yield {"translator": translator, "normalizer": normalizer}


def test_values_agree_on_every_route(cases):
    seen = Counter()
    for seed in range(cases):
        rng = random.Random(seed)
        case, (formula, plain) = random_case(rng), small_formula(rng)
        truth = case.storm_values(plain)
        widest_cut = 0
        for options in settings():
            result = ubacore.check(case.chain(float), formula, states="all", **options)
            assert_encloses(result, truth, note=(seed, formula, options))
            widest_cut = max(widest_cut, result.statistics.counters.get("cut_size", 0))
        for method in ("power", "rank"):
            result = ubacore.check(case.chain(float), formula, states="all", method=method)
            assert result.values == pytest.approx([float(each) for each in truth], abs=1e-6), (seed, method)
        seen.update(cases=1, fractional=any(0 < each < 1 for each in truth), wide_cuts=widest_cut > 1)
    print(dict(seen))
    assert seen["fractional"] > cases / 4
    assert seen["wide_cuts"] > cases / 30


def solvers_on_rare_events(cases):
    """Check bounds and fractions on every route, and count which solver had the last word."""
    solvers = Counter()
    for seed in range(cases):
        rng = random.Random(-1 - seed)
        case, (formula, plain) = random_case(rng, rare=True), small_formula(rng)
        truth = case.storm_values(plain)
        for options in settings():
            result = ubacore.check(case.chain(float), formula, states="all", **options)
            assert_encloses(result, truth, note=(seed, formula, options))
            solvers.update(result.statistics.solvers[-1:])
            assert ubacore.check(case.chain(), formula, states="all", exact=True, **options).exacts == truth, seed
        assert ubacore.check(case.chain(), formula, states="all", exact=True).exacts == truth, seed
    print(dict(solvers))
    return solvers


def test_rare_events_are_enclosed_and_exact_is_exact(cases):
    assert solvers_on_rare_events(cases)["doubles on subsets"] > 0


def test_without_any_subset_construction(monkeypatch, cases):
    """As if each one blew up: the pair graph, the span test and ball arithmetic must do."""
    for module in ("recurrence.decide", "recurrence.span", "solvers.escalation", "products.ambiguity"):
        monkeypatch.setattr(f"ubacore.{module}.determinised", lambda *_, **__: None)
    monkeypatch.setattr("ubacore.tableau.forwards._of_subsets", lambda *_: None)
    assert solvers_on_rare_events(cases)["balls of 256 bits"] > 0


def test_larger_chains(cases):
    for seed in range(cases // 10):
        rng = random.Random(seed)
        case, (formula, plain) = random_case(rng, largest=120), small_formula(rng, depth=2)
        truth = case.storm_values(plain)
        for translator in TRANSLATORS:
            result = ubacore.check(case.chain(float), formula, states="all", translator=translator)
            assert_encloses(result, truth, note=(seed, formula, translator))


def test_kernels_mean_the_same_in_the_interpreter(monkeypatch, cases):
    for kernel in jit.runtime.kernels:
        monkeypatch.setattr(kernel, "_compiled", None)
    monkeypatch.setattr(jit, "_TINY_WORK", math.inf)
    monkeypatch.setattr(jit.runtime, "patience", jit.Patience(math.inf, math.inf))
    for seed in range(cases // 2):
        rng = random.Random(seed)
        case, (formula, plain) = random_case(rng, rare=seed % 2), small_formula(rng)
        truth = case.storm_values(plain)
        for options in settings():
            result = ubacore.check(case.chain(float), formula, states="all", **options)
            assert_encloses(result, truth, note=(seed, formula, options))

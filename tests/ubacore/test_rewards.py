"""Rewards, against exact linear algebra on plain products. ``--cases 5000 -s`` is the long run."""

import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import ubacore
from brute_force import CoSafe, Monitor, long_run, random_co_safe, reward_until
from oracle import TRANSLATORS, chain_of, random_case, small_formula
from support import Enclosing
from ubacore.solvers import effort
from ubacore.translators import spot_translator

EVENTUALLY_C = CoSafe("U", (CoSafe("true", (), ""), CoSafe("c", (), "")), "F c")


def random_rewards(rng, case, rare):
    def amount():
        return rng.choice((0, 0, 1, 3, 7)) * Fraction(10) ** (rng.choice((0, 0, -20, 15)) if rare else -1)

    on_transitions = {(s, t): amount() for s, row in enumerate(case.rows) for t in row}
    return [amount() for _ in case.rows], on_transitions if rng.random() < 0.5 else None


def assert_right(compute, case, truth, note):
    """In doubles and in fractions."""
    result = compute(case.chain(float))
    for value, lower, upper, exact in zip(result.values, result.lowers, result.uppers, truth, strict=True):
        assert lower <= exact <= upper and lower <= value <= upper, note
        assert lower == upper if exact in (0, math.inf) else upper - lower <= 1e-6 * lower, note
    assert compute(case.chain(), exact=True).exacts == tuple(truth), note
    return result


@pytest.fixture(params=["by size", "all as large"])
def strategies(request, monkeypatch):
    if request.param == "all as large":
        monkeypatch.setattr(effort, "is_large", lambda *_: True)
        monkeypatch.setattr(effort, "AT_FIRST", effort.NONE)


def test_co_safe_rewards(cases, strategies):
    seen = Counter()
    for seed in range(cases):
        rng = random.Random(seed)
        case, formula = random_case(rng, rare=seed % 2, largest=8), random_co_safe(rng, rng.randint(1, 3))
        if seed % 3 == 0:  # One SCC, which runs may take 1e100 steps to leave.
            case, formula = random_case(rng, rare=seed % 2, largest=12, ends=1), EVENTUALLY_C
            case.labels["c"] = [state == len(case.rows) - 1 for state in range(len(case.rows))]
        in_states, on_transitions = random_rewards(rng, case, rare=seed % 2)
        truth = [reward_until(case, start, formula, in_states, on_transitions) for start in range(len(case.rows))]

        def compute(chain, formula=formula, in_states=in_states, on_transitions=on_transitions, **options):
            return ubacore.expected_reward(
                chain, in_states, formula.text, transition_rewards=on_transitions, states="all", **options
            )

        result = assert_right(compute, case, truth, (seed, formula.text))
        seen.update([*result.statistics.solvers[-1:], *result.statistics.counters])
        seen.update(finite=any(0 < each < math.inf for each in truth), infinite=math.inf in truth)
    print(dict(seen))
    assert min(seen["finite"], seen["infinite"]) > cases / 5


@pytest.mark.parametrize("determinise", [True, False])
def test_conditional_rewards(determinise, cases, monkeypatch):
    if not determinise:
        monkeypatch.setattr("ubacore.products.live.determinised", lambda *_: None)
        monkeypatch.setattr("ubacore.tableau.forwards._of_subsets", lambda *_: None)
    seen = Counter()
    for seed in range(cases):
        rng = random.Random(seed)
        monitor = Monitor.random(rng, rare=seed % 2)
        case, formula = monitor.case, random_co_safe(rng, rng.randint(1, 2)) if seed % 3 else EVENTUALLY_C
        in_states, on_transitions = random_rewards(rng, case, rare=seed % 2)
        states = [start for start in range(len(case.rows)) if monitor.probability(start)]
        if len(states) < len(case.rows):
            with pytest.raises(ubacore.InputError, match="probability 0 in state"):
                ubacore.expected_reward(case.chain(), 1, formula.text, given=monitor.text, states="all")
        truth = [reward_until(case, start, formula, in_states, on_transitions, monitor) for start in states]
        settings = {"given": monitor.text, "transition_rewards": on_transitions, "states": states}
        settings["translator"] = TRANSLATORS[seed // 2 % len(TRANSLATORS)]

        def compute(chain, formula=formula, in_states=in_states, settings=settings, **options):
            return ubacore.expected_reward(chain, in_states, formula.text, **settings, **options)

        result = assert_right(compute, case, truth, (seed, formula.text, monitor.text))
        seen.update(result.statistics.solvers[-1:])
        pairs = zip(states, truth, strict=True)
        seen.update(proper=any(0 < value < math.inf and monitor.probability(start) < 1 for start, value in pairs))
    print(dict(seen))
    assert seen["proper"] > cases / 8


def test_long_run_averages(cases, strategies):
    for seed in range(cases):
        rng = random.Random(seed)
        case = random_case(rng, rare=seed % 2, largest=9)
        in_states, on_transitions = (np.array(case.labels["a"]), None) if seed % 3 else random_rewards(rng, case, True)

        def compute(chain, in_states=in_states, on_transitions=on_transitions, **options):
            return ubacore.long_run_reward(chain, in_states, transition_rewards=on_transitions, states="all", **options)

        truth = long_run(case, in_states, on_transitions)
        result = assert_right(compute, case, truth, seed)
        assert seed % 3 == 0 or [each == 1 for each in truth] == (result.values == 1).tolist(), seed


def test_the_conditioned_chain(cases, monkeypatch):
    """Storm's exact values on the original chain tell what each formula must have there."""
    proper = 0
    for seed in range(cases):
        if seed == cases // 2:
            monkeypatch.setattr("ubacore.products.live.determinised", lambda *_: None)
            monkeypatch.setattr("ubacore.tableau.forwards._of_subsets", lambda *_: None)
        rng = random.Random(seed)
        given = 0
        while not 0 < given < 1:
            case = random_case(rng, rare=seed % 3 == 0, ends=seed % 2 * 2)
            (condition, plain), (event, plain_event) = small_formula(rng, 2), small_formula(rng, 2)
            given = ubacore.check(case.chain(), condition).value
        given, both = case.storm_values(plain)[0], case.storm_values(f"{plain} & {plain_event}")[0]
        translator = TRANSLATORS[seed % len(TRANSLATORS)]
        exact, origin = ubacore.conditioned(case.chain(), condition, exact=True, translator=translator)
        assert ubacore.check(exact, event, exact=True).exact == both / given, seed
        assert all(origin[t] in case.rows[origin[s]] for s, t in zip(*exact.to_matrix().nonzero(), strict=True))
        rough = ubacore.conditioned(case.chain(float), condition, translator=translator).chain
        assert ubacore.check(rough, event).value == pytest.approx(both / given, rel=1e-6, abs=0), seed
        proper += 0 < both < given < 1
    assert proper > cases / 15


def fair_walk(size):
    inner = np.arange(1, size)
    return chain_of(np.tile(inner, 2), np.append(inner - 1, inner + 1), np.full(2 * len(inner), 0.5), [size])


@pytest.mark.parametrize(("size", "exact"), [(60, True), (100_000, False)])
def test_a_fair_walk_that_ends_at_the_top(size, exact):
    starts = [1, 7, size // 2, size - 1]
    result = ubacore.expected_reward(fair_walk(size), 1, "F goal", given="F goal", states=starts, exact=exact)
    truth = tuple(Fraction(size**2 - start**2, 3) for start in starts)
    assert result.exacts == (truth if exact else None)
    assert all(result.lowers <= truth) and all(result.uppers >= truth)


def test_an_initial_distribution_is_conditioned_too():
    rows = [[0, 0, 0.5, 0.5], [0, 0, 0.125, 0.875], [0, 0, 1, 0], [0, 0, 0, 1]]
    chain = ubacore.Chain(rows, {"goal": [0, 0, 1, 0], "left": [1, 0, 0, 0]}, initial=[0.25, 0.75, 0, 0])
    assert ubacore.check(ubacore.conditioned(chain, "F goal", exact=True).chain, "left", exact=True).exact == Fraction(
        4, 7
    )
    assert ubacore.expected_reward(chain, [4, 8, 0, 0], "X true") == Enclosing(7)
    assert ubacore.expected_reward(chain, [4, 8, 0, 0], "F goal").value == math.inf
    result = ubacore.expected_reward(chain, [4, 8, 0, 0], "F goal", given="F goal")
    assert result == Enclosing(40 / 7) and result.lower <= 40 / 7 <= result.upper


def test_a_condition_below_the_range_of_doubles():
    """Each of 400 steps succeeds with probability 1/16, and otherwise waits or fails with equal probability."""
    step = np.arange(400)
    target = np.concatenate((step + 1, step, np.full(400, 401)))
    chain = chain_of(np.tile(step, 3), target, np.repeat([2 / 32, 15 / 32, 15 / 32], 400), [400])
    result = ubacore.expected_reward(chain, 1, "F goal", given="F goal")
    assert result == Enclosing(400 * 32 / 17)
    assert ubacore.conditioned(chain, "F goal").chain.to_matrix()[0, 0] == pytest.approx(15 / 32)


def test_a_reward_beyond_the_range_of_doubles_is_not_infinite():
    step = np.arange(300)
    chain = chain_of(np.tile(step, 2), np.append(step + 1, step * 0), np.repeat([1 / 16, 15 / 16], 300), [300])
    with pytest.raises(ubacore.PrecisionError) as caught:
        ubacore.expected_reward(chain, 1, "F goal")
    assert 1e307 < caught.value.result.lower <= caught.value.result.value < math.inf
    assert ubacore.expected_reward(chain, 1, "F goal", exact=True).exact == (16**301 - 16) // 15


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, "G goal"), "must be co-safe"),
        ((1, "!(F goal)"), "must be co-safe"),
        ((-1, "F goal"), "0 or more"),
        (([1, 2], "F goal"), "each of 4 states"),
        ((math.nan, "F goal"), "finite"),
        ((1, "F gaol"), "unknown label"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ubacore.InputError, match=message):
        ubacore.expected_reward(fair_walk(3), *arguments)


@pytest.mark.spot
def test_an_automaton_as_the_goal(cases):
    """Without ``X``, the good prefixes of a formula are those of any automaton for it."""
    finite = 0
    for seed in range(cases):
        rng = random.Random(seed)
        case, formula = random_case(rng), random_co_safe(rng, 2, for_prism=True)
        if "X" not in formula.text:
            automaton = ubacore.parse_hoa(spot_translator.load().translate(formula.text, "Buchi").to_str())
            truth = tuple(reward_until(case, start, formula, [1] * 7, None) for start in range(len(case.rows)))
            assert ubacore.expected_reward(case.chain(), 1, automaton, states="all", exact=True).exacts == truth, seed
            finite += any(0 < each < math.inf for each in truth)
    assert finite > cases / 10
    for text in ("G F a", "G a", "F G a"):
        with pytest.raises(ubacore.InputError, match="must be co-safe"):
            ubacore.expected_reward(case.chain(), 1, ubacore.translate(text))

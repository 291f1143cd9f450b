"""Past operators against two independent oracles. ``--cases 5000 -s`` makes a long run and prints counts."""

import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import ubacore
from oracle import assert_encloses, random_case, small_formula
from past_oracle import CO_SAFE, Split, Tree, acyclic_case, holds, mixed_tree, random_tree, word_of
from ubacore import Chain, InputError, LimitError, Limits
from ubacore.embedding import on_some_path
from ubacore.ltl.parser import parse_ltl

COIN = Chain([[Fraction(2, 3), Fraction(1, 3)]] * 2, {"heads": [False, True]})


def open_case(seed, **settings):
    """A chain, a formula and its values. Nine in ten have a value other than 0 and 1."""
    rng = random.Random(seed)
    while True:
        case, tree = random_case(rng, largest=6, ends=rng.choice((0, 0, 2)), **settings), mixed_tree(rng)
        truth = Split(case).values(tree)
        if seed % 10 == 0 or any(0 < each < 1 for each in truth):
            return case, tree, truth


def satisfying(case, paths, tree):
    return {path: p for path, p in paths.items() if holds(tree, word_of(case, path, tree.span), stays=True)[0]}


def test_the_oracles_agree_with_each_other_and_with_storm():
    for seed in range(40):
        rng = random.Random(seed)
        (case, paths), tree = acyclic_case(rng), mixed_tree(rng)
        assert Split(case).values(tree)[0] == sum(satisfying(case, paths, tree).values()), seed
        case, tree = random_case(rng), random_tree(rng, 3, ("!", "&", "|", *"XFGU"), bounds=0)
        assert Split(case).values(tree) == case.storm_values(str(tree)), seed


def test_random_formulas_agree_exactly(cases):
    seen = Counter()
    for seed in range(cases):
        case, tree, truth = open_case(seed, rare=seed % 7 == 0)
        assert ubacore.check(case.chain(), str(tree), states="all", exact=True).exacts == truth, (seed, str(tree))
        options = [{}, {"reduce": False}, {"explain": True}][seed % 3]
        assert_encloses(ubacore.check(case.chain(float), str(tree), states="all", **options), truth, note=seed)
        seen.update(cases=1, fractional=any(0 < each < 1 for each in truth), future_in_past=tree.has_future_in_past)
    print(dict(seen))
    assert seen["future_in_past"] > cases / 4


def test_without_the_subset_construction(monkeypatch, cases):
    """Then the cuts of the bottom SCCs count, which are fibres over the unfolding and not over the chain."""
    monkeypatch.setattr("ubacore.tableau.forwards._of_subsets", lambda *_: None)
    for seed in range(cases // 2):
        case, tree, truth = open_case(seed)
        assert ubacore.check(case.chain(), str(tree), states="all", exact=True).exacts == truth, seed
        assert_encloses(ubacore.check(case.chain(float), str(tree), states="all"), truth, note=seed)


def test_under_outer_step_bounds(cases):
    for seed in range(cases // 5):
        case, tree, _ = open_case(seed)
        tree = Tree("FG"[seed % 2], (tree,), seed % 3, 4)
        truth = Split(case).values(tree)
        assert ubacore.check(case.chain(), str(tree), states="all", exact=True).exacts == truth, seed
        assert_encloses(ubacore.check(case.chain(float), str(tree), states="all"), truth, note=seed)


@pytest.mark.parametrize("guided", [False, True])
def test_witnesses_conditions_and_some_path_by_listing_all_paths(monkeypatch, cases, guided):
    if guided:
        monkeypatch.setattr("ubacore.tableau.forwards._of_subsets", lambda *_: None)
        monkeypatch.setattr("ubacore.products.live.determinised", lambda *_: None)
    split = 0
    for seed in range(cases):
        rng = random.Random(seed)
        (case, paths), tree = acyclic_case(rng), mixed_tree(rng)
        good, chain = satisfying(case, paths, tree), case.chain()
        assert on_some_path(chain, parse_ltl(str(tree)), Limits())[0] == bool(good), seed
        found = ubacore.check(chain, str(tree), witnesses=99, exact=True).witnesses
        for side, own in ((found.satisfying, good.keys()), (found.violating, paths.keys() - good.keys())):
            others = paths.keys() - own
            prefixes = ([path[:n] for n in range(1, len(path) + 1)] for path in own)
            first = {next(p for p in each if all(other[: len(p)] != p for other in others)) for each in prefixes}
            assert {each.states for each in side} == first, seed
        if 0 < len(good) < len(paths):
            split += 1
            given = ubacore.conditioned(chain, str(tree), exact=True).chain
            both = satisfying(case, good, Tree("X", (Tree("a"),)))
            assert ubacore.check(given, "X a", exact=True).exact == sum(both.values()) / sum(good.values()), seed
    assert split > cases / 10


def test_rewards_until_a_goal_with_past_by_listing_all_paths(cases):
    finite = 0
    for seed in range(3 * cases):
        rng = random.Random(seed)
        (case, paths), tree = acyclic_case(rng), mixed_tree(rng, CO_SAFE)
        rewards, truth = [rng.randint(1, 9) for _ in case.rows], 0
        for path, probability in paths.items():
            states, word = (*path, *path[-1:] * 2 * tree.span), word_of(case, path, 2 * tree.span)
            steps = next((n for n in range(len(word)) if holds(tree, word[: n + 1], stays=False)[0]), None)
            truth += math.inf if steps is None else probability * sum(rewards[state] for state in states[:steps])
        assert ubacore.expected_reward(case.chain(), rewards, str(tree), exact=True).exact == truth, (seed, str(tree))
        finite += 0 < truth < math.inf
    assert finite > cases / 3


def test_rewards_with_past_in_the_goal_and_in_the_condition(cases):
    finite = 0
    for seed in range(cases // 2):
        case, given, chances = open_case(seed)
        goal, state = random_tree(random.Random(seed), 2, ("!", "&", "|", *"YZOHST")), chances.index(max(chances))
        if chances[state]:
            truth = Split(case).steps_until(goal, given, state)
            result = ubacore.expected_reward(case.chain(), 1, f"F {goal}", given=str(given), states=[state], exact=True)
            assert result.exacts == (truth,), seed
            finite += 0 < truth < math.inf
    assert finite > cases / 30


def test_a_long_upper_bound_takes_one_counter():
    """From tails, the first gap between two heads is at most k with probability 1 - (2/3)^k."""
    sizes = []
    for k in (5, 200, 400):
        formula = f"!(heads & Y O heads) U (heads & Y O<{k} heads)"
        result = ubacore.check(COIN, formula, exact=True)
        assert result.exact == 1 - Fraction(2, 3) ** k
        sizes.append(result.statistics.product_states)
    assert sizes[2] < 2.1 * sizes[1]
    run = ubacore.expected_reward(COIN, 1, "F H<1000 heads & Y true", exact=True).exact
    assert run == (3**1000 - 1) * Fraction(3, 2)


def test_a_window_far_in_the_past_is_refused_quickly():
    with pytest.raises(LimitError, match=r"grows 2.0-fold with each of the 500 steps of O=500 heads"):
        ubacore.check(COIN, "G (heads => O=500 heads)", limits=Limits(product_states=100_000))
    with pytest.raises(LimitError, match="each of the 60 steps of O=60 heads"):
        ubacore.check(COIN, f"F (heads & {'Y ' * 60} heads)", limits=Limits(product_states=100_000))


def test_a_goal_that_remembers_too_much_is_refused(monkeypatch):
    monkeypatch.setattr("ubacore.rewards.progression._MOST_WORK", 1_000_000)
    with pytest.raises(LimitError, match="when the goal is fulfilled is too large"):
        ubacore.expected_reward(COIN, 1, f"F (heads & {'Y ' * 30} heads)")


def test_with_a_time_bound_above():
    """The first repair ends after two exponential stages, and the first state looks the same."""
    pump = Chain.from_rates([[0, 2], [3, 0]], {"up": [True, False]})
    truth = 1 - 3 * math.exp(-2 * 0.7) + 2 * math.exp(-3 * 0.7)
    for formula in ("F<=0.7 up & O !up", "F<=0.7 up & Y (!up & X up)", "F<=0.7 up & Y Y (up & X X X !up)"):
        result = ubacore.check(pump, formula)
        assert result.lower <= truth <= result.upper < result.lower * 1.00001
    with pytest.raises(InputError, match="a bound on a past operator can only count steps"):
        ubacore.check(pump, "G (up | O<=2 up)")


def test_derivatives():
    """With p for heads, the first gap between two is at most 3 with probability 1 - (1-p)^3."""
    formula, slope = "!(heads & Y O heads) U (heads & Y O<3 heads)", {"p": np.array([[-1, 1], [-1, 1]])}
    assert ubacore.check(COIN, formula, derivatives=slope, exact=True).derivatives["p"].exact == Fraction(4, 3)


def test_translators_say_that_they_have_no_past():
    for translator, name in (("spot", "Spot"), ("ltl2tgba", "an external translator")):
        with pytest.raises(InputError, match=f"{name} takes no past operators"):
            ubacore.check(COIN, "G (heads => Y heads)", translator=translator)


@pytest.mark.parametrize("letter", "YZOHST")
def test_a_letter_is_a_label_wherever_it_can_be(letter):
    for seed in range(30):
        rng = random.Random(seed)
        for text in (small_formula(rng)[0], str(mixed_tree(rng))):
            assert parse_ltl(text.replace('"a"', letter)) is parse_ltl(text.replace('"a"', f'"{letter}"')), text
    assert parse_ltl(f"H {letter} U<=2 b") is parse_ltl(f'(H "{letter}") U<=2 b')

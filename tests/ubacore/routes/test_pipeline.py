"""Any acceptance condition, and ambiguity, against brute force on lassos and Storm on Spot's determinisation."""

import itertools
import random
from collections import Counter
from fractions import Fraction

import pytest

import ubacore
from oracle import Case, assert_encloses, random_case
from support import Enclosing
from ubacore.translators.spot_translator import disambiguated

CONDITIONS = {
    "Inf(0)": lambda m: 0 in m,
    "Inf(0) & Inf(1)": lambda m: {0, 1} <= m,
    "Fin(0)": lambda m: 0 not in m,
    "Fin(0) & Inf(1)": lambda m: 0 not in m and 1 in m,
    "(Fin(0) | Inf(1)) & (Fin(1) | Inf(2))": lambda m: (0 not in m or 1 in m) and (1 not in m or 2 in m),
    "Inf(0) | (Fin(1) & Inf(2))": lambda m: 0 in m or (1 not in m and 2 in m),
    "(Inf(0) & Fin(1)) | (Fin(0) & Inf(1))": lambda m: (0 in m) != (1 in m),
    "t": lambda m: True,
}
BIASED = Case([{0: Fraction(1, 3), 1: Fraction(2, 3)}, {0: Fraction(3, 4), 1: Fraction(1, 4)}], {"a": [True, False]})


def random_automaton(rng):
    """Edges are (source, a, target, marks). Half of the automata are deterministic backwards, so often unambiguous."""
    size = rng.randint(2, 4)
    cells = list(itertools.product(range(size), (False, True)))
    if rng.random() < 0.5:
        moves = [(rng.randrange(size), a, target) for target, a in cells]
    else:
        moves = [(q, a, target) for q, a in cells for target in rng.sample(range(size), rng.choice((0, 1, 1, 1, 2)))]
    edges = [(*move, {mark for mark in range(3) if rng.random() < 0.35}) for move in moves]
    initial, condition = rng.sample(range(size), rng.choice((1, 1, 2))), rng.choice(list(CONDITIONS))
    lines = ["HOA: v1", *(f"Start: {q}" for q in initial), 'AP: 1 "a"', f"Acceptance: 3 {condition}", "--BODY--"]
    for state in range(size):
        lines.append(f"State: {state}")
        lines += [f"[{'!' * (not a)}0] {r} {{{' '.join(map(str, marks))}}}" for q, a, r, marks in edges if q == state]
    return "\n".join([*lines, "--END--"]), initial, edges, CONDITIONS[condition]


def has_two_accepting_runs(initial, edges, accepts, prefix, cycle):
    """On the graph of (position, state): is there a choice between two ways that both lead to an accepting cycle?"""
    word = [*prefix, *cycle]

    def steps(node):
        following = node[0] + 1 if node[0] + 1 < len(word) else len(prefix)
        return [((following, r), frozenset(marks)) for q, a, r, marks in edges if q == node[1] and a == word[node[0]]]

    def reach(starts):
        seen, stack = set(starts), list(starts)
        while stack:
            node, marks = stack.pop()
            fresh = {(other, marks | more) for other, more in steps(node)} - seen
            seen |= fresh
            stack += fresh
        return seen

    def below(node):
        return {other for other, _ in reach([(node, frozenset())])}

    nodes = set().union(*(below((0, q)) for q in initial))
    on_cycle = {node for node in nodes if any(other == node and accepts(marks) for other, marks in reach(steps(node)))}
    choices = [[(0, q) for q in initial], *([other for other, _ in steps(node)] for node in nodes)]
    return any(sum(bool(below(node) & on_cycle) for node in choice) > 1 for choice in choices)


def test_ambiguity_matches_brute_force(cases):
    seen = Counter()
    words = [word for length in range(4) for word in itertools.product((False, True), repeat=length)]
    for seed in range(2 * cases):
        text, *automaton = random_automaton(random.Random(seed))
        try:
            ubacore.measure(ubacore.parse_hoa(text))
        except ubacore.AmbiguityError as error:
            prefix, cycle = (["a" in letter for letter in part] for part in (error.prefix, error.cycle))
            assert has_two_accepting_runs(*automaton, prefix, cycle), seed
            seen["refused"] += 1
        else:
            assert not any(has_two_accepting_runs(*automaton, u, v) for u in words[:7] for v in words[1:]), seed
            seen["accepted"] += 1
    assert min(seen["refused"], seen["accepted"]) > cases / 4


@pytest.mark.spot
def test_values_match_storm_on_the_determinised_automaton(cases, tmp_path):
    seen = Counter()
    for seed in range(cases):
        rng = random.Random(seed)
        automaton = ubacore.parse_hoa(random_automaton(rng)[0])
        case = random_case(rng, rare=seed % 2, largest=4)
        twin = disambiguated(automaton, ubacore.Limits())
        spot = ubacore.translators.spot_translator.load()
        file = tmp_path / "twin.hoa"
        text = spot.automaton(twin.to_hoa()).postprocess("generic", "deterministic", "complete", "sbacc").to_str("hoa")
        file.write_text(text)
        truth = case.storm_values(f'HOA: {{"{file}", "a" -> "a"}}' if '"a"' in text else f'HOA: {{"{file}"}}')
        for normalizer in ("auto", "nc"):
            result = ubacore.check(case.chain(float), automaton, states="all", disambiguate=True, normalizer=normalizer)
            assert_encloses(result, truth, note=seed)
            seen[result.statistics.route] += 1
        assert ubacore.check(case.chain(), automaton, states="all", disambiguate=True, exact=True).exacts == truth
    print(dict(seen))
    assert seen["automaton"] and seen["automaton, determinised by Spot"]


def automaton(body, header="Acceptance: 2 Inf(0)"):
    return ubacore.parse_hoa(f'HOA: v1 Start: 0 AP: 1 "a" {header} --BODY-- {body} --END--')


def value(specification, **options):
    return ubacore.check(BIASED.chain(), specification, exact=True, **options).exact


def test_a_claim_of_unambiguity_is_not_believed():
    eventually = automaton("State: 0 [t] 0 [0] 1 State: 1 {0} [t] 1", "Acceptance: 1 Inf(0) properties: unambiguous")
    with pytest.raises(ubacore.AmbiguityError, match=r"the word \{a\}.*two accepting runs"):
        value(eventually)


def test_ambiguity_on_words_that_the_chain_lacks_is_fine():
    eventually = automaton("State: 0 [t] 0 [0] 1 State: 1 {0} [t] 1")
    once = ubacore.Chain([[0, 0.3, 0.7], [0, 0, 1], [0, 0, 1]], {"a": [False, True, False]})
    assert ubacore.check(once, eventually) == Enclosing(0.3)


def test_two_initial_states_that_merge_at_once_are_ambiguous():
    with pytest.raises(ubacore.AmbiguityError):
        value(automaton("State: 0 [0] 2 State: 1 [0] 2 State: 2 [t] 2 {0}", "Acceptance: 1 Inf(0) Start: 1"))


def test_diamonds_that_lead_to_dead_states_do_not_count():
    diamond = "State: 0 [t] 1 [t] 2 [t] 4 State: 1 [t] 3 State: 2 [t] 3 State: 3 [t] 1 [t] 2"
    assert value(automaton(f"{diamond} State: 4 [0] 5 State: 5 {{0}} [t] 5")) == Fraction(1, 3)


def test_parallel_edges_count_once():
    assert value(automaton("State: 0 [t] 1 [0] 1 State: 1 [0] 2 [0] 2 State: 2 [t] 2 {0} [0] 2")) == Fraction(1, 3)
    in_turns = automaton("State: 0 [t] 1 State: 1 [!0] 2 State: 2 [t] 2 {0} [t] 2 {1}", "Acceptance: 2 Inf(0) & Inf(1)")
    assert value(in_turns) == Fraction(2, 3)


def test_parallel_edges_with_other_marks_under_fin():
    body = "State: 0 [t] 1 State: 1 [0] 2 State: 2 [t] 2 {0} [t] 2"
    with pytest.raises(ubacore.AmbiguityError):
        value(automaton(body, "Acceptance: 1 Fin(0)"))


@pytest.mark.parametrize(("condition", "expected"), [("Inf(!0)", "1/3"), ("Fin(!0)", "2/3"), ("f", "0"), ("t", "1")])
def test_complemented_sets_and_constants(condition, expected):
    body = "State: 0 [t] 1 State: 1 [0] 2 [!0] 3 State: 2 [0] 2 {0} [!0] 2 State: 3 {0} [t] 3"
    assert value(automaton(body, f"Acceptance: 1 {condition}")) == Fraction(expected)


def test_more_than_64_acceptance_sets():
    condition = " & ".join(f"Inf({number})" for number in range(100))
    even, odd = (" ".join(map(str, range(first, 100, 2))) for first in (0, 1))
    body = f"State: 0 [t] 1 State: 1 [0] 2 [!0] 3 State: 2 [0] 2 {{{even}}} [!0] 2 {{{odd}}} State: 3 [t] 3 {{{odd}}}"
    assert value(automaton(body, f"Acceptance: 100 {condition}")) == Fraction(1, 3)


def test_eigenvector_that_spans_hundreds_of_orders():
    """The automaton guesses at each a whether the next b follows a run of 60 c, which has probability 1e-240."""
    size, rare = 62, Fraction(1, 10**4)
    rows = [{min(state + 1, size - 1): rare, 0: 1 - rare} for state in range(size - 1)] + [{0: Fraction(1)}]
    case = Case(
        rows, {"home": [state == 0 for state in range(size)], "top": [state == size - 1 for state in range(size)]}
    )
    guesser = ubacore.parse_hoa(
        """HOA: v1 Start: 3 AP: 2 "home" "top" Acceptance: 1 Inf(0) --BODY--
        State: 0 "top comes before home" [!0&!1] 0 [1] 0 {0} [1] 1 {0}
        State: 1 "home comes before top" [!0&!1] 1 [0] 0 {0} [0] 1 {0}
        State: 3 [t] 0 --END--"""
    )
    for normalizer in ("auto", "cut", "nc"):
        result = ubacore.check(case.chain(float), guesser, states=[0, 30], normalizer=normalizer)
        assert_encloses(result, [rare**61, rare**31])

"""Derivatives from that of the matrix, and the parts that derivatives and closed forms rest on."""

import operator
import random
from fractions import Fraction

import numpy as np
import pytest

import ubacore
from ubacore.parameters import lumping
from ubacore.parameters.signed import Signed
from ubacore.parameters.tables import Column
from ubacore.parameters.transposed import add_by_probabilities, by_weights
from ubacore.products import graph
from ubacore.products.product import NodeSets, Product

P = Fraction(1, 3)
COIN = ubacore.Chain([[1 - P, P], [1 - P, P]], {"heads": [False, True]})
BY_P = {"p": [[-1, 1], [-1, 1]]}


def assert_derivative(compute, truth):
    found = compute().derivatives["p"]
    assert found.lower <= truth <= found.upper and found.upper - found.lower < 1e-9 and found.exact is None
    assert compute(exact=True).derivatives["p"].exact == truth


def test_a_probability():
    assert_derivative(lambda **more: ubacore.check(COIN, "(X heads) & (X X heads)", derivatives=BY_P, **more), 2 * P)


def test_rewards():
    def until_two_heads(**more):
        return ubacore.expected_reward(COIN, 1, "F (heads & X heads)", derivatives=BY_P, **more)

    def changes(**more):
        return ubacore.long_run_reward(COIN, 0, transition_rewards={(0, 1): 5, (1, 1): 0}, derivatives=BY_P, **more)

    assert_derivative(until_two_heads, -1 / P**2 - 2 / P**3)
    assert_derivative(changes, 5 - 10 * P)


def test_a_generator_and_an_initial_distribution():
    chain = ubacore.Chain.from_rates([[-4, 4, 0], [0, -2, 2], [0, 0, 0]], {}, initial=[0.25, 0.75, 0])
    by_first_rate = {"p": np.array([[-1, 1, 0], [0, 0, 0], [0, 0, 0]])}
    assert_derivative(
        lambda **more: ubacore.cumulative_reward(chain, [1, 1, 0], derivatives=by_first_rate, **more), Fraction(-1, 64)
    )
    with pytest.raises(ubacore.InputError, match="has a time"):
        ubacore.check(chain.with_labels({"a": [0, 1, 0]}), "F<=1 a", derivatives=by_first_rate)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p": [[1, 0], [0, 0]]}, "sum to 0"),
        ({"p": [[0, 0], [1, -1]]}, "no transition"),
        ({"p": [[1, -1]]}, "by p: the transition matrix must be square"),
        ({"p": [[np.nan, 0], [0, 0]]}, "finite"),
        ([[1, -1], [0, 0]], "must map"),
    ],
)
def test_a_bad_derivative_of_the_matrix(changes, words):
    with pytest.raises(ubacore.InputError, match=words):
        ubacore.check(ubacore.Chain([[0.5, 0.5], [0, 1]], {"a": [0, 1]}), "X a", derivatives=changes)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
@pytest.mark.parametrize("error", [0.0, 1e-3])
def test_signed_arithmetic_encloses(operation, error):
    rng = random.Random(0)
    first, second = (
        np.array([rng.uniform(-1, 1) * 10.0 ** rng.choice((0, 0, -170, 140)) for _ in range(300)]) for _ in range(2)
    )
    with np.errstate(all="ignore"):
        result = operation(Signed.of(first, False, error), Signed.of(second, False, error))
        ends = zip(first, second, *result.ends(), strict=True)
        total = Signed.of(first[abs(first) < 1], False).total().ends()
    for a, b, lower, upper in ends:
        for up, down in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            exact = operation(Fraction(a) * (1 + up * Fraction(error)), Fraction(b) * (1 + down * Fraction(error)))
            assert float(lower) <= exact <= float(upper)
    assert float(total[0][0]) <= sum(map(Fraction, first[abs(first) < 1])) <= float(total[1][0])


def test_the_kernels_allow_for_their_rounding():
    """On doubles that are taken as exact, so that only the kernels' own allowances can cover the difference."""
    rng, size = np.random.default_rng(0), 40
    chain = ubacore.Chain(rng.dirichlet(np.ones(size), size))
    numbers = np.arange(size * size, dtype=np.int32)
    itself = Product(chain, numbers[:size], chain.ptr, chain.successor, numbers, NodeSets.singletons(numbers[:1]))
    visits, values, slopes, weights = (rng.random(count) ** 3 for count in (size, size, size * size, 97))

    def both(exact):
        add_by_probabilities(
            first := Signed.zeros(size * size, exact), itself, Signed.of(visits, exact), Signed.of(values, exact)
        )
        return first, by_weights(Signed.of(slopes, exact), chain, Column(numbers % 97, Signed.of(weights, exact)))

    for rounded, exact in zip(both(False), both(True), strict=True):
        gaps = [abs(Fraction(a) - b) for a, b in zip(rounded.middle.tolist(), exact.fractions(), strict=True)]
        assert any(gaps) and all(
            gap <= radius < 1e-12 for gap, radius in zip(gaps, rounded.radius.tolist(), strict=True)
        )


def test_lumping_checks_what_the_hashes_suggest(monkeypatch):
    """The nodes 1 and 2 are alike, and 3 has another weight."""
    system = lumping.Numbered(
        *(np.array(each, np.int32) for each in ([0, 0, 1, 2, 3], [0, 0, 0], [2, 2, 3], [1, 0, 0, 0]))
    )
    sccs = graph.components(system.ptr, system.target, skip=np.zeros(1, np.int32))
    classes = lumping.lumped(system, sccs)[1]
    assert classes[1] == classes[2] != classes[3]
    monkeypatch.setattr(lumping, "_colour", lambda *_: None)
    assert len(set(lumping.lumped(system, sccs)[1])) == 4

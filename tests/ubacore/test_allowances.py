"""Each allowance for rounding, on input that needs it. Without the allowance, the bounds would miss the exact value.

Most allowances stand behind one another, so each is tested on the function that makes it.
"""

# ruff: noqa: SLF001

import random
from fractions import Fraction

import flint
import numpy as np
import pytest

import ubacore
from ubacore.chains.chain import Chain
from ubacore.embedding import Options, Rewards, reward_with
from ubacore.ltl.parser import parse_ltl
from ubacore.products.product import NodeSets
from ubacore.questions.checking import _initially
from ubacore.result import Statistics
from ubacore.solvers import escalation, floating, reaching, scc
from ubacore.solvers.arithmetic import InDoubles, InField
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.certificate import certify
from ubacore.solvers.flint_solver import Field
from ubacore.solvers.large import enclosing, layered, stiff, wells
from ubacore.solvers.large.direct import sparse_lu
from ubacore.solvers.large.hierarchy import Visits
from ubacore.solvers.system import Matrix, System
from ubacore.solvers.values import Values

OFF = 2.0**-30
"""The relative error of the chains that a host has computed badly."""


def exactly(doubles):
    return np.array([Fraction(each) for each in np.ravel(doubles).tolist()], object)


def assert_within(bounds, truth):
    assert (exactly(bounds.lower) <= truth).all() and (truth <= exactly(bounds.upper)).all()


def doubles(count=200, seed=0):
    return np.random.default_rng(seed).random(count)


def points(numbers):
    return Bounds(numbers, numbers)


@pytest.mark.parametrize("scale", [1, 1e-160])
@pytest.mark.parametrize("operation", [np.add, np.multiply, np.true_divide])
def test_arithmetic_on_intervals(operation, scale):
    a, b = doubles() * scale, doubles(seed=1) * scale
    method = {np.add: Bounds.__add__, np.multiply: Bounds.__mul__, np.true_divide: Bounds.__truediv__}
    assert_within(method[operation](Bounds(a, a), Bounds(b, b)), operation(exactly(a), exactly(b)))


def test_given_fractions_and_long_sums():
    arithmetic, thirds = InDoubles(1e-6, False, Statistics()), exactly(doubles()) / 3
    assert_within(arithmetic.given(thirds), thirds)
    terms = np.append(1, np.full(999, 2.0**-54))
    assert_within(arithmetic.sums(np.array([0, 1000], np.int32), Bounds(terms, terms)), exactly(terms).sum())


def test_sums_over_start_sets():
    terms = np.append(0.5, np.full(999, 2.0**-55))
    sets = NodeSets(np.array([0, 1000], np.int32), np.arange(1000, dtype=np.int32))
    assert_within(floating.summed(sets, terms, terms), exactly(terms).sum())


def test_rationals_become_doubles():
    assert_within(Values.of_rationals(thirds := exactly(doubles()) / 3).bounds, thirds)


@pytest.mark.parametrize("scale", [1, 1e-320])
def test_the_mean_over_an_initial_distribution(scale):
    for seed in range(20):
        weights, values = doubles(5, seed), doubles(5, seed + 20) * scale
        chain = Chain(np.eye(5), initial=weights / weights.sum())
        mean = _initially(chain, chain.initial_states, Values(values, points(values)), True, None)
        assert_within(mean.bounds, np.array(chain.initial_weights) @ exactly(values) / sum(chain.initial_weights))


def chain_with(rows, labels, **settings):
    """`rows` have pairs of a successor and a rate."""
    ptr, (successor, rate) = np.cumsum([0, *map(len, rows)]), zip(*(pair for row in rows for pair in row), strict=True)
    chain = Chain.from_rows(ptr, successor, np.array(rate), rates=True, **settings)
    return chain.with_labels({name: np.isin(np.arange(len(rows)), states) for name, states in labels.items()})


def test_a_row_whose_sum_is_rounded():
    tiny = [(2 + each, 2.0**-54) for each in range(2000)]
    chain = chain_with([[(1, 1.0), *tiny], *([(each, 1.0)] for each in range(1, 2002))], {"a": [1]})
    assert_within(ubacore.check(chain, "X a"), 1 / (1 + Fraction(2000, 2**54)))


def test_entries_that_are_merged():
    rates = doubles(50)
    chain = chain_with([[(0, each) for each in rates] + [(1, 1.0)], [(1, 1.0)]], {})
    merged = Fraction(str(chain.rationals[0] / chain.rationals[1]))
    assert 0 < abs(merged / exactly(rates).sum() - 1) <= chain.entry_error


@pytest.mark.parametrize("cycle", [[], [(4, 1.0)]])
def test_values_below_the_doubles(cycle):
    step = 3e-162
    rows = [[(1, step), (3, 1.0), *cycle], [(2, step), (3, 1.0)], [(2, 1.0)], [(3, 1.0)], [(0, 1.0)]]
    assert_within(ubacore.check(chain_with(rows, {"a": [2]}), "F a"), (Fraction(step) / (1 + Fraction(step))) ** 2)


def test_values_that_steps_flush_to_zero():
    rows = [[(each + 1, 1e-60), (6, 1.0)] for each in range(5)] + [[(5, 1.0)], [(6, 1.0)]]
    assert_within(ubacore.check(chain_with(rows, {"a": [5]}), "F<=9 a"), (Fraction(1e-60) / (1 + Fraction(1e-60))) ** 5)


def walk(up, down, error=0.0, is_endless=False):
    """Its ends are 0 and 6, and it starts in 1."""
    rows = [[(each - 1, down), (each + 1, up)] for each in range(1, 6)]
    ends = ([(1, up)], [(5, down)]) if is_endless else ([(0, up)], [(6, down)])
    chain = chain_with([ends[0], *rows, ends[1]], {"top": [6], "odd": [1, 3, 5], "end": [0, 6]}, entry_error=error)
    chain.initial_states = np.array([1], np.int32)
    return chain


def meant_and_computed(sign):
    off = Fraction(sign * OFF)
    return walk(1 + off, 2 * (1 - off)), walk(1.0, 2.0, OFF)


@pytest.fixture(params=["doubles", "balls"])
def numbers(request, monkeypatch):
    if request.param == "balls":
        for module in (escalation, reaching):
            monkeypatch.setattr(module, "turns_in_doubles", lambda *_: [])
        monkeypatch.setattr(escalation, "determinised", lambda *_, **__: None)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("formula", "precision"),
    [("X X odd", 1e-6), ("F top", 1e-6), ("F (!odd & X X top)", 1e-6), ("F<=8 top", 1e-6), ("F<=30 top", 1e-7)],
)
def test_a_probability_on_a_chain_that_a_host_has_rounded(formula, precision, sign, numbers):
    meant, computed = meant_and_computed(sign)
    try:
        result = ubacore.check(computed, formula, precision=precision)
    except ubacore.PrecisionError as error:
        result = error.result
    assert_within(result, ubacore.check(meant, formula, exact=True).exact)


@pytest.mark.parametrize("numbers", ["balls"], indirect=True)
def test_balls_on_a_product_that_is_not_deterministic(numbers):
    (meant, computed), formula = meant_and_computed(1), "(G F odd | X X top) & F (odd & X X G top)"
    result = ubacore.check(computed, formula, translator="tableau", reduce=False, precision=1e-3)
    assert_within(result, ubacore.check(meant, formula, exact=True).exact)
    assert "rounded_entries" in result.statistics.counters


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rounded", ["chain", "rewards"])
def test_a_reward_that_a_host_has_rounded(rounded, sign, numbers):
    def reward(chain, amounts, exact=False):
        return reward_with(chain, amounts, parse_ltl("F end"), None, chain.initial_states, Options(exact=exact))

    meant, computed = meant_and_computed(sign) if rounded == "chain" else [walk(1.0, 2.0)] * 2
    error = OFF if rounded == "rewards" else 0.0
    truth = reward(meant, Rewards(np.full(7, 1 + Fraction(sign * error))), exact=True).exact
    assert_within(reward(computed, Rewards(np.ones(7), error=error)), truth)


@pytest.mark.parametrize("sign", [1, -1])
def test_single_probabilities_that_a_host_has_rounded(sign):
    (meant, computed), via = meant_and_computed(sign), np.array([1, 2], np.int32)
    truth = [meant.rationals[each] for each in via.tolist()]
    in_doubles = InDoubles(1e-6, False, Statistics()).probabilities(computed, via)
    assert_within(in_doubles, np.array([Fraction(int(each.p), int(each.q)) for each in truth]))
    with flint.ctx.workprec(256):
        balls = InField(Field.balls(256)).probabilities(computed, via)
        assert all(ball.contains(flint.arb(each)) for ball, each in zip(balls, truth, strict=True))


def test_balls_become_doubles():
    thirds = [flint.fmpq(each, 3001) for each in range(1, 200)]
    bounds = escalation._Balls().attempt(lambda field: [field.number(each) for each in thirds], 1, 256)
    assert_within(bounds, np.array([Fraction(each, 3001) for each in range(1, 200)]))


def test_one_minus_a_tiny_probability(monkeypatch):
    monkeypatch.setattr(InDoubles, "start_values", lambda *_: points(doubles() * 1e-10))
    _, solver = next(escalation._solvers(1e-6, True, None, Statistics()))
    assert_within(solver(None), 1 - exactly(doubles() * 1e-10))


def test_a_recurrent_scc_is_normalised(monkeypatch):
    """With an eigenvector that is known exactly, only the division by its sum is rounded."""
    vector, size = doubles(200) * np.repeat([1, 1e-318], 100), 200

    def solve(product, sccs, z, aim, statistics):
        z.lower[:], z.upper[:] = vector, vector

    monkeypatch.setattr(floating, "solve_bottom_up", solve)
    monkeypatch.setattr(floating, "busiest", lambda *_: np.zeros(1, np.int32))
    no_edges = np.zeros(size + 1, np.int32), np.zeros(0, np.int32)
    product = type("OneFibre", (), {"size": size, "normaliser": None, "state": np.zeros(size, np.int32)})
    product.ptr, product.target = no_edges
    bounds, members = Bounds(np.zeros(size), np.zeros(size)), np.arange(size, dtype=np.int32)
    floating._enclose_recurrent(product, NodeSets(np.array([0, size], np.int32), members), *bounds, 1e-6, Statistics())
    assert_within(bounds, exactly(vector) / exactly(vector).sum())


def ring(seed, size=6, rounding=0.0, underflow=0.0, leak=None, scale=1):
    """A system whose rows sum to 1 exactly, with the solution of one that is as far off as its allowances say."""
    rng, sign = random.Random(seed), (-1) ** seed
    leaks = np.array([leak or rng.randrange(1, 2**20) / 2**22 for _ in range(size)])
    forwards = np.array([rng.randrange(1, 2**20) / 2**21 for _ in range(size)])
    b, weight = leaks * doubles(size, seed) * scale, np.column_stack([forwards, 1 - leaks - forwards])
    column = (np.arange(size)[:, None] + [1, -1]) % size
    matrix = Matrix(np.arange(size + 1, dtype=np.int32) * 2, column.ravel().astype(np.int32), weight.ravel())
    system = System(matrix, leaks, points(b), np.full(size, rounding), np.full(size, underflow))

    def rational(number):
        return flint.fmpq(*Fraction(number).as_integer_ratio())

    off, left = rational(sign * rounding / 4), flint.fmpq_mat(size, size)
    for i in range(size):
        left[i, i] = 1 - rational(leaks[i]) * off
        for j, entry in zip(column[i].tolist(), weight[i].tolist(), strict=True):
            left[i, j] = -rational(entry)
    right = flint.fmpq_mat([[rational(each) * (1 + off) + rational(sign * underflow / 4)] for each in b])
    return system, np.array([Fraction(int(each.p), int(each.q)) for each in left.solve(right).entries()])


ALLOWANCES = [{"rounding": OFF}, {"underflow": OFF, "rounding": 1e-15}]


@pytest.mark.parametrize("allowances", [{}, *ALLOWANCES])
def test_elimination(allowances):
    for seed in range(10):
        (system, truth), x = ring(seed, **allowances), Bounds(np.empty(6), np.empty(6))
        assert scc.by_elimination(system, True, 1e-4, 10_000, x) == scc.ELIMINATED
        assert_within(x, truth)


@pytest.mark.parametrize("allowances", ALLOWANCES)
def test_the_certificate(allowances):
    for seed in range(10):
        (system, truth), guess = ring(seed, **allowances), ring(seed)[1].astype(float)
        y = np.linalg.solve(system.matrix.subtracted_from_identity().toarray(), np.ones(6))
        x = Bounds(guess.copy(), guess.copy())
        assert certify(system, x, y)
        assert_within(x, truth)


def test_the_certificate_rounds_its_own_steps_outwards():
    """With B = 0 and y = 1, it moves a guess by just its residual."""
    no_edges = Matrix(np.zeros(2, np.int32), np.zeros(0, np.int32), np.zeros(0))
    for b, guess, y, tiny in doubles(800).reshape(-1, 4):
        for start, underflow in ((guess * 1e6, 0.0), (b, tiny * 1e-20)):
            system = System(no_edges, np.ones(1), points(np.array([b])), np.zeros(1), np.array([underflow]))
            x = Bounds(np.array([start]), np.array([start]))
            assert certify(system, x, np.array([y]))
            assert_within(x, Fraction(b) + Fraction(underflow))


def test_scaling_the_upper_end_to_the_lower():
    for low, x in doubles(200).reshape(-1, 2):
        b, demand = Bounds(np.array([3 - low * 1e-9]), np.array([3.0])), enclosing.Demand(None, None, 1e-6)
        bounds = enclosing.enclose_both_ends(lambda *_, x=x: points(np.array([x])), b, demand)
        assert_within(bounds, Fraction(x) * Fraction(b.lower[0]) / 3)


def test_the_values_of_wells_and_of_what_leads_there():
    a, b, c = doubles(), doubles(seed=1), doubles(seed=2)
    for scale in (1, 1e-160):
        found = wells._combined(points(a * scale**2), [points(b * scale)], points(c[:1] * scale))
        assert_within(found, exactly(a * scale**2) + exactly(b * scale) * Fraction(c[0] * scale))
    for well in range(20):
        assert_within(
            wells._at_wells(np.array([well]), points(a), 0, points(b), []), Fraction(a[well]) / Fraction(b[well])
        )


def test_underflow_in_a_system_that_is_cut_at_a_well():
    system, truth = ring(0, rounding=1e-15, underflow=1e-40, scale=1e-30)
    cut, demand = wells.Cut(system, system).also_at(0), enclosing.Demand(np.arange(6), np.arange(0), 1e-7)
    method = enclosing.Method(sparse_lu(cut.system.matrix), 6, False)
    with np.errstate(all="ignore"):
        assert_within(wells.enclose_through_wells(cut, enclosing.Encloser(cut.system, method), demand, True), truth)


def test_layered_vectors_are_unfolded():
    """Two levels of groups, so that errors are inherited."""
    system, _ = ring(0, size=600, leak=2.0**-40)
    hierarchy = Visits(system.matrix, system.leak).settled(np.ones(600))
    x = doubles(len(hierarchy.leak)) * 10.0 ** np.random.default_rng(1).integers(-4, 4, len(hierarchy.leak))
    value = exactly(x)
    for node in reversed(np.flatnonzero(hierarchy.group >= 0)):
        value[node] += value[hierarchy.group[node]]
    found, errors = layered.Unfolded.empty(hierarchy), layered.Unfolded.empty(hierarchy)
    layered._unfold(hierarchy, x, found, errors)
    difference = value[system.matrix.column] - np.repeat(value[:600], 2)
    assert len(hierarchy.first) > 2 and (abs(exactly(found.value) - value) <= exactly(errors.value)).all()
    assert (abs(exactly(found.difference[:1200]) - difference) <= exactly(errors.difference[:1200])).all()


@pytest.mark.parametrize("off", ["rounding", "underflow", "differences"])
def test_the_residual_of_a_layered_vector(off):
    system, _ = ring(0, **{"rounding": 1e-14} | ({} if off == "differences" else {off: OFF}))
    found, error = layered.Unfolded(doubles(6), doubles(12)), OFF if off == "differences" else 0.0
    errors, result = layered.Unfolded(np.zeros(6), np.full(12, error)), layered.Checked(*np.empty((4, 6)))
    layered._set_residuals(system, system.b.upper, found, errors, result)
    steps = (exactly(system.matrix.weight) * (exactly(found.difference) + Fraction(error))).reshape(6, 2).sum(axis=1)
    truth = (exactly(system.b.upper) + steps) * (1 + exactly(system.rounding) / 2) + exactly(system.underflow)
    truth -= exactly(system.leak) * exactly(found.value)
    assert (abs(truth - exactly(result.residual)) <= exactly(result.residual_error)).all()


@pytest.mark.parametrize("allowances", ALLOWANCES)
def test_a_stiff_system(allowances):
    for seed in range(4):
        system, truth = ring(seed, size=40, **allowances)
        demand = enclosing.Demand(np.arange(40), np.arange(0), 1e-4)
        encloser = stiff.StiffEncloser(system, Visits(system.matrix, system.leak))
        assert_within(encloser.enclose(system.b.upper, demand), truth)


def test_an_error_that_is_below_the_last_bit():
    assert_within(stiff._around(doubles(), np.full(200, 1e-30)), exactly(doubles()) + Fraction(1e-30))

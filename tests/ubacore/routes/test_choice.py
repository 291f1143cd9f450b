"""Routes from LTL to numbers, on a coin that shows a with probability 1/4."""

import contextlib
import sys
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ubacore
from oracle import TRANSLATORS, assert_encloses
from support import Enclosing
from ubacore.ltl.parser import parse_ltl
from ubacore.translators import spot_translator

P, Q = Fraction(1, 4), Fraction(3, 4)
COIN = ubacore.Chain([[Q, P], [Q, P]], {"a": [0, 1], "Fail": [1, 0], "a b": [0, 1]})


@pytest.mark.parametrize("translator", TRANSLATORS)
@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("X a & X a", P * P),
        ("(X a) & X a", P),
        ("X Fail", Q),
        ('X "a b"', P),
        ("F[2,3] a", 1 - Q * Q),
        ("G<6 !a", Q**5),
        ("G[<=5] !a", Q**5),
        ("!a U=5 a", Q**4 * P),
        ("!a U>=5 a", Q**4),
        ("F<0 a", 0),
        ("true", 1),
        ("G (a => F<=3 !a)", 0),
    ],
)
def test_closed_forms(formula, expected, translator):
    assert ubacore.check(COIN, formula, exact=True, translator=translator).exact == expected
    assert_encloses(ubacore.check(COIN, formula, translator=translator), [expected])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("F=10000 a", P), ("G<=900 !a", Q**900), ("F[9000,9001] (a & X !a)", 2 * P * Q), ("X " * 900 + "a", P)],
)
def test_outermost_bounds_cost_no_states(formula, expected):
    result = ubacore.check(COIN, formula)
    assert_encloses(result, [expected])
    assert result.statistics.product_states <= 3


def test_inner_bounds_cost_a_counter():
    result = ubacore.check(COIN, "!a U (a & X G<=500 !a)")
    assert_encloses(result, [Q**501])
    assert result.statistics.product_states < 2000


@pytest.mark.spot
@pytest.mark.parametrize(
    ("formula", "expected", "route"),
    [
        ("(F=30 a) & (F=40 a)", P * P, "spot, plain"),
        ("(F=30 a) | (F=40 a)", 1 - Q * Q, None),
        ("!((F=30 a) & (F G !a)) & ((F=31 a) | (F=32 a) | (G F (a & X a)) & (F=33 a))", 1 - Q**3, None),
    ],
)
def test_auto_turns_to_spot_when_the_tableau_blows_up(formula, expected, route):
    result = ubacore.check(COIN, formula, limits=ubacore.Limits(product_states=100_000))
    assert_encloses(result, [expected])
    assert result.statistics.route.startswith(route or "spot")


@pytest.mark.spot
@pytest.mark.parametrize("rare", [Fraction(1, 4), Fraction(1, 10**30)])
def test_the_negated_formula_keeps_the_relative_precision(monkeypatch, rare):
    real = ubacore.routes.choice.automaton_for
    formula = "(F=30 a) & (F=40 a)"

    def only_negated(translated, *rest):
        if translated is parse_ltl(formula):
            raise ubacore.LimitError("too slow")
        return real(translated, "spot", *rest[1:])

    monkeypatch.setattr(ubacore.routes.choice, "automaton_for", only_negated)
    chain = ubacore.Chain([[1 - rare, rare]] * 2, {"a": [0, 1]})
    limits = ubacore.Limits(product_states=100_000)
    result = ubacore.check(chain, formula, limits=limits)
    assert result.statistics.route.endswith("negated")
    assert_encloses(result, [rare * rare])
    assert ubacore.check(chain, formula, limits=limits, exact=True).exact == rare * rare


@pytest.mark.spot
def test_spots_claim_of_state_based_marks_is_not_relied_on():
    body = "State: 0 [t] 1 State: 1 [0] 2 State: 2 [0] 2 {0} [!0] 2"
    automaton = spot_translator.load().automaton(
        f'HOA: v1 Start: 0 AP: 1 "a" Acceptance: 1 Inf(0) --BODY-- {body} --END--\n'
    )
    automaton.prop_state_acc(True)
    assert ubacore.check(COIN, spot_translator.imported(automaton, ubacore.Limits()), exact=True).exact == P


def test_without_spot(monkeypatch):
    monkeypatch.setitem(sys.modules, "spot", None)
    spot_translator.load.cache_clear()
    assert ubacore.check(COIN, "X a", reduce=False) == Enclosing(0.25)
    with pytest.raises(ubacore.InputError, match="needs Spot"):
        ubacore.check(COIN, "X X X X X Fail", translator="spot")


@pytest.mark.parametrize(
    ("formula", "limits", "flag"),
    [
        ("X " * 1001 + "a", {}, "--max-nesting"),
        ("F<=10000001 a", {}, "--max-step-bound"),
        ("G (a => F=20 a)", {"product_states": 1000}, "--max-product-states"),
    ],
)
def test_limits_name_their_flag(formula, limits, flag):
    with pytest.raises(ubacore.LimitError, match=flag):
        ubacore.check(COIN, formula, translator="tableau", limits=ubacore.Limits(**limits))


@given(st.lists(st.sampled_from([*'XFGUWR!&|()[],<=> a3"', "=>", "<=>", "true", "é"]), max_size=12))
def test_any_text_is_checked_or_refused(pieces):
    with contextlib.suppress(ubacore.InputError):
        assert 0 <= ubacore.check(COIN, " ".join(pieces)).value <= 1

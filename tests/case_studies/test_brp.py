"""The BRP case study against the paper's Tables 3 to 5."""

import pytest
import stormpy

import bridge
import brp_families as brp
from reproduction import published
from support import write

FIRST_ERROR = 'P=? [ (!"error") U ("retransmit" & chunk=1 & (X "error")) ]'


def check(*paths, **options):
    return bridge.check(brp.MODEL, *(f"P=? [ {path} ]" for path in paths), constants=brp.CONSTANTS, **options)


def assert_as_published(records, family, ks, sizes=True):
    for record, k in zip(records, ks, strict=True):
        assert record.value == pytest.approx(published.probability(family, k), rel=1e-9, abs=0)
        assert not sizes or (record.automaton_states, record.product_states) == published.BRP[family][k][2][:2]


def test_the_chain():
    program = stormpy.instantiate_constants(stormpy.parse_prism_program(brp.MODEL), brp.CONSTANTS)[0]
    model = stormpy.build_model(program)
    assert (model.nr_states, model.nr_transitions) == (29_358, 40_283)


@pytest.mark.parametrize("family", "AB")
def test_table_3(tmp_path, family):
    def paths(name, ks):
        return [f'HOA: {{"{write(tmp_path, f"{name}{k}.hoa", brp.FAMILIES[name](k))}"}}' for k in ks]

    ks = list(published.BRP[family])
    assert_as_published(check(*paths(family, ks), reduce=False), family, ks)
    assert_as_published(check(*paths(family, ks)), family, ks, sizes=False)
    twins = check(*paths(f"{family}-deterministic", (4, 8)))
    assert_as_published(twins, family, (4, 8), sizes=False)
    assert [each.automaton_states for each in twins] == [33, 513]


@pytest.mark.spot
@pytest.mark.parametrize(("family", "ks"), [("phi", (4, 6, 8, 10)), ("psi", range(1, 11))])
def test_tables_4_and_5_through_spot(family, ks):
    assert_as_published(check(*map(brp.FAMILIES[family], ks), reduce=False), family, ks)


@pytest.mark.parametrize(("family", "ks"), [("phi", (4, 10, 16, 48)), ("psi", (1, 2, 48))])
def test_tables_4_and_5_and_beyond_through_the_tableau(family, ks):
    assert_as_published(check(*map(brp.FAMILIES[family], ks)), family, ks, sizes=False)
    assert_as_published(check(*(brp.with_step_bound(family, k) for k in ks)), family, ks, sizes=False)


@pytest.mark.parametrize("translator", ["tableau", pytest.param("spot", marks=pytest.mark.spot)])
def test_rare_errors(translator):
    never, first = bridge.check(
        brp.MODEL, 'P=? [ G !"error" ]', FIRST_ERROR, constants=brp.CONSTANTS, translator=translator
    )
    assert (never.value, never.upper) == (0, 0)
    assert first.lower < 1 / 16 < first.upper < first.lower * (1 + 1e-6)


@pytest.mark.spot
def test_the_papers_tolerance_is_fooled_and_says_so():
    (record,) = check('G !"error"', method="power")
    assert (record.value, record.certified) == (pytest.approx(1), False)


@pytest.mark.prism
def test_prism_builds_the_same_chain(prism):
    records = check(brp.phi(6), brp.with_step_bound("psi", 8), host=prism)
    assert [(each.model_states, each.value) for each in records] == [(29_358, pytest.approx(0.02)), (29_358, 1)]

"""`bridge.storm.model_checking` on models that the user has built."""

import itertools
import random
from fractions import Fraction

import pytest
import stormpy

import ubacore
from bridge.storm import export, model_checking
from oracle import random_case, small_formula
from support import WALK, write

PROGRAM = stormpy.instantiate_constants(stormpy.parse_prism_program(WALK), "N=5,p=1/3")[0]


def test_the_result_is_stormpys_own_with_bounds():
    model, text = stormpy.build_model(PROGRAM), 'P=? [ F G "rich" ]'
    ours, theirs = model_checking(model, text), stormpy.model_checking(model, stormpy.parse_property(text))
    assert type(ours) is type(theirs)
    assert ours.get_value_vector() == pytest.approx(theirs.get_value_vector(), rel=1e-5)
    assert ours.get_lower_bound(0) < Fraction(3, 31) < ours.get_upper_bound(0)
    initial = model_checking(model, text, only_initial_states=True)
    assert initial.get_value(0) == pytest.approx(3 / 31) and not initial.has_value_for_state(1)


@pytest.mark.parametrize("number", [float, stormpy.Rational])
def test_thresholds(number):
    model, text = stormpy.build_model[number](PROGRAM), 'P>0.2 [ F "rich" ]'
    ours, theirs = model_checking(model, text), stormpy.model_checking(model, stormpy.parse_property(text))
    assert type(ours) is type(theirs)
    assert [ours[state] for state in range(model.nr_states)] == [theirs[state] for state in range(model.nr_states)]
    assert model_checking(model, 'P>=3/31 [ F "rich" ]', only_initial_states=True)[0] is True


def test_exact():
    for result in (
        model_checking(stormpy.build_model[stormpy.Rational](PROGRAM), 'P=? [ F "rich" ]'),
        model_checking(stormpy.build_model(PROGRAM), 'P=? [ F "rich" ]', exact=True),
    ):
        assert result.get_value(0) == stormpy.Rational("3/31")


def test_state_expressions_come_from_labels_or_valuations():
    text = "P=? [ (X (won & coins/2>1)) & (F G !(coins<5)) & (G !(coins=0)) ]"
    prop = stormpy.parse_property(text, PROGRAM)
    with_labels = stormpy.build_model(PROGRAM, [prop])
    with_valuations = stormpy.build_model(PROGRAM, options=stormpy.BuilderOptions(build_full=True))
    for model in (with_labels, with_valuations):
        for given in (text, prop, prop.get_raw_formula()):
            assert model_checking(model, given).get_value(0) == pytest.approx(7 / 93)
    with pytest.raises(ubacore.InputError, match="set_build_state_valuations"):
        model_checking(with_labels, "P=? [ F coins=4 ]")


def test_parsed_properties_mean_what_they_mean_to_storm(cases):
    for seed in range(cases):
        rng = random.Random(seed)
        case, (_, plain) = random_case(rng), small_formula(rng)
        result = model_checking(case.storm_model(), stormpy.parse_property(f"P=? [ {plain} ]"))
        assert tuple(Fraction(str(result.get_value(s))) for s in range(len(case.rows))) == case.storm_values(plain), (
            seed
        )


@pytest.mark.parametrize(
    "text", ['F<=3 "rich"', 'F[2,4] "broke"', '!"broke" U<=5 "rich"', 'F<3 "broke"', 'F "rich" || F coins=4']
)
def test_storms_own_bounds_and_conditions(text):
    prop = stormpy.parse_property(f"P=? [ {text} ]", PROGRAM)
    model = stormpy.build_model(PROGRAM, options=stormpy.BuilderOptions([prop, prop], build_full=True))
    ours, theirs = (check(model, prop, only_initial_states=True) for check in (model_checking, stormpy.model_checking))
    assert ours.get_value(0) == pytest.approx(theirs.get_value(0), rel=1e-5)


@pytest.mark.parametrize("text", [WALK.read_text(), "dtmc module m x : bool; [] true -> (x'=!x); endmodule"])
def test_the_export_gives_storms_entries(tmp_path, text):
    program = stormpy.parse_prism_program(
        write(tmp_path, "m.pm", text.replace(" N;", " N=5;").replace(" p;", " p=0.3;"))
    )
    model = stormpy.build_model(program)
    rows = [
        [(entry.column, entry.value) for entry in model.transition_matrix.get_row(s)] for s in range(model.nr_states)
    ]
    space = export.state_space(model)
    ptr, target, weight = space.ptr, space.target, space.weights
    assert [list(zip(target[a:b], weight[a:b], strict=True)) for a, b in itertools.pairwise(ptr)] == rows


@pytest.mark.parametrize(
    "text", ['R{"rounds"}=? [ F "rich" | "broke" ]', "R=? [ C<=3 ]", 'LRA=? [ "rich" ]', 'T=? [ F "rich" | "broke" ]']
)
def test_parsed_operators_that_go_back_to_storm(text):
    model, prop = stormpy.build_model(PROGRAM), stormpy.parse_property(text, PROGRAM)
    assert model_checking(model, prop).get_value(0) == pytest.approx(
        stormpy.model_checking(model, prop).get_value(0), rel=1e-5
    )


def test_an_mdp_is_refused(tmp_path):
    file = write(tmp_path, "m.nm", "mdp module m x : bool; [] true -> (x'=true); [] true -> true; endmodule")
    with pytest.raises(ubacore.InputError, match="unsound"):
        model_checking(stormpy.build_model(stormpy.parse_prism_program(file)), "P=? [ F true ]")


@pytest.mark.parametrize(
    ("condition", "value"),
    [
        ("coins/0.5=6", "1/3"),
        ("0.5^coins=0.125", "1/3"),
        ("coins^0.5<1.5", "2/3"),
        ("mod(coins-6, 3)=0", "1/3"),
        ("pow(-2, coins-1)=4", "1/3"),
        ("coins/p>=9 & (X coins/p/2=6)", "1/9"),
    ],
)
def test_a_parsed_property_keeps_its_meaning(condition, value):
    prop = stormpy.parse_property(f"P=? [ X ({condition}) ]", PROGRAM)
    models = [stormpy.build_model(PROGRAM, options=stormpy.BuilderOptions([prop] * 2, build_full=True))]
    models += [stormpy.build_model(PROGRAM, [prop] * 2)] * ("mod" not in condition and "pow" not in condition)
    for model in models:
        assert model_checking(model, prop).get_value(0) == pytest.approx(Fraction(value))


def test_the_environment_reaches_storms_operators_and_our_precision():
    model, environment = stormpy.build_model(PROGRAM), stormpy.environments.sound()
    environment.solver().native().precision = stormpy.Rational("1/1000000000000")
    labels = model.labeling.get_labels()
    rounds = model_checking(model, 'R=? [ F "rich" | "broke" ]', environment=environment)
    assert rounds.get_value(0) == pytest.approx(141 / 31, rel=1e-11) and model.labeling.get_labels() == labels
    rich = model_checking(model, 'P=? [ F "rich" ]', environment=environment)
    assert rich.get_upper_bound(0) - rich.get_lower_bound(0) < 1e-13

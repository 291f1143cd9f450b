"""Random untidy models, against a search in Python and against PRISM's default engine on the text as it was written."""

import os
import random
import re
from fractions import Fraction

import numpy as np
import pytest

import bridge
from bridge.prism.installation import find_installation
from brute_force import random_co_safe
from support import run, write
from untidy.meaning import Meaning
from untidy.models import Model

PARTS = 4
TIMED = ('P=? [ !"out_of_bounds" U[0.2,0.7] "a" ]', 'P=? [ "a" U>=0.3 "out_of_bounds" ]', 'P=? [ F=1.5 "a" ]')


@pytest.fixture(params=range(PARTS))
def seeds(request):
    return range(request.param, request.config.getoption("--models"), PARTS)


def assert_answers(records, states, answers, seed, within=None):
    for record, (text, value) in zip(records, answers.items(), strict=True):
        assert (record.error, record.model_states) == (None, states), (seed, text)
        assert record.value == pytest.approx(value, rel=within or 1e-5, abs=1e-7), (seed, text)
        noise = (within or 1e-7) * max(abs(value), 1)  # The plain search solves in doubles, and PRISM iterates.
        if record.certified and value != np.inf:
            assert record.lower - noise <= value <= record.upper + noise, (seed, text)
        assert record.certified, (seed, text, record.notes)


@pytest.fixture(params=["storm", "compiled", pytest.param("prism", marks=pytest.mark.prism)])
def builder(request):
    """The settings for each explicit builder."""
    if request.param == "compiled":
        return {"engine": "compiled"}
    return {"host": "storm" if request.param == "storm" else request.getfixturevalue("prism")}


@pytest.mark.parametrize("exact", [False, True])
def test_against_a_plain_search(builder, exact, seeds, tmp_path):
    for seed in seeds:
        model = Model(seed, logs=not exact)
        meaning = Meaning(model, Fraction if exact else float)
        answers = meaning.answers(model.condition(2))
        if exact and model.continuous_time:  # Times have no exact method.
            answers = dict(list(answers.items())[:4])
        records = bridge.check(write(tmp_path, "m.pm", model.text), *answers, exact=exact, **builder)
        assert_answers(records, len(meaning.states), answers, seed)


@pytest.mark.parametrize("exact", [False, True])
def test_a_condition_tells_actions_apart(builder, exact, seeds, tmp_path):
    for seed in seeds:
        model = Model(seed, logs=not exact)
        meaning = Meaning(model, Fraction if exact else float)
        costs = meaning.cost_of_two_steps_given(model.rewards[0], meaning.values(model.labels["a"]))
        if len(costs := costs[~np.isnan(costs)]):
            text = 'filter(sum, R=? [ X X true || X X "a" ], P>0 [ X X "a" ])'
            records = bridge.check(write(tmp_path, "m.pm", model.text), text, exact=exact, **builder)
            assert_answers(records, len(meaning.states), {text: costs.sum()}, seed)


def co_safe_rewards(model):
    rng, third = random.Random(model.text), model.condition(1).text
    for number in (1, 2, 1, 2):
        text = random_co_safe(rng, rng.randint(1, 3), for_prism=True).text
        text = text.replace('"b"', '"out_of_bounds"').replace('"c"', f"({third})")
        yield f"filter(sum, R{{{number}}}<1e300 [ {text} ] ? R{{{number}}}=? [ {text} ] : 0.125)"


@pytest.mark.prism
def test_against_real_prism(prism, seeds, tmp_path):
    launcher = find_installation().home / "bin/prism"
    if not launcher.exists():
        pytest.skip("this PRISM has no bin/prism")
    for seed in seeds:
        model = Model(seed, stiff=False)
        texts = [*Meaning(model).answers(model.condition(2))]
        texts += [
            f'filter(avg, {each}, "init")' for each in ('P=? [ (G F "a") & (X !"a") ]', 'S=? [ "a" ]', "R{2}=? [ S ]")
        ]
        texts += [f'filter(avg, {each}, "init")' for each in TIMED if model.continuous_time]
        texts += [f"filter(count, {each})" for each in ('E [ G !"a" ]', 'A [ "a" U "out_of_bounds" ]')]
        texts = list(dict.fromkeys([*texts, 'filter(avg, R{2}=? [ C ], "init")', *co_safe_rewards(model)]))
        files = write(tmp_path, "m.pm", model.text), write(tmp_path, "m.props", ";\n".join(texts))
        # By default its diagrams take numbers within 1e-15 for the same, unlike its other engines.
        switches = ("-cuddepsilon", "1e-30", "-jor", "-epsilon", "1e-9", "-maxiters", "10000000")
        output = run(
            launcher, *files, *switches, env=os.environ | {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1"}
        ).stdout
        # It has no answer about a time if no state is left to iterate on.
        values = re.findall(r"^(?:Result: (\S+)|Error: Overflow in Fox-Glynn)", output, re.MULTILINE)
        assert len(values) == len(texts), (seed, re.findall("Error.*", output))
        answers = {text: float(value) for text, value in zip(texts, values, strict=True) if value}
        states = int(re.search(r"^States: +(\d+)", output, re.MULTILINE)[1])
        # PRISM stops once its steps are below 1e-9. Where it takes millions of them, it is that many times further off.
        iterations = max(map(int, re.findall(r"(\d+) iterations", output)))
        for builder in ({"host": "storm"}, {"host": prism}, {"engine": "compiled"}):
            records = bridge.check(files[0], *answers, **builder)
            assert_answers(records, states, answers, seed, max(1e-5, 1e-9 * iterations))

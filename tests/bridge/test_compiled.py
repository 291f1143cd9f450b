"""The compiled engine on random untidy models: against a search in Python, and against what real PRISM exports."""

import os
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from bridge.models.explicit import read_explicit
from bridge.models.source import read_model
from bridge.prism.installation import find_installation
from compiled_models import built, transitions, valuations
from support import run, write
from ubacore import Limits
from untidy.meaning import Meaning
from untidy.models import Model

PARTS = 4


@pytest.fixture(params=range(PARTS))
def seeds(request):
    return range(request.param, request.config.getoption("--models"), PARTS)


def rewards_of(model, number):
    """What each state earns, and what its transitions earn per step or per unit of time."""
    (earnings,) = model.rewards.earnings(model, number, False, False).values()
    on_leaving = np.zeros(model.size) if earnings.on_leaving is None else earnings.on_leaving
    return earnings.in_states, on_leaving * (model.exit_rates(False) if model.continuous_time else 1)


@pytest.mark.parametrize("exact", [False, True])
def test_against_a_plain_search(exact, seeds):
    for seed in seeds:
        model = Model(seed, logs=not exact)
        meaning, ours = Meaning(model, Fraction if exact else float), built(model.text, exact)
        states, expected = valuations(ours.variables), [tuple(dict(sorted(s.items())).values()) for s in meaning.states]
        assert sorted(states) == sorted(expected), seed
        assert {states[each] for each in ours.initial_states} == set(expected[: meaning.starts]), seed
        weights, totals = Counter(), Counter()
        for source, _, target, weight in meaning.steps:
            weights[expected[source], expected[target]] += weight
            totals[expected[source]] += weight
        deadlocks = [state for state in states if not totals[state]]
        assert [states[each] for each in np.flatnonzero(ours.space.labels["deadlock"])] == deadlocks, seed
        weights.update((state, state) for state in deadlocks)
        totals.update(deadlocks)
        error = 2 * ours.entry_error + 1e-14
        found = transitions(ours.space, states, ours.space.weights)
        assert found.keys() == weights.keys(), seed
        if not ours.caveats:
            assert found == {
                pair: pytest.approx(float(w / totals[pair[0]]), error, 0) for pair, w in weights.items()
            }, seed
        if model.continuous_time and not ours.caveats:
            assert ours.exit_rates(False) == pytest.approx([float(totals[each]) for each in states], error, 0), seed
        if exact:
            assert transitions(ours.space, states, ours.space_for(True).fractions) == weights, seed
        order = [expected.index(state) for state in states]
        for number, items in enumerate(model.rewards, 1):
            for its, truth in zip(rewards_of(ours, number), meaning.rewards(items), strict=True):
                assert its == pytest.approx(truth[order], rel=1e-9, abs=1e-13), seed


@pytest.mark.prism
def test_against_real_prism(seeds, tmp_path):
    launcher = find_installation().home / "bin/prism"
    if not launcher.exists():
        pytest.skip("this PRISM has no bin/prism")
    for seed in seeds:
        model, export = Model(seed, stiff=False), tmp_path / f"m{seed}x.all"
        environment = os.environ | {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
        switches = "-cuddepsilon", "1e-30", "-exportmodel", f"{export}:actions=false"
        done = run(launcher, write(tmp_path, "m.pm", model.text), *switches, env=environment)
        assert done.returncode == 0, (seed, done.stdout)
        theirs, ours = read_explicit(read_model(export), Limits()), built(model.text)
        states, expected = valuations(ours.variables), valuations(theirs.variables)
        assert sorted(states) == sorted(expected), seed
        assert {states[each] for each in ours.initial_states} == {expected[each] for each in theirs.initial_states}, (
            seed
        )
        rows, sums = (
            np.repeat(np.arange(theirs.size), np.diff(theirs.ptr)),
            np.add.reduceat(theirs.weights, theirs.ptr[:-1]),
        )
        weights = theirs.weights if model.continuous_time else theirs.weights / sums[rows]
        found = transitions(ours.space, states, ours.space.rates())
        assert found == pytest.approx(transitions(theirs, expected, weights), rel=1e-9, abs=0), seed
        order = [expected.index(state) for state in states]
        for number, parts in enumerate(theirs.rewards.values(), 1):
            on_steps = np.bincount(rows, parts["branches"].astype(float) * weights)
            for its, truth in zip(rewards_of(ours, number), (parts["states"].astype(float), on_steps), strict=True):
                assert its == pytest.approx(truth[order], rel=1e-9, abs=1e-13), seed

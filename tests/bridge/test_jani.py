"""Random JANI models against their meaning in fractions. `--models 1000` gives the long run."""

import itertools
import json
from fractions import Fraction

import pytest

import bridge
from random_jani.meaning import BINARY, UNARY, Meaning, UnusableError
from random_jani.models import OPEN_CONSTANT, Model
from support import Enclosing, write

PARTS = 4


def usable(seed):
    for attempt in itertools.count():
        model = Model(f"{seed} {attempt}")
        text = json.dumps(model.json, ensure_ascii=seed % 2 == 0)
        try:
            meaning = Meaning(text, OPEN_CONSTANT, most_states=200)
        except UnusableError:
            continue
        if len(meaning.states) > 5:
            return model, text, meaning


@pytest.mark.parametrize("part", range(PARTS))
def test_against_fractions(part, tmp_path, request, own_process):
    seeds, certified = range(part, request.config.getoption("--models"), PARTS), 0
    for seed in seeds:
        model, text, meaning = usable(seed)
        exact = seed % 3 == 0 and not model.is_irrational
        file, truths = write(tmp_path, "m.jani", text), list(meaning.answers())
        engines = ["explicit", "compiled"]
        records = [
            each for name in engines for each in bridge.check(file, constants=OPEN_CONSTANT, exact=exact, engine=name)
        ]
        for record, truth in zip(records, truths * len(engines), strict=True):
            assert (record.error, record.model_states) == (None, len(meaning.states)), seed
            assert record == Enclosing(truth, known_within=1e-13 * model.is_irrational), seed
            assert not (exact and record.certified) or Fraction(record.exact) == truth, seed
        certified += all(record.certified for record in records)
    print(f"{certified} of {len(seeds)} certified")
    assert certified >= 0.7 * len(seeds)


@pytest.mark.parametrize("seed", [318, 916])
def test_models_whose_corrections_nest(seed, tmp_path):
    _, text, meaning = usable(seed)
    records = bridge.check(write(tmp_path, "m.jani", text), constants=OPEN_CONSTANT)
    assert list(records) == [Enclosing(truth, known_within=1e-13) for truth in meaning.answers()]


@pytest.mark.prism
def test_on_prism(prism, tmp_path, request):
    """It takes no model in which synchronised edges write a variable that several automata share."""
    answered = 0
    for seed in range(request.config.getoption("--models")):
        _, text, meaning = usable(seed)
        records = bridge.check(write(tmp_path, "m.jani", text), constants=OPEN_CONSTANT, host=prism)
        if "use --host storm" not in (records[0].error or ""):
            assert list(records) == [Enclosing(truth, known_within=1e-13) for truth in meaning.answers()], seed
            answered += 1
    assert answered


def test_the_models_use_every_operator():
    meanings = [usable(seed)[2] for seed in range(100)]
    answers = [each for meaning in meanings for each in meaning.answers()]
    used = set().union(*(meaning.operators for meaning in meanings))
    assert used == {*BINARY, *UNARY, "ite", "av", "ac", "aa", "call", "π", "e"}
    assert sum(each not in (0, 1) for each in answers) > len(answers) / 2

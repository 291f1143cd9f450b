"""Closed forms, derivatives and sweeps of random models, against Storm's exact engine and brute force."""

import math
from collections import Counter
from fractions import Fraction

import pytest

import bridge
from oracle import TRANSLATORS
from parametric_models import Parametric, evaluated, slope_of
from support import WALK, Enclosing, uba, write


@pytest.mark.parametrize("part", range(2))
def test_random_models(part, request, tmp_path, own_process, monkeypatch):
    """`--models 2000` gives 1,000 of them."""
    seen, seeds = Counter(), range(part, request.config.getoption("--models") // 2, 2)
    for seed in seeds:
        with monkeypatch.context() as patch:
            if seed % 5 < 3:  # Then recurrent SCCs remain in the product.
                for name in (
                    "products.live.determinised",
                    "solvers.escalation.determinised",
                    "tableau.forwards._of_subsets",
                ):
                    patch.setattr(f"ubacore.{name}", lambda *_, **__: None)
            patch.setattr("ubacore.questions.parametric._FEW_TRANSITIONS", 10**6 * (seed % 8 > 3))
            check_one(Parametric(seed), tmp_path, seen, seed)
    print(dict(seen))
    assert seen["changing"] > 2 * len(seeds) and seen["narrow"] > 0.9 * seen["changing"]


def check_one(model, folder, seen, seed):
    path = write(folder, f"{seed}.pm", model.text())
    points = [{name: Fraction(model.rng.randint(1, 96), 97) for name in "pq"} for _ in range(3)]
    truths = [model.truths(point) for point in points]
    texts = [text for text in truths[0] if seed % 5 or len(text) < 90]  # Spot can take for ever on a long formula.
    translator = "auto" if seed % 5 else TRANSLATORS[-1]

    def check(**settings):
        records = bridge.check(path, texts, translator=translator, **settings)
        assert [each.error for each in records] == [None] * len(records), seed
        return records

    functions = [each.function for each in check(parameters="p,q")]
    for point, truth in zip(points, truths, strict=True):
        exact = check(constants=point, exact=True, sensitivity="p,q")
        for text, function, record, rounded in zip(
            texts, functions, exact, check(constants=point, sensitivity="p,q"), strict=True
        ):
            note = seed, text, point
            assert evaluated(function, **point) == truth[text] == evaluated(record.exact, **point), note
            assert (record.sensitivity is None) == (rounded.sensitivity is None) == (truth[text] == math.inf), note
            for name in record.sensitivity or ():
                slope, found = slope_of(function, name, point), rounded.sensitivity[name]
                assert Fraction(record.sensitivity[name]["exact"]) == slope, note
                assert Fraction(found["lower"]) <= slope <= Fraction(found["upper"]), note
                seen.update(
                    changing=slope != 0, narrow=slope != 0 and found["upper"] - found["lower"] <= 1e-6 * abs(slope)
                )
    swept = check(constants={"p": [each["p"] for each in points], "q": points[0]["q"]}, engine="compiled")
    expected = [evaluated(each, p=point["p"], q=points[0]["q"]) for point in points for each in functions]
    assert [each for each, truth in zip(swept, expected, strict=True) if truth and each != Enclosing(truth)] == [], seed


@pytest.mark.parametrize("flags", [("--param", "p"), ("--sensitivity", "p", "--const", "p=0.5")])
def test_a_model_with_a_syntax_error(tmp_path, flags):
    model = write(tmp_path, "m.pm", WALK.read_text().replace("endmodule", "end module"))
    done = uba("check", model, "-p", 'P=? [ F "rich" ]', "--const", "N=4", *flags)
    assert done.status == 2 and "m.pm:" in done.err and "end module" in done.err

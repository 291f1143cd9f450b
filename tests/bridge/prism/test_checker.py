import pytest

from bridge.prism.checker import PrismChecker
from support import FIVE, NEXT_A, WALK, uba, write

pytestmark = pytest.mark.prism


def test_prisms_own_checker_runs_on_our_values(own_process, prism, monkeypatch):
    concluded = []
    conclude = PrismChecker.conclude
    monkeypatch.setattr(
        PrismChecker, "conclude", lambda *arguments: concluded.append(conclude(*arguments)) or concluded[-1]
    )
    bounded = "G (won => (F<=1 won))"
    texts = (
        f"filter(max, P=? [ {bounded} ] / 2, playing)",
        'P>=3/31 [ F "rich" ]',
        'P>3/31 [ F "rich" ]',
        'filter(count, P>0.2 [ F "rich" ])',
    )
    assert [each.value for each in prism.check(WALK, *texts, constants=FIVE)] == concluded == [0.5, True, False, 5]


def test_compare_gives_the_sizes_of_prisms_route(prism):
    (record,) = prism.compare(WALK, "P=? [ G F (won & (X won)) | (F G coins=5) ]", constants=FIVE, precision=1e-9)
    assert (
        record.host.value == pytest.approx(3 / 31)
        and record.host.automaton_states > 1
        and record.host.product_states >= 9
    )


def test_the_external_translator_is_passed_through(tmp_path):
    automaton = (
        'HOA: v1 States: 2 Start: 0 AP: 1 "p0" acc-name: Buchi Acceptance: 1 Inf(0) properties: deterministic --BODY-- '
    )
    automaton += "State: 0 [0] 1 [!0] 0 State: 1 {0} [0] 1 [!0] 0 --END--"
    tool = write(tmp_path, "my tool", f"#!/bin/sh\ncp \"$1\" '{tmp_path}/seen'\necho '{automaton}' > \"$2\"\n")
    tool.chmod(0o755)
    arguments = ("--host", "prism", "-ltl2datool", tool, "-ltl2dasyntax", "spot", "--json")
    (entry,) = uba("compare", WALK, "--const", FIVE, "-p", 'P=? [ G F "rich" ]', *arguments).results
    assert (entry["host"]["automaton_states"], entry["host"]["value"]) == (2, pytest.approx(3 / 31, rel=1e-4))
    assert "G" in (tmp_path / "seen").read_text()


def test_what_prism_lacks_is_a_reported_result(prism, tmp_path):
    (record,) = prism.compare(
        WALK, f'P=? [ HOA: {{"{write(tmp_path, "a.hoa", NEXT_A)}", "a" <- won}} ]', constants=FIVE
    )
    assert (record.value, record.status, record.agree, record.host.error) == (
        pytest.approx(1 / 3),
        0,
        None,
        "PRISM has no HOA properties",
    )

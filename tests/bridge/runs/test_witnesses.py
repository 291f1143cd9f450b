import pytest

import bridge
import brp_families
from support import FIVE, NEXT_A, WALK, Enclosing, uba, write


def test_witnesses_are_in_the_variables(host):
    (record,) = bridge.check(WALK, 'P>0.5 [ F "rich" ]', constants=FIVE, witnesses=2, exact=True, host=host)
    best, second = record.witnesses["satisfying"]
    assert best["states"] == [{"coins": coins, "won": coins > 2} for coins in range(2, 6)]
    assert (best["exact"], best["probability"], second["exact"]) == ("1/27", pytest.approx(1 / 27), "2/243")
    assert [state["coins"] for state in record.witnesses["violating"][0]["states"]] == [2, 1, 0]
    assert record.value is False and record.certified and record.to_dict()["witnesses"] == record.witnesses


def test_witnesses_of_an_automaton_on_a_model_without_variables(host, tmp_path):
    model = write(tmp_path, "m.tra", "3 4\n0 1 0.25\n0 2 0.75\n1 1 1\n2 2 1\n")
    write(tmp_path, "m.lab", '0="init" 1="a"\n0: 0\n1: 1\n')
    text = f'P=? [ HOA: {{"{write(tmp_path, "a.hoa", NEXT_A)}"}} ]'
    (record,) = bridge.check(model, text, witnesses=3, host=host)
    (path,) = record.witnesses["satisfying"]
    assert (path["probability"], path["states"]) == (0.25, [{"state": 0}, {"state": 1}])


def test_the_text_shows_changes_folds_long_paths_and_names_an_empty_side():
    done = uba(
        "check", WALK, "--const", "N=60,p=0.5", "-p", 'P=? [ F "rich" ]', "-p", "P=? [ F !playing ]", "--witness", 1
    )
    assert "   1  coins=3, won=true\n     2  coins=4\n" in done.out
    assert "38 more steps" in done.out and "coins=30" not in done.out and "58  coins=60" in done.out
    assert "No violating path: that has probability 0." in done.out


def test_a_probability_too_small_for_a_double_has_its_path():
    arguments = "check", WALK, "--const", "N=402,p=0.1", "-p", 'P=? [ F "rich" ]', "--witness", 1
    assert "probability 1e-400, 400 steps" in uba(*arguments).out
    (path,) = uba(*arguments, "--json").results[0]["witnesses"]["satisfying"]
    assert (len(path["states"]), path["log10_probability"]) == (401, pytest.approx(-400))


def test_a_path_for_a_formula_with_no_small_deterministic_automaton():
    text = f"P=? [ {brp_families.phi(48)} ]"
    (record,) = bridge.check(brp_families.MODEL, text, constants="N=2,MAX=30", witnesses=5)
    paths = record.witnesses["satisfying"]
    assert len({str(path["states"]) for path in paths}) == 5
    for path in paths:
        senders = [state["sender"] for state in path["states"]]
        assert 4 not in senders and senders[-48] == 3  # A time-out, and the acknowledgement is one sure step ahead.
    assert sum(path["probability"] for path in paths) <= record.upper


@pytest.mark.parametrize("text", ['R=? [ F "rich" ]', '1 - P=? [ F "rich" ]', 'P=? [ F "rich" || X won ]'])
def test_properties_without_witnesses_say_so(text):
    (record,) = bridge.check(WALK, text, constants=FIVE, witnesses=1)
    assert record.certified and record.witnesses is None and "there are no witnesses" in record.notes[-1]


def test_the_value_survives_witnesses_that_are_out_of_reach():
    text = 'P=? [ F<=2000 "rich" ]'
    done = uba("check", WALK, "--const", FIVE, "-p", text, "--witness", 1, "--max-product-states", 500, "--json")
    assert done.status == 3 and done.results[0] == Enclosing(3 / 31)
    assert "no witnesses" in done.results[0]["notes"][0]

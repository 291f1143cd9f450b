import random

import pytest

import bridge
from oracle import random_case, small_formula
from support import FIVE, WALK, write

RICH = 'P=? [ F "rich" ]'
ANSWERS = {
    RICH: "3/31",
    'P=? [ G !"rich" ]': "28/31",
    'P=? [ playing W "rich" ]': "3/31",
    'P=? [ "rich" R !"broke" ]': "3/31",
    'P=? [ (F "rich") <=> (X won) ]': "67/93",
    'P=? [ (X won) => (F "rich") ]': "23/31",
    'P=? [ (X won) ? (F "rich") : false ]': "7/93",
    "P=? [ X won & coins=3 ]": "1/3",
    'P=? [ F<=N-2 "rich" ]': "1/27",
    'P=? [ F<3 "rich" ]': "0",
    "P=? [ F=2 coins=2 ]": "4/9",
    'P=? [ G<=2 !"broke" ]': "5/9",
    "P=? [ playing U[2,3] coins=1 ]": "8/27",
    'P=? [ F<=10000 "rich" ] > 0.0967': True,
    'P=? [ G (won => (F<=1 won)) & (F>=1 "rich") ]': "3/31",
    "P=? [ X coins/2=1.5 ]": "1/3",
    "P=? [ X mod(coins-4, 3)=2 & pow(coins, 2)=9 & floor(log(coins, 2))=1 & round(coins*p)=1 ]": "1/3",
    'P=? [ F "rich" || X won ]': "7/31",
    'P=? [ F P>=0.4 [ F "rich" ] ]': "1/5",
    'P=? [ X P>7/31 [ F "rich" ] ]': "0",
    'P=? [ X P>=7/31 [ F "rich" ] ]': "1/3",
    f"1 - {RICH}": "28/31",
    f"max({RICH}, 0.05) * coins / p": "18/31",
    f"{RICH} - 3/31": "0",
    f"{RICH} = 3/31": True,
    'P>=3/31 [ F "rich" ]': True,
    'P>3/31 [ F "rich" ]': False,
    'P>=1 [ F !playing ] & P<1 [ F "broke" ] & !P<=0 [ X won ]': True,
    f"filter(max, {RICH}, playing)": "15/31",
    f"filter(min, {RICH}, playing)": "1/31",
    f"filter(sum, {RICH}, playing & won)": "25/31",
    f"filter(avg, {RICH}, playing & won)": "25/93",
    f"filter(state, {RICH}, coins=4)": "15/31",
    f"filter(first, {RICH}, playing)": "1/31",
    'filter(count, P>0.2 [ F "rich" ])': "5",
    'filter(forall, P>0 [ F "rich" ], playing)': True,
    'filter(exists, P>=1 [ F "rich" ], playing)': False,
    f"filter(max, coins, filter(argmax, {RICH}, playing))": "4",
    'P=? [ F "rich" {coins=1} ]': "1/31",
    '"init" & !"deadlock"': True,
}


def test_the_hosts_own_answers_agree(host):
    ties = ("/31 [", "P>=1", "= 3/31", "- 3/31")
    texts = [text for text in ANSWERS if not any(tie in text for tie in ties) and "||" not in text]
    for record in bridge.compare(WALK, *texts, constants=FIVE, host=host, precision=1e-9):
        assert record.host.error is None, record.property
        assert (record.host.value, record.property) == (pytest.approx(record.value, rel=1e-6), record.property)


def test_compare_has_the_hosts_rewards(host, host_name):
    texts = "R=? [ F !playing ]", 'R=? [ F "rich" || F "rich" ]', "R=? [ F (!playing & (X !won)) ]", 'R=? [ F "rich" ]'
    records = bridge.compare(WALK, *texts, constants=FIVE, host=host)
    lacking = records[2 if host_name == "storm" else 1]
    assert lacking.certified and lacking.agree is None and " has no " in lacking.host.error
    others = [each for each in records if each is not lacking]
    assert [each.host.value for each in others] == pytest.approx([each.value for each in others], rel=1e-4)


@pytest.mark.prism
def test_random_formulas_on_both_hosts_and_prisms_engine(prism, tmp_path, cases):
    compared = 0
    for seed in range(cases // 10):
        rng = random.Random(seed)
        case = random_case(rng)
        file = write(tmp_path, "random.pm", case.prism_text())
        formulas = [small_formula(rng) for _ in range(10)]
        texts = [f"P=? [ {text} ]" for text, _ in formulas]
        on_prism = bridge.compare(file, *texts, host=prism, precision=1e-10, timeout=20)
        for on_storm, record, (_, plain) in zip(bridge.check(file, *texts), on_prism, formulas, strict=True):
            truth = case.storm_values(plain)[0]
            assert record.lower <= truth <= record.upper and on_storm.lower <= truth <= on_storm.upper
            if record.host.error is None:
                assert record.host.value == pytest.approx(truth, abs=1e-7), (seed, record.property)
                compared += 1
    print(compared, "formulas compared with PRISM's own engine")
    assert compared > 0.9 * cases

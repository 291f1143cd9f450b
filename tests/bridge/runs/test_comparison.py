import random

import pytest

import bridge
from gambler import ANSWERS
from oracle import random_case, small_formula
from support import FIVE, WALK, write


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


def test_time_and_costs_stand_beside_the_hosts_answer(host, host_name, tmp_path):
    text = "ctmc module m s:[0..2]; [] s<2 -> 2:(s'=s+1) + 1:(s'=0); endmodule rewards s<2:s+1; endrewards"
    model = write(tmp_path, "m.sm", text + ' rewards "net" s=0:1; s=1:-1.5; endrewards')
    both = "P=? [ G<=200 s<2 ]", "P=? [ F[1,2] s=1 ]", "P=? [ F<=1e-4 s=2 ]", "R=? [ I=2 ]", "R=? [ C<=2 ]"
    storms = "R=? [ C ]", "T=? [ F s=2 ]", "LRA=? [ s=2 ]", 'R{"net"}=? [ C<=1 ]'
    own = storms if host_name == "storm" else ("E [ G s<2 ]",)
    *agreed, alone = bridge.compare(model, *both, *own, "P=? [ F<=1 s=1 || F<=2 s=2 ]", host=host)
    assert [(each.certified, each.agree) for each in agreed] == [(True, True)] * len(agreed)
    assert (alone.certified, alone.agree, alone.status) == (True, None, 0) and "condition" in alone.host.error

"""The host's own copy of a model that the compiled engine has built."""

from fractions import Fraction

import pytest

import bridge
from bridge.compiled import planning
from support import FIVE, WALK, Enclosing


def test_compare_lets_the_host_build_and_check(host):
    texts = 'P=? [ F G "rich" ]', "R=? [ F !playing ]"
    records = bridge.compare(WALK, *texts, constants=FIVE, host=host, engine="compiled")
    for record, truth in zip(records, (Fraction(3, 31), Fraction(141, 31)), strict=True):
        assert (record, record.engine) == (Enclosing(truth), "compiled")
        assert record.host.value == pytest.approx(float(truth), rel=1e-5)
    assert records[0].agree


def test_unequal_numbers_of_states_are_a_disagreement(monkeypatch, own_process):
    whole = planning._step  # noqa: SLF001

    def without_losses(*arguments):
        step = whole(*arguments)
        return step._replace(branches=step.branches[:1])

    monkeypatch.setattr(planning, "_step", without_losses)
    (same_value,) = bridge.compare(WALK, "P=? [ F !playing ]", constants=FIVE, engine="compiled")
    assert (same_value.value, same_value.host.value, same_value.agree, same_value.status) == (1, 1, False, 1)
    assert "Storm builds 9 states, and we 5" in same_value.notes

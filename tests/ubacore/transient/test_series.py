"""The steps that several times share."""

from functools import partial

import pytest

from timed_oracle import evolved, narrow
from ubacore import Chain
from ubacore.embedding import Memo, Options, check_with
from ubacore.ltl.parser import parse_ltl
from ubacore.transient import expectation, series


@pytest.mark.parametrize(("text", "at_the_end"), [("F<={} end", [0, 0, 1]), ("G<={} !end", [1, 1, 0])])
def test_every_point_of_a_curve_stops_early(text, at_the_end, monkeypatch):
    monkeypatch.setattr(expectation, "MOST_SQUARED", 0)
    monkeypatch.setattr(series, "_LEAST_WORK", 1)
    rows, memo, steps = [{1: 0.125}, {0: 64, 2: 0.5}, {2: 1}], Memo(), 0
    chain = Chain.from_rates(
        [[row.get(column, 0) for column in range(3)] for row in rows], {"end": [False, False, True]}
    )
    for time in range(5, 505, 5):
        result = check_with(chain, parse_ltl(text.format(time), True), chain.initial_states, Options(), memo=memo)
        low, high = narrow(partial(evolved, rows, time, at_the_end))[0]
        assert result.lower <= high and low <= result.upper and result.upper - result.lower < 1e-6 * low
        steps += result.statistics.counters.get("steps", 0)
    assert 0 < steps < 1000

"""pandas' tables and series go by name."""

import pandas as pd
import pytest

import ubacore
from support import Enclosing

TABLE = pd.DataFrame({"won": [0.75, 1.0], "play": [0.25, 0.0]}, index=["play", "won"])


@pytest.mark.parametrize("table", [TABLE, TABLE.set_axis([0, 1]).set_axis(["1", "0"], axis=1)])
def test_columns_in_another_order_than_the_rows(table):
    assert ubacore.check(ubacore.Chain(table, {"won": [False, True]}), "X won") == Enclosing(0.75)


def test_labels_initial_states_and_rewards():
    def series(won, play):
        return pd.Series({"won": won, "play": play})

    chain = ubacore.Chain(TABLE, {"won": series(True, False)}, initial=series(0.25, 0.75))
    assert ubacore.check(chain, "X won") == Enclosing(13 / 16)
    assert ubacore.expected_reward(chain, series(100, 3), "F won") == Enclosing(3)


def test_names_that_do_not_match():
    with pytest.raises(ubacore.InputError, match="no state 'lost'"):
        ubacore.Chain(TABLE.rename(columns={"won": "lost"}))

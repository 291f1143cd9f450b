"""pandas' tables and series go by name."""

import io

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


@pytest.mark.parametrize(
    "text", ["state, play , won\n play,0.25,0.75\nwon ,0,1\n", "state,play,won,\nplay,0.25,0.75,\n,,,\nwon,0,1,\n"]
)
def test_a_table_as_a_spreadsheet_leaves_it(text):
    chain = ubacore.Chain(pd.read_csv(io.StringIO(text), index_col=0))
    assert chain.names == ("play", "won") and ubacore.check(chain, "X won") == Enclosing(0.75)


def test_a_cell_that_is_no_number():
    with pytest.raises(ubacore.InputError, match="which '#DIV/0!' is not"):
        ubacore.Chain(TABLE.replace(0.75, "#DIV/0!"))

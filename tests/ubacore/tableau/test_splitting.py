"""The tableau is the same whether it is copied in one piece or in blocks that threads share."""

import numpy as np
import pytest
from scipy import sparse

import ubacore
from ubacore.ltl.parser import parse_ltl
from ubacore.runtime import threads
from ubacore.tableau.builder import Builder


@pytest.mark.parametrize("states", [3, 500])
def test_blocks_give_the_same_tableau(monkeypatch, states):
    random = np.random.default_rng(states)
    rows = np.repeat(np.arange(states), 2)
    columns = np.minimum(rows + random.integers(-2, 6, len(rows)), states - 1).clip(0)
    labels = {name: random.random(states) < 0.6 for name in "ab"}
    chain = ubacore.Chain(sparse.csr_array((np.full(len(rows), 0.5), (rows, columns)), (states, states)), labels)

    def arrays():
        builder = Builder(chain, chain.initial_states, ubacore.Limits())
        return [
            *builder.truth_at_nodes(parse_ltl("(a & X X b) U (X a & (a U !b))")),
            *builder.tableau,
            builder.ground.rank,
        ]

    whole = arrays()
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1)
    assert all(np.array_equal(one, other) for one, other in zip(whole, arrays(), strict=True))

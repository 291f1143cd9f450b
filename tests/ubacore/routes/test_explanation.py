"""What a node of the tableau is said to mean is read back, and checked against the drawn product."""

import random

import numpy as np
import pytest

import ubacore
from oracle import random_case
from past_oracle import mixed_tree, random_tree


def test_a_node_has_the_probability_of_its_formulas():
    """The values that the meanings have must solve the product's equations, and those of the starts give the result."""
    split = 0
    for seed in range(40):
        rng = random.Random(seed)
        chain, text = random_case(rng, largest=4).chain(), str(random_tree(rng, 3, ("!", "&", "|", *"XFGUR")))
        result = ubacore.check(chain, text, explain=True)
        if (found := result.explanation).nodes is None:
            continue
        formulas = [" & ".join(f"({each})" for each in ("true", *found.meanings[node[:2]])) for node in found.nodes]
        pairs = zip(formulas, found.nodes, strict=True)
        z = np.array([ubacore.check(chain, formula, states=[node[0]]).values[0] for formula, node in pairs])
        source, target, weight = map(np.array, zip(*found.edges, strict=True))
        assert (z > 0).all() and np.bincount(source, weight * z[target]) == pytest.approx(z), seed
        assert z[list(found.starts)].sum() == pytest.approx(result.value), seed
        split += (z < 1).any()
    assert split > 15


def test_each_node_of_a_state_has_its_own_number_also_with_past():
    for seed in range(20):
        rng = random.Random(seed)
        found = ubacore.check(random_case(rng, largest=4).chain(), str(mixed_tree(rng)), explain=True).explanation
        assert found.nodes is None or len(found.meanings) == len(found.nodes)

"""Against all short lassos, each of which is a chain with a single path."""

import random

import numpy as np
from scipy import sparse

import ubacore
from oracle import random_case
from ubacore.embedding import on_some_path
from ubacore.ltl.parser import parse_ltl


def random_ltl(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "c", "!a"])
    left, right = (f"({random_ltl(rng, depth - 1)})" for _ in range(2))
    bound = rng.choice(["", "", "", "<=2", "[1,2]", ">=1"])
    unary = [f"{each} {left}" for each in ("!", "X", f"F{bound}", f"G{bound}", "G F", "F G")]
    return rng.choice([*unary, *(f"{left} {each} {right}" for each in ("&", "&", "|", f"U{bound}", f"W{bound}"))])


def lassos(case, longest):
    """One chain with all lassos, the state behind each of its states, and where the lassos start."""
    paths, states, after, starts = [[state] for state in range(len(case.rows))], [], [], []
    for path in paths:
        for back in (index for index, state in enumerate(path) if state in case.rows[path[-1]]):
            starts.append(first := len(states))
            states += path
            after += [*range(first + 1, len(states)), first + back]
        paths += [[*path, each] for each in case.rows[path[-1]] if len(path) < longest]
    matrix = sparse.csr_array((np.ones(len(after)), after, np.arange(len(after) + 1)), shape=(len(after),) * 2)
    labels = {name: np.array(each)[states] for name, each in case.labels.items()}
    return ubacore.Chain(matrix, labels), np.array(states), np.array(starts)


def test_against_lassos(cases):
    differ_from_probability = 0
    for seed in range(cases):
        case = random_case(rng := random.Random(seed), largest=3)
        text, (chain, states, starts) = random_ltl(rng, rng.randint(1, 3)), lassos(case, 7)
        holds = ubacore.check(chain, text, states=starts).values == 1
        expected = np.isin(np.arange(len(case.rows)), states[starts[holds]])
        assert on_some_path(case.chain(), parse_ltl(text), ubacore.Limits()).tolist() == expected.tolist(), (seed, text)
        differ_from_probability += (expected != (ubacore.check(case.chain(), text, states="all").values > 0)).any()
    assert differ_from_probability

"""Random stiff CTMCs with wide wells, whose answers are those of a small chain and so are known exactly.

Each state of the small chain is a *block* of states with dynamics of their own. Every state of a block has the small
chain's rates to the other blocks, so the blocks are a lumping. Blocks that fast rates connect make up a *well*.
"""

from fractions import Fraction
from itertools import pairwise

import flint
import numpy as np
from scipy import sparse

ORDERS = 12


def _rates(rng, count, fastest=0.0, slowest=ORDERS):
    return 10.0 ** -rng.uniform(fastest, slowest, count)


def _lattice(rng, sides, spread, drift):
    """Independent counters. With two values each they are components; longer ones are queues and meshes."""
    numbers, edges = np.arange(np.prod(sides)).reshape(sides), []
    for axis in range(len(sides)):
        low, high = np.delete(numbers, -1, axis).ravel(), np.delete(numbers, 0, axis).ravel()
        down = _rates(rng, 1, 0, spread)[0]
        edges += [
            (low, high, np.full(len(low), down * _rates(rng, 1, 0, drift)[0])),
            (high, low, np.full(len(low), down)),
        ]
    return [np.concatenate(each) for each in zip(*edges, strict=True)]


def _inside(rng, kind, size):
    """The size of a block, and its edges."""
    if kind == "graph":
        source = np.repeat(np.arange(size), 4)
        target = rng.integers(size, size=len(source))
        target[::4] = (source[::4] + 1) % size
        return size, [source, target, _rates(rng, len(source), 0, rng.choice([1, 4, ORDERS]))]
    dimensions = {"components": max(int(np.log2(size)), 1), "mesh": 2, "cube": 3}[kind]
    sides = [2 if kind == "components" else max(int(size ** (1 / dimensions)), 2)] * dimensions
    drift = rng.choice([0, 1, 5]) if kind == "components" else rng.choice([0, 0.3])
    return int(np.prod(sides)), _lattice(rng, sides, rng.choice([0, 1, 4]), drift)


class Stiff:
    """`rates` is the matrix of the large chain, and `block` the state of the small one that each state is in.

    The last two blocks are single states, "good" and "bad". If the chain `is_endless`, they lead back to the start.
    """

    def __init__(self, seed, largest_well=20_000, is_endless=False):
        rng = np.random.default_rng(seed)
        wells, parts = int(rng.integers(2, 7)), int(rng.choice([1, 1, 2, 4]))
        count = wells * parts
        self.small = small = np.zeros((count + 2, count + 2))
        for well in np.arange(count).reshape(wells, parts):
            for first, second in pairwise(well):
                small[first, second], small[second, first] = _rates(rng, 2, 0, 2)

        def connect(first, second):
            source, target = (rng.integers(parts) + each * parts for each in (first, second))
            small[source, target] = _rates(rng, 1, 3)[0]

        for first, second in [*pairwise(range(wells)), *rng.integers(wells, size=(rng.integers(3), 2))]:
            if first != second:
                connect(first, second)
                connect(second, first)
        small[rng.integers(count), count], small[rng.integers(count), count + 1] = _rates(rng, 2, 6)
        small[count:, 0] = _rates(rng, 2, 0, 6) * is_endless

        self.kind = rng.choice(["components", "components", "graph", "mesh", "cube"])
        wanted = max(int(largest_well * rng.choice([1, 1, 0.3, 0.05]) / parts), 2)
        blocks = [_inside(rng, self.kind, wanted) for _ in range(count)] + [
            (1, [np.zeros(1, int)] * 2 + [np.ones(1)])
        ] * 2
        first = np.cumsum([0, *(size for size, _ in blocks)])
        edges = [
            (source + at, target + at, rate) for at, (_, (source, target, rate)) in zip(first, blocks, strict=False)
        ]
        is_scattered = rng.random() < 0.3
        for source, target in zip(*np.nonzero(small), strict=True):
            states = np.arange(blocks[source][0])
            landing = (rng.permutation(states) if is_scattered else states) % blocks[target][0]
            edges.append((first[source] + states, first[target] + landing, np.full(len(states), small[source, target])))
        source, target, rate = (np.concatenate(each) for each in zip(*edges, strict=True))
        self.rates = sparse.csr_array((rate, (source, target)), shape=(first[-1], first[-1]))
        self.block = np.repeat(np.arange(count + 2), np.diff(first))
        self.labels = {"good": self.block == count, "bad": self.block == count + 1, "odd": self.block % 2 == 1}

    def _generator(self):
        size = len(self.small)
        matrix = flint.fmpq_mat(
            [[-flint.fmpq(*each.as_integer_ratio()) for each in row] for row in self.small.tolist()]
        )
        for state in range(size):
            matrix[state, state] = -sum(matrix[state, other] for other in range(size))
        return matrix.tolist()

    def _until_the_end(self, right_side):
        rows = self._generator()[:-2]
        solution = flint.fmpq_mat([row[:-2] for row in rows]).solve(flint.fmpq_mat([[right_side(row)] for row in rows]))
        return Fraction(str(solution[0, 0]))

    def probability_of_good(self):
        return self._until_the_end(lambda row: -row[-2])

    def time_to_the_end(self):
        return self._until_the_end(lambda row: 1)

    def share_of_odd_blocks(self):
        balance = flint.fmpq_mat([[1, *row[1:]] for row in self._generator()]).transpose()
        shares = balance.solve(flint.fmpq_mat([[1], *[[0]] * (len(self.small) - 1)])).entries()
        return Fraction(str(sum(shares[1::2])))

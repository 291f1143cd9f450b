"""Sparse Gaussian elimination for ``x = B x + b`` on one SCC, in the manner of Grassmann, Taksar and Heyman.

`leak` is 1 minus the row sum of B. Pivots are sums of the leak and the row's entries, never differences from 1. So
where no leak is negative, which is where the SCC is deterministic, nothing is ever subtracted.
"""

import numpy as np

from ubacore.jit import Floats, Ints, helper

TOO_COSTLY, SINGULAR = -1, -2

Factors = tuple[Ints, Ints, Ints, Floats, Floats]
"""Row ``i`` has L from ``start[i]`` to ``middle[i]``, and U (divided by the pivot) from there to ``start[i + 1]``."""


@helper
def eliminate(ptr: Ints, column: Ints, weight: Floats, leak: Floats, budget: int) -> tuple[int, Factors]:
    """Factorise row by row in the given order. Returns the number of operations, `TOO_COSTLY` or `SINGULAR`.

    ``row`` is the dense working row; ``earlier`` is a heap of its columns that remain to be eliminated.
    """
    size = len(leak)
    room = min(budget + len(column), size * size, 400_000_000)
    start, middle = np.zeros(size + 1, np.int32), np.empty(size, np.int32)
    columns, entries = np.empty(room, np.int32), np.empty(room, np.float64)
    pivot, reduced_leak, row = np.empty(size, np.float64), np.empty(size, np.float64), np.empty(size, np.float64)
    stamp, earlier, later = np.zeros(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    factors = (start, middle, columns, entries, pivot)
    work = used = 0
    for i in range(size):
        waiting = kept = 0
        own_leak = leak[i]
        stamp[i], row[i] = i + 1, 0.0
        j, factor = -1, 1.0
        while True:  # Add the matrix's own row (j = -1), then multiples of earlier rows of U.
            first, last = (ptr[i], ptr[i + 1]) if j < 0 else (middle[j], start[j + 1])
            work += int(last - first) + 6
            for entry in range(first, last):
                k = column[entry] if j < 0 else columns[entry]
                if stamp[k] != i + 1:
                    stamp[k], row[k] = i + 1, 0.0
                    if k > i:
                        later[kept] = k
                        kept += 1
                    else:
                        hole = waiting
                        waiting += 1
                        while hole and earlier[(hole - 1) >> 1] > k:
                            earlier[hole] = earlier[(hole - 1) >> 1]
                            hole = (hole - 1) >> 1
                        earlier[hole] = k
                row[k] += factor * (weight[entry] if j < 0 else entries[entry])
            if work > budget or used + waiting + kept > room:
                return TOO_COSTLY, factors
            if not waiting:
                break
            j = earlier[0]
            waiting -= 1
            hole, child = 0, 1
            while child < waiting:
                if child + 1 < waiting and earlier[child + 1] < earlier[child]:
                    child += 1
                if earlier[child] >= earlier[waiting]:
                    break
                earlier[hole], hole, child = earlier[child], child, 2 * child + 1
            earlier[hole] = earlier[waiting]
            factor = row[j]
            columns[used], entries[used] = j, factor
            used += 1
            own_leak += factor * reduced_leak[j]
        total = own_leak
        for position in range(kept):
            total += row[later[position]]
        if not total > 1e-290:
            return SINGULAR, factors
        middle[i], pivot[i], reduced_leak[i] = used, total, own_leak / total
        for position in range(kept):
            columns[used], entries[used] = later[position], row[later[position]] / total
            used += 1
        start[i + 1] = used
        work += 2 * kept
    return work, factors


@helper
def substitute(factors: Factors, b: Floats, x: Floats) -> None:
    start, middle, columns, entries, pivot = factors
    for i in range(len(b)):
        total = b[i]
        for entry in range(start[i], middle[i]):
            total += entries[entry] * x[columns[entry]]
        x[i] = total / pivot[i]
    for i in range(len(b) - 1, -1, -1):
        total = x[i]
        for entry in range(middle[i], start[i + 1]):
            total += entries[entry] * x[columns[entry]]
        x[i] = total

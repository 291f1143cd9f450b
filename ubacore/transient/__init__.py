"""Values at a time, or summed up to a time, with bounds whose error is relative.

All of them are a `series`: the sum of w(k) Uᵏ x over the steps k. The `matrix` U is a DTMC's own, or the *uniformised*
one of a CTMC, which takes steps at a constant rate, most of them staying put. The weights w come from one of the
`horizons`. Nothing is subtracted, so rounding is relative, and rare events keep their digits. Where a small CTMC would
need too many steps, `squaring` takes over. `expectation` chooses, and works on a *flow*: the *open* nodes of a graph
over the chain, which are those whose value is not decided. Only the values at its *watched* nodes are wanted.

The bounds of timed `formulas` cut time into *pieces*, in each of which a `monitor` tracks what is still undecided. A
A `Memo` lets questions that differ only in their times share the steps.
"""

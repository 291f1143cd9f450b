"""From a property to its answer, on any host.

The `evaluator` walks a state formula and gives a value for each state of interest: Booleans, or `numbers` with bounds.
It hands the `operators` and `expectations` to `ubacore`, after `counting` has unfolded any bounds on rewards. Where
bounds are too wide to decide a comparison, it starts again with more care.
`summary` makes the one answer of the initial states.
"""

"""Expected rewards, with bounds: `until` a formula holds, perhaps given a condition, up to a `horizon`, and in
the `long_run`.

A formula is *co-safe* if, with its negations pushed inwards, it has no unbounded ``G``, ``W`` or ``R``. Then a path
that satisfies it has a *good prefix*, after which nothing is left to fulfil. As in PRISM, each ``X`` must have taken
its step by then, and it does not matter what the chain can still do. The reward is collected up to the last state of
the first good prefix. `prefixes` has the automaton that finds it, and `amounts` what is collected. A user's automaton
can take the formula's place if it accepts only in final states (`finals`).
"""

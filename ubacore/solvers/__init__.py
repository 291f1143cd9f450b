"""From a live product to its values, with bounds that hold whatever the rounding.

The values z of the nodes solve z = B z with z(`ACCEPT`) = 1. That is done for one SCC after the other, from the bottom
up, so each is a *system* x = B x + b whose b is known between two bounds. The *leak* of a row is 1 minus its sum in B.

There are two choices, each a list of strategies from cheap to dear:

- For the whole product, `escalation` tries doubles, a finer tolerance, the subset construction, and balls of more and
  more bits, until the bounds are narrow enough. `--exact` goes straight to rationals (`flint_solver`).
- For one SCC in doubles, `scc` tries `elimination`, which subtracts nothing and so needs no check, and then
  `iteration`, whose guess the `certificate` turns into bounds. `effort` says how much work each of them gets.

A reward is a constant term, z = B z + c. What is made of several solutions is written once, in an `arithmetic` that is
either intervals of doubles, or balls, or rationals, and `escalation` tries those in turn.

`published` has the paper's two methods, which are not certified.
"""

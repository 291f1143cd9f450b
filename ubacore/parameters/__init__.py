"""How an answer depends on parameters that change the numbers of a chain, but not its graph.

A question's `Equations` are written once, for any arithmetic. The `tape` is one that records its steps and then runs
them backwards, which gives the derivatives by all inputs at once. Its numbers are `signed`, and its one real task is
the `transposed` system. `symbolic` is another, whose numbers are rational `functions`, and which solves a system after
`lumping` it. Both take their numbers from `tables`.
"""

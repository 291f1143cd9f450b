"""The default route from LTL to a live product, which needs no translator. `ubacore.products` defines those terms.

A node of the *tableau* is a chain state with a guess at the truth of some subformulas on the path ahead. A path makes
just one guess come true, so the tableau is the product with an unambiguous automaton, though that is never built. The
`builder` starts from the chain, and for one temporal subformula after the other *splits* each node into the guesses
that have positive probability (`splitting`).

Given the guess at a successor, the guess before it is fixed. So edges are stored backwards (`graph`): a node has one
for each transition into its state, at the position that is the transition's *rank*. `forwards` turns them round at the
end. Step bounds on the outermost operator need no splits (`outermost`). With the guesses of probability 0 kept, the
same tableau tells whether `some_path` satisfies the formula.

A past operator is not guessed but remembered (`remembering`). It unfolds the *ground*, which is the graph that the
tableau lies over, and at first that of the chain.
"""

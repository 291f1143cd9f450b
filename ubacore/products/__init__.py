"""The product of a chain with an automaton, which is the paper's matrix B as a graph, and the graphs made from it.

A *node* is a state of the chain with a state of the automaton. It lies *over* that chain state, and the nodes over one
state are its *fibre*. An edge follows one transition of the chain, its *via*, and has that probability. The *value* of
a node is the probability that the rest of the path is accepted from it. `ACCEPT` is node 0 of every product: it stands
for "decided true", and has the value 1. A *start set* holds the nodes whose values add up to the answer for one state.
A product is *live* if every node has a positive value, and *deterministic* if no node has two edges with the same via.

`letters` tabulates the automaton, `construction` builds the product, `pairs` follows two runs at once, `ambiguity`
looks there for two that accept, `subsets` determinises, `counting` adds up costs, and `live` is what routes hand on.
Nobody knows the size of these graphs beforehand. So a search gets *room*, a guess at its number of edges, and starts
again with more if that runs out (`growing`).
"""

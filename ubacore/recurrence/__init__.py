"""Which SCCs of a product are recurrent, and their normalisers. `ubacore.products` defines nodes and fibres.

An SCC is *recurrent* if its matrix has the spectral radius 1; only the accepting ones among them give positive values.
Their values solve z = B z, which fixes them up to a factor. A *normaliser* is a weighting of nodes whose weighted
values sum to 1. For a set α of nodes in a fibre and a path w of the chain, α ▷ w is the set that α reaches along w. The
set α *dies* if that is empty for some w, and a *cut* is a set d ▷ v that cannot die. An SCC has a cut iff it is
recurrent, and a cut is a normaliser.

`decide` tries the proofs from cheap to dear: `killing`, the subset construction, and the `cut` algorithm with the
`span` test.
"""

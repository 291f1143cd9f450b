"""The *routes* from a chain and a specification to their live product.

`choice` picks the cheapest route, and `pipeline` goes it: through the tableau, or through an automaton. `explanation`
describes the product, and `conditioning` turns it into the chain given that the specification holds.
"""

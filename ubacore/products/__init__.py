"""The product of a chain and an automaton, and the graph algorithms on it."""

"""The public functions, which check their arguments and put a `Result` together.

`checking` gives a probability, `expectations` rewards and the conditioned chain, and `universality` the measure of an
automaton.
"""

"""Markov chains as the core takes them: `chain` validates one, and `frames` matches pandas' objects to it by name."""

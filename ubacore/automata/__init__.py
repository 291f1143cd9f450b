"""Automata over infinite words, and the HOA format."""

"""LTL formulas.

A `formula` is built from atoms with not, and, next and until, and with the twins of those two in the past: previous and
since. An until or a since may have *step bounds*. Equal subformulas are one object. `parser` and `writing` go from text
and to it, and `runs` turns a run of ``X`` into a step bound.
"""

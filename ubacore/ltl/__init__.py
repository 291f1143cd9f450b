"""LTL formulas.

A `formula` is built from atoms with not, and, next and until, where an until may have *step bounds*. Equal subformulas
are one object. `parser` reads them from text, and `runs` turns a run of ``X`` into a step bound.
"""

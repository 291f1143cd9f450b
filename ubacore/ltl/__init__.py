"""LTL formulas.

A `formula` is built from atoms with not, and, next and until, and their twins in the past: previous and since. An
until or a since may have *step bounds*. Equal subformulas are one object.
`parser` reads them from text, `reading` writes them for people, and `runs` turns a run of ``X`` into a step bound.
"""

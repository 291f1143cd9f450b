"""LTL formulas, and their translation to automata by other tools.

A `formula` is built from atoms with not, and, next and until, where an until may have *step bounds*. Equal subformulas
are one object. `translation` picks a translator and keeps its results: Spot (`spot_translator`) or a command
(`external`). The default route, `ubacore.tableau`, needs none of them.
"""

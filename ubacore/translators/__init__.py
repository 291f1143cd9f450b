"""From LTL formulas to automata, by other tools. The default route, `ubacore.tableau`, needs none of them.

`translation` picks a translator and keeps its results: Spot (`spot_translator`) or a command (`external`).
"""

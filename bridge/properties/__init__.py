"""The property language, and the expressions that it shares with models.

`lexer`, `grammar` and `parser` make trees (`syntax`). A `document` holds all properties with their definitions, and
*resolves* one by writing those out and computing its constant parts (`folding`). An expression is *plain* if it has
only variables and constants. `arithmetic` says what operators mean, and `columns` applies them in many states at once.
"""

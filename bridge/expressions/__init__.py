"""The expressions that models and properties share: one syntax, and one meaning.

    text ─lexer, parser▶ nodes ─resolving▶ nodes without definitions or constant parts

`operators` is the one table of what each operator takes, gives and computes. It has three *interpretations*: on
`constants`, on NumPy `columns` with an entry for each state, and on `intervals`. An expression is *plain* if it has
only variables and constants. `trees` builds and walks nodes, and `printing` writes them out.
"""

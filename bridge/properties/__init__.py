"""The property language: PRISM's, with Storm's additions.

`parser` adds temporal operators and queries to the expressions, with a `lookahead` to tell them from names, and
`statements` reads a file of them. A `document` holds all properties with their definitions, and resolves one. The rest
tells what a resolved property means: its `paths`, `timed` formulas and `rewards`, and its text `for_hosts`.
"""

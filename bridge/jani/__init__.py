"""Models in JANI, read here into the same `Instance` as the PRISM language, so that no host ever sees their text.

    text ─document▶ JSON ─instance▶ variables ─moves▶ moves ─network▶ commands and rewards

An *element* is one use of an automaton in the system, with variables of its own. A *slot* holds one Boolean or number:
a variable, an entry of an array, or an element's location. A *valuation* gives each slot its value as an expression
over the state; so functions, arrays, transient variables and sequences of assignments are all written out
(`expressions`). A *move* is an edge, or several that are taken together. `properties` reads the file's own properties.
"""

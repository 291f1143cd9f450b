"""A model at each of its stages, whoever builds it.

    files ─source▶ ModelSource ─bound▶ BoundModel ─a builder▶ BuiltModel

A *source* holds the contents of the files, whose formats it tells apart. A *bound* model has values for its constants.
A *built* one is data: a `state_space` of arrays, with one of the `reward_sources`. `explicit` reads ``.tra`` files; the
PRISM language and JANI have packages, `bridge.language` and `bridge.jani`.
"""

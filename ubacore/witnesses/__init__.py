"""The most probable paths that decide a formula true, and those that decide it false.

A path *decides* the formula once its continuations satisfy it with probability 1, or 0. Its *cost* is minus the
logarithm of its probability (`costs`). In a deterministic live product, the two kinds of paths are those to `ACCEPT`
and those along a missing edge, so they are `shortest` paths. Where determinising all of it is too dear, a `guided`
search builds only the sets of nodes that the best paths may pass. `search` chooses.
"""

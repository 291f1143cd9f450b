"""``--engine compiled``: we build the chain ourselves, from the model compiled to machine code.

    commands ─planning▶ steps and actions ─expanding▶ IR ─LLVM▶ ``expand`` ─search▶ packed states and rows

A state is a few 64-bit words (`packing`). For one state, ``expand`` lists the *moves*: each has a weight, and a
*change* that is added to those words. One generic `search` synchronises the moves and numbers the states breadth first,
from the `initial` ones on. `terms` is the interpretation of expressions as IR, which is LLVM's language, and `columns`
runs it on all states. The IR has only numbers and names of our own, and no text of the model. The `checker` is a
host's, on a copy that the host builds.

For parameters, `tracing` takes the moves once more, to tell of each transition which weights it is made of. Those are
its `kinds`, and a `family` of models that differ only in their weights shares one search.
"""

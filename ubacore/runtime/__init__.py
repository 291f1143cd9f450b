"""What the code runs on, with no mathematics in it. It imports nothing of `ubacore` but the errors.

`jit` turns loops into *kernels*, which share `containers`, `primitives` and `threads`. Their `machine_code` comes from
the `compiler`, is `kept` on disk, and runs through `linking` and `calling`.
`processes` tells whether this process is our own or a user's. `isolation` runs work under a time limit: in a fork of
our own process, and otherwise in one of the `workers`. `scratch` and `memory` look after files and memory.
"""

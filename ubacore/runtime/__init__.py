"""What the code runs on, with no mathematics in it. It imports nothing of `ubacore` but the errors.

`jit` turns loops into *kernels*, whose `machine_code` is kept on disk, and which share `containers` and `threads`.
`processes` tells whether this process is our own or a user's. `isolation` runs work under a time limit: in a fork of
our own process, and otherwise in one of the `workers`. `scratch` and `memory` look after files and memory.
"""

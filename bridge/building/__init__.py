"""Getting a model's `StateSpace`: from the `cache`, or by building it in a child process (`supervisor`).

Neither host can be interrupted while it builds, and Storm holds the interpreter's lock. With the build in a child, this
process is free to keep the time, to show progress and to load kernels, and a crash becomes a message.
"""

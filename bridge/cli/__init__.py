"""The ``uba`` command: `parameters` declares the options, `main` the commands, and each command has a module."""

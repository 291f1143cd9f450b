"""The ``uba`` command."""

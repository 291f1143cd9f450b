"""``python -m bridge`` is ``uba``."""

from bridge.cli.main import main

main()

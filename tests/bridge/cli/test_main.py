import sys

import pytest

from support import FIVE, RICH, WALK, run


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"stormpy", "numba", "scipy", "numpy"}),
        (["check", WALK, "--const", FIVE, "-p", RICH], {"numba", "scipy", "typer", "llvmlite", "bridge.jani.instance"}),
    ],
)
def test_start_up_imports(arguments, unwanted):
    done = run(sys.executable, "-X", "importtime", "-m", "bridge", *arguments)
    assert done.returncode == 0 and unwanted.isdisjoint(line.split()[-1] for line in done.stderr.splitlines())

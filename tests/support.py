"""Shared by the tests of the bridge."""

import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from bridge.cli.main import app

ROOT = Path(__file__).parents[1]
WALK = ROOT / "case-studies/examples/walk.pm"
FIVE = "N=5,p=1/3"
"""From 2 of 5 coins the gambler gets rich with probability (2**2 - 1) / (2**5 - 1) = 3/31."""
UBA = [sys.executable, "-m", "bridge"]
NEXT_A = (
    'HOA: v1 Start: 0 AP: 1 "a" Acceptance: 0 t\n--BODY--\nState: 0 [t] 1\nState: 1 [0] 2\nState: 2 [t] 2\n--END--\n'
)


def uba(*arguments):
    """Run the command in this process. An exception other than the exit fails the test."""
    result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    results = (
        json.loads(result.stdout)["results"]
        if "--json" in arguments and result.stdout.startswith('{\n  "res')
        else None
    )
    return SimpleNamespace(status=result.exit_code, out=result.stdout, err=result.stderr, results=results)


def run(*command, **settings):
    return subprocess.run([str(each) for each in command], capture_output=True, text=True, timeout=300, **settings)


def write(folder, name, text):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def assert_holds(record, truth, note=None, known_within=0.0):
    """The value is right, and certified bounds enclose `truth`, which may itself be off by `known_within` of it."""
    assert record.value == pytest.approx(float(truth), rel=1e-6 + known_within, abs=0), note
    if record.certified and truth != math.inf:
        slack = abs(Fraction(truth)) * Fraction(known_within)
        assert Fraction(record.lower) - slack <= truth <= Fraction(record.upper) + slack, note

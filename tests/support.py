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

from bridge.cli.app import app

ROOT = Path(__file__).parents[1]
WALK = ROOT / "case-studies/examples/walk.pm"
FIVE = "N=5,p=1/3"
"""From 2 of 5 coins the gambler gets rich with probability (2**2 - 1) / (2**5 - 1) = 3/31."""
RICH = 'P=? [ F "rich" ]'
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


class Enclosing:
    """Equal to a result, or its JSON, whose value is right and whose bounds, if certified, enclose the truth.

    A float stands for the small fraction that rounds to it. If there is none, or if the truth was computed with
    rounding, it is `known_within` that part of itself.
    """

    def __init__(self, truth, known_within=0.0):
        if isinstance(truth, float) and math.isfinite(truth):
            simple = Fraction(truth).limit_denominator(10**6)
            truth, known_within = (simple, known_within) if float(simple) == truth else (truth, known_within or 1e-15)
        self._truth, self._known_within = truth, known_within

    def __eq__(self, result):
        result = SimpleNamespace(**result) if isinstance(result, dict) else result
        if result.value != pytest.approx(float(self._truth), rel=1e-6 + self._known_within, abs=0):
            return False
        if not result.certified or self._truth == math.inf:
            return True
        slack = abs(Fraction(self._truth)) * Fraction(self._known_within)
        return Fraction(result.lower) - slack <= self._truth <= Fraction(result.upper) + slack

    __hash__ = None

    def __repr__(self):
        return f"Enclosing({self._truth})"


def enclosing_each(truths):
    return [Enclosing(each) for each in truths]

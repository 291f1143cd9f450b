"""Witnesses as text: the first state in full, and then only what changes."""

import math
from collections.abc import Iterator
from typing import Any

_SHOWN_AT_EACH_END = 10


def witness_lines(witnesses: dict[str, list[dict[str, Any]]]) -> Iterator[str]:
    for side, paths in witnesses.items():
        if not paths:
            yield f"No {side} path: that has probability 0."
        for number, path in enumerate(paths, 1):
            steps = len(path["states"]) - 1
            length = f"{steps:,} step{'s' if steps > 1 else ''}" if steps else "decided in the initial state"
            yield f"{side.capitalize()} path {number}: probability {_probability(path)}, {length}"
            yield from _steps(path["states"])


def _probability(path: dict[str, Any]) -> str:
    if len(path.get("exact", "")) in range(1, 40):
        return path["exact"]
    if path["probability"] > 1e-300:
        return f"{path['probability']:.6g}"
    exponent = math.floor(round(path["log10_probability"], 8))
    return f"{10 ** (path['log10_probability'] - exponent):.6g}e{exponent}"


def _steps(states: list[dict[str, Any]]) -> Iterator[str]:
    """A line for each step, with a long middle folded. The changes are those since the last state that is shown."""
    width, hidden = len(str(len(states) - 1)), range(_SHOWN_AT_EACH_END + 1, len(states) - _SHOWN_AT_EACH_END)
    before: dict[str, Any] = {}
    for step, state in enumerate(states):
        if len(hidden) < 4 or step not in hidden:
            changes = [f"{name}={str(value).lower()}" for name, value in state.items() if before.get(name) != value]
            yield f"  {step:>{width}}  {', '.join(changes) or '(no change)'}"
            before = state
        elif step == hidden[0]:
            yield f"  {'⋮':>{width}}  {len(hidden):,} more steps, which --json has"

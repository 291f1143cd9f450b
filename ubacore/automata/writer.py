"""Automata as HOA and DOT text."""

from collections.abc import Callable

import numpy as np

from ubacore.automata.structure import Structure
from ubacore.ltl import formula as ltl
from ubacore.ltl import writing


def quoted(text: str) -> str:
    """A string literal for HOA and DOT alike."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _edges(automaton: Structure, name: Callable[[str], str]) -> list[tuple[int, str, int, str]]:
    """Source, guard, target and marks of each edge, in order of source."""
    constants = {ltl.TRUE: "t", ltl.FALSE: "f"}
    guards = [constants.get(guard) or writing.to_text(guard, name) for guard in automaton.guards]
    marks = [f" {{{' '.join(map(str, sorted(each)))}}}" if each else "" for each in automaton.mark_sets]
    order = np.argsort(automaton.source, kind="stable")
    table = np.column_stack((automaton.source, automaton.guard, automaton.target, automaton.marks))[order]
    return [(source, guards[guard], target, marks[mark]) for source, guard, target, mark in table.tolist()]


def to_hoa(automaton: Structure) -> str:
    bodies = [[f"State: {state}"] for state in range(automaton.size)]
    for source, guard, target, marks in _edges(automaton, str):
        bodies[source].append(f"  [{guard}] {target}{marks}")
    lines = [
        "HOA: v1",
        f"States: {automaton.size}",
        *(f"Start: {state}" for state in automaton.initial),
        " ".join([f"AP: {len(automaton.propositions)}", *map(quoted, automaton.propositions)]),
        f"Acceptance: {automaton.set_count} {automaton.acceptance}",
        "properties: trans-labels explicit-labels trans-acc",
        "--BODY--",
        *(line for body in bodies for line in body),
        "--END--\n",
    ]
    return "\n".join(lines)


def to_dot(automaton: Structure) -> str:
    lines = ["digraph automaton {", f"  rankdir=LR; label={quoted(str(automaton.acceptance))}; node [shape=circle];"]
    for state in automaton.initial:
        lines.append(f"  start{state} [shape=point]; start{state} -> {state};")
    for source, guard, target, marks in _edges(automaton, lambda index: automaton.propositions[int(index)]):
        lines.append(f"  {source} -> {target} [label={quoted(guard + marks)}];")
    return "\n".join([*lines, "}\n"])

"""A small writer of state-based Büchi automata, shared by the generators."""

from collections.abc import Iterable, Sequence

State = tuple[bool, Iterable[tuple[str, int]]]
"""A state: whether it is accepting, and its edges as (guard, target)."""


def buchi(name: str, propositions: Sequence[str], states: Sequence[State]) -> str:
    """The HOA text of a Büchi automaton with these states. State 0 is initial."""
    quoted = " ".join(f'"{proposition}"' for proposition in propositions)
    lines = ["HOA: v1", f'name: "{name}"', f"States: {len(states)}", "Start: 0", f"AP: {len(propositions)} {quoted}"]
    lines += ["acc-name: Buchi", "Acceptance: 1 Inf(0)", "--BODY--"]
    for number, (accepting, edges) in enumerate(states):
        lines.append(f"State: {number}" + (" {0}" if accepting else ""))
        lines += [f"[{guard}] {target}" for guard, target in edges]
    return "\n".join([*lines, "--END--\n"])

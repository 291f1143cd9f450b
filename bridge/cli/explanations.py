"""The text of ``--explain``."""

from collections.abc import Iterator
from typing import Any

_NODES_SHOWN = 12


def explanation_lines(part: dict[str, Any]) -> Iterator[str]:
    sccs, count = part["recurrent"], part["recurrent_count"]
    yield f"Route: {part['route']}; solved by: {', '.join(part['solvers'])}"
    is_tableau = any("meanings" in scc for scc in sccs)
    yield f"Recurrent SCCs, where paths end up: {count:,}" if is_tableau else f"Accepting recurrent SCCs: {count:,}"
    for scc in sccs:
        yield from _in_a_tableau(scc) if is_tableau else [_with_an_automaton(scc)]
    if count > len(sccs):
        yield f"  and {count - len(sccs):,} more"


def _in_a_tableau(scc: dict[str, Any]) -> Iterator[str]:
    """What holds in the nodes of the SCC's cut: first what they agree on, and then the rest of each."""
    cases = list(dict.fromkeys(map(tuple, scc["meanings"].values())))
    shared = [each for each in cases[0] if all(each in case for case in cases)]
    yield f"  size {scc['size']:,}; proof: {scc['proof']}"
    if cases[0]:
        yield f"    From {scc['state']}, almost surely:"
    yield from (f"      {each}" for each in shared)
    for number, case in enumerate(cases[:_NODES_SHOWN] if len(cases) > 1 else ()):
        yield f"      {'or' if number else 'either'} {', '.join(each for each in case if each not in shared)}"
    if len(cases) > _NODES_SHOWN:
        yield f"      or one of {len(cases) - _NODES_SHOWN:,} more cases"


def _with_an_automaton(scc: dict[str, Any]) -> str:
    terms = [name if weight == "1" else f"{weight}·{name}" for name, weight in scc["normaliser"].items()]
    kind = "cut" if set(scc["normaliser"].values()) == {"1"} else "normaliser"
    shown = ", ".join(terms[:_NODES_SHOWN]) + (f", … ({len(terms):,} in all)" if len(terms) > _NODES_SHOWN else "")
    return f"  size {scc['size']:,}; {kind} {{{shown}}} over {scc['state']}; proof: {scc['proof']}"

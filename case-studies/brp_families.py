"""The paper's specifications for the Bounded Retransmission Protocol.

python case-studies/brp_families.py B 48 > B48.hoa
python case-studies/brp_families.py psi 10
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hoa_text import State, buchi

MODEL = Path(__file__).parent / "brp" / "brp.pm"
CONSTANTS = "N=16,MAX=128"
FIRST_ERROR = '(!"error") U ("retransmit" & chunk=1 & (X "error"))'
"""The formula which says that the first error is in the first chunk."""
_PROPOSITIONS = ("retransmit", "ack_received")


def unambiguous(k: int, *, repeat: bool) -> str:
    """Aᵏ as HOA: a retransmission happens k steps before the first acknowledgement. Bᵏ (`repeat`) then starts over."""
    states: list[State] = [(False, [("!1", 0), ("0 & !1", 1)])]
    states += [(False, [("!1", step + 1)]) for step in range(1, k)]
    states += [(False, [("1", k + 1)]), (True, [("t", 0 if repeat else k + 1)])]
    return buchi(f"{'AB'[repeat]}^{k}", _PROPOSITIONS, states)


def deterministic(k: int, *, repeat: bool) -> str:
    """A complete deterministic twin of Aᵏ or Bᵏ as HOA, with the paper's 2^(k+1) + 1 states.

    It remembers which of the last k steps, or of all steps if there were fewer, were retransmissions. A memory is
    written in binary after a leading 1, and its state is that number minus 1.
    """
    full = 1 << k
    accept, reject = 2 * full - 1, 2 * full
    states: list[State] = []
    for memory in range(1, 2 * full):
        shifted = 2 * memory if memory < full else full | (2 * memory) % full
        in_time = memory >= full and memory & (full >> 1)
        states.append((False, [("!0 & !1", shifted - 1), ("0 & !1", shifted), ("1", accept if in_time else reject)]))
    states += [(True, [("t", 0 if repeat else accept)]), (False, [("t", reject)])]
    return buchi(f"deterministic {'AB'[repeat]}^{k}", _PROPOSITIONS, states)


def phi(k: int) -> str:
    """φᵏ, the language of Aᵏ, written with X so that every tool can read it."""
    delayed = '"ack_received"'
    for _ in range(k):
        delayed = f'(!"ack_received" & (X {delayed}))'
    return f'(!"ack_received") U ("retransmit" & {delayed})'


def psi(k: int) -> str:
    """ψᵏ, written with X and without => so that every tool can read it."""
    soon = '"ack_received"'
    for _ in range(k):
        soon = f'("ack_received" | (X {soon}))'
    return f'G (!"msg_send" | (F ("ack_send" & {soon})))'


def with_step_bound(family: str, k: int) -> str:
    """φᵏ ("phi") or ψᵏ ("psi") in one line, which the hosts cannot check."""
    if family == "phi":
        return f'!"ack_received" U ("retransmit" & (!"ack_received" U={k} "ack_received"))'
    return f'G ("msg_send" => (F ("ack_send" & (F<={k} "ack_received"))))'


FAMILIES: dict[str, Callable[[int], str]] = {
    "A": partial(unambiguous, repeat=False),
    "B": partial(unambiguous, repeat=True),
    "A-deterministic": partial(deterministic, repeat=False),
    "B-deterministic": partial(deterministic, repeat=True),
    "phi": phi,
    "psi": psi,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print an automaton (HOA) or a formula of the BRP case study.")
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("k", type=int)
    arguments = parser.parse_args()
    if arguments.k < 1:
        parser.error("k must be at least 1")
    print(FAMILIES[arguments.family](arguments.k).rstrip())

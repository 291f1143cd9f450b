"""The paper's complete and nearly complete automata, which are made to be hard for the cut algorithm.

python case-studies/complete_automata.py 9 > complete9.hoa
uba universal complete9.hoa
"""

import argparse

from hoa_text import State, buchi


def complete(k: int, *, nearly: bool = False) -> str:
    """The complete automaton as HOA: state 0 guesses k bits, which a chain checks after two arbitrary letters.

    The chain's states lead back to 0. In the `nearly` complete automaton, the chain for k zeros ends in a self-loop.
    """
    states: list[State] = [(True, [("t", 1 + guess * (k + 1)) for guess in range(1 << k)])]
    for guess in range(1 << k):
        guards = ["t", *("0" if guess >> bit & 1 else "!0" for bit in range(k))]
        for position, guard in enumerate(guards):
            back = len(states) if nearly and guess == 0 else 0
            states.append((False, [(guard, back if position == k else len(states) + 1)]))
    return buchi(f"{'nearly ' if nearly else ''}complete automaton, k={k}", ["bit"], states)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print the paper's complete automaton in the HOA format.")
    parser.add_argument("k", type=int, choices=range(1, 21), metavar="k")
    parser.add_argument("--nearly", action="store_true", help="the nearly complete automaton")
    arguments = parser.parse_args()
    print(complete(arguments.k, nearly=arguments.nearly), end="")

"""The measure of an automaton's language under the uniform distribution on words."""

from typing import Any

import numpy as np

from ubacore.automata.automaton import Automaton
from ubacore.chains.chain import Chain
from ubacore.errors import LimitError
from ubacore.questions.checking import check
from ubacore.result import Result

_MAX_PROPOSITIONS = 20
_MAX_LETTERS = 4096


def measure(automaton: Automaton, **options: Any) -> Result:
    """The probability that a uniformly random word is accepted. It is exactly 1 iff the automaton is almost universal.

    The keyword arguments are those of `check`.
    """
    return check(uniform_chain(automaton), automaton, **options)


def uniform_chain(automaton: Automaton) -> Chain:
    """A chain of independent uniform letters, with one state for all the letters that no guard tells apart."""
    count = len(automaton.propositions)
    if count > _MAX_PROPOSITIONS or len(automaton.guards) << count > 2**30:
        raise LimitError(f"an alphabet of 2^{count} letters is too large to enumerate")
    letters = (np.arange(1 << count) >> np.arange(count)[:, None]) & 1 == 1
    signatures = np.packbits(np.vstack((automaton.guard_table(letters), np.ones(1 << count, bool))), axis=0)
    _, example, sizes = np.unique(signatures, axis=1, return_index=True, return_counts=True)
    if len(sizes) > _MAX_LETTERS:
        raise LimitError(f"the guards tell {len(sizes):,} letters apart; at most {_MAX_LETTERS:,} are supported")
    row = sizes / (1 << count)
    labels = dict(zip(automaton.propositions, letters[:, example], strict=True))
    return Chain(np.tile(row, (len(row), 1)), labels, initial=row)

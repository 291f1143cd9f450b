"""The paper's cut algorithm (Section 6.3)."""

import numpy as np

from ubacore.recurrence.loops import Loops
from ubacore.runtime.jit import Ints


def cut(loops: Loops) -> Ints:
    """The set d ▷ w that the algorithm ends with. It is a cut iff the SCC is recurrent.

    While some d' survives w, a loop v with d ▷ v ⊇ {d, d'} is put before w. Without diamonds that makes d ▷ w larger,
    so the algorithm ends on every SCC. The survivors of v w are found from those of w, so each loop is read only twice.
    """
    words = []
    survivors = np.ones(len(loops.fibre), bool)
    while len(extensions := loops.partners[survivors[loops.partners]]):
        words.append(loops.word(int(extensions[0])))
        survivors = loops.before(survivors, words[-1])
        assert len(words) <= len(loops.fibre), "an accepting SCC has a diamond"
    reached = np.arange(len(loops.fibre)) == 0
    for word in reversed(words):
        reached = loops.after(reached, word)
    return loops.fibre[reached]

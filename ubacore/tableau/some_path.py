"""Whether some path satisfies a formula, be its probability 0 or not."""

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Limits
from ubacore.products import graph
from ubacore.runtime.jit import Bools
from ubacore.tableau.builder import Builder
from ubacore.translators.translation import require_within


def on_some_path(chain: Chain, formula: Formula, limits: Limits) -> Bools:
    """The states from which a path satisfies the formula.

    A node's guesses are true of some path if it reaches a *fair* SCC: one with a cycle that puts no until off for ever.
    """
    require_within(formula, limits)
    builder = Builder(chain, np.arange(chain.size, dtype=np.int32), limits, all_paths=True)
    (truth,) = builder.truth_at_nodes(ltl.with_shared_next(formula))
    state, ptr, source = builder.tableau
    sccs = graph.components(ptr, source)
    scc = sccs.of_node[source]
    is_inside, is_fair = scc == np.repeat(sccs.of_node, np.diff(ptr)), np.ones(sccs.total, bool)
    for owes in builder.owing_edges() or [np.zeros(len(source), bool)]:
        is_fair &= np.bincount(scc[is_inside & ~owes], minlength=sccs.total) > 0
    before_fair = graph.components(ptr, source, sccs.roots[is_fair]).order
    ground = builder.ground
    return np.bincount(state[before_fair[truth[before_fair]]], minlength=ground.size)[ground.starts] > 0

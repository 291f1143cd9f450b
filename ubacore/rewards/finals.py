"""Automata that can end the collecting of a reward: those that accept only in *final* states.

A final state has an accepting loop on every letter, so a prefix that leads a run there is good.
"""

import itertools
from collections import defaultdict
from functools import partial

import numpy as np

from ubacore.automata.acceptance import Mark
from ubacore.automata.automaton import Automaton
from ubacore.automata.structure import truth_table
from ubacore.errors import NotCoSafeError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.products import graph
from ubacore.runtime.jit import Bools

_MOST_ATOMS = 12


def final_states(automaton: Automaton) -> set[int]:
    """The automaton's final states. It is an error if the automaton may accept in another way."""
    loops = defaultdict(list)
    for edge in np.flatnonzero(automaton.source == automaton.target).tolist():
        loops[int(automaton.source[edge]), automaton.marks[edge]].append(automaton.guards[automaton.guard[edge]])
    finals = {
        state
        for (state, marks), guards in loops.items()
        if automaton.acceptance.holds(partial(Mark.on, marks=automaton.mark_sets[marks]))
        and _always_holds(ltl.disjunction(*guards))
    }
    if not automaton.acceptance.is_monotone or _has_accepting_cycle(automaton, finals):
        raise NotCoSafeError(
            "a reward is collected until the automaton has accepted, so that must be co-safe: its acceptance can have "
            "no Fin, and its only accepting cycles must be loops on every letter"
        )
    return finals


def _always_holds(guard: Formula) -> bool:
    names = ltl.atoms(guard)
    if len(names) > _MOST_ATOMS:
        return False
    letters = np.array(list(itertools.product((False, True), repeat=len(names))), bool).T
    return bool(truth_table([guard], dict(zip(names, letters, strict=True)), letters.shape[1]).all())


def _has_accepting_cycle(automaton: Automaton, finals: set[int]) -> bool:
    edges = np.flatnonzero(~np.isin(automaton.source, list(finals)))
    edges = edges[np.argsort(automaton.source[edges], kind="stable")]
    source, target, marks = automaton.source[edges], automaton.target[edges], automaton.marks[edges]
    sccs = graph.components(graph.offsets(np.bincount(source, minlength=automaton.size)), target)
    is_inside = sccs.of_node[source] == sccs.of_node[target]

    def marked(mark: Mark) -> Bools:
        return np.array([mark.on(each) for each in automaton.mark_sets], bool)[marks[is_inside]]

    return bool(automaton.acceptance.holds_in(sccs.total, sccs.of_node[source[is_inside]], marked).any())

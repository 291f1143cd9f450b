"""Step bounds on the outermost operator: one matrix-vector product per step, and no state per step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Options
from ubacore.products import graph
from ubacore.products.product import NodeSets, Product
from ubacore.result import Statistics
from ubacore.runtime.jit import Bools, Bytes, Ints, kernel
from ubacore.solvers.bounds import UNDERFLOW
from ubacore.solvers.escalation import start_values
from ubacore.solvers.floating import summed
from ubacore.solvers.stepping import Rule, in_one_thread, stepped
from ubacore.solvers.system import Matrix, rounding_of
from ubacore.solvers.values import Values
from ubacore.tableau.builder import Builder
from ubacore.tableau.forwards import full_product
from ubacore.tableau.splitting import FAILS, HOLDS, WAITS, verdicts

_NEXTS_WORTH_ITERATING = 4
_FLUSH = 1e-295


class Phase(NamedTuple):
    """Some `steps` in which a formula holds at `right`, else waits at `left`, else fails; `negated` swaps the two."""

    left: Formula
    right: Formula
    steps: int
    negated: bool


def peel(formula: Formula) -> tuple[list[Phase], Formula]:
    """The outer bounded operators as phases, and the formula that decides after them."""
    phases = []
    rest, negated = formula, False
    while True:
        if rest.operator == "not":
            rest, negated = rest.operands[0], not negated
        elif rest.operator == "next":
            phases.append(Phase(ltl.TRUE, ltl.FALSE, 1, negated))
            rest = rest.operands[0]
        elif rest.operator == "until" and ltl.is_bounded(rest):
            left, right = rest.operands
            phases.append(Phase(left, ltl.FALSE, rest.low, negated))
            if rest.high is not None and rest.high > rest.low:
                phases.append(Phase(left, right, rest.high - rest.low, negated))
                rest = right
                break
            rest = ltl.until(left, right) if rest.high is None else right
        else:
            break
    if sum(phase.steps for phase in phases) < _NEXTS_WORTH_ITERATING:
        return [], formula
    return phases, ltl.negation(rest) if negated else rest


class Whole(NamedTuple):
    """A full tableau whose start sets are whole fibres. The arrays are those of its nodes, and skip `ACCEPT`."""

    product: Product
    alone: Bools
    truth: dict[Formula, Bools]


def whole_tableau(chain: Chain, builder: Builder, formulas: Sequence[Formula]) -> Whole:
    """The tableau that has the truth of these formulas at its nodes."""
    truths = builder.truth_at_nodes(*map(ltl.with_shared_next, formulas))
    product = full_product(chain, builder.ground, builder.tableau, np.ones_like(truths[0]))
    return Whole(product, builder.tableau.alone(), dict(zip(formulas, truths, strict=True)))


def iterated_values(
    whole: Whole, phases: list[Phase], rest: Formula, options: Options, statistics: Statistics
) -> Values:
    """The values of the start sets. The tableau knows the operands of the phases, and the `rest` after them."""
    product, _, truth = whole
    plan = []
    for phase in reversed(phases):
        verdict = verdicts(truth[phase.left], truth[phase.right])
        verdict = np.array([HOLDS, FAILS, WAITS], np.uint8)[verdict] if phase.negated else verdict
        plan.append((np.append(np.uint8(FAILS), verdict), phase.steps))
    last = np.append(False, truth[rest])

    outcomes = np.uint8(1) << last.view(np.uint8)
    for verdict, steps in plan:
        outcomes = possible_outcomes(product.ptr, product.target, verdict, outcomes, steps)
    one, zero = (product.starts.sums(outcomes & bit) == 0 for bit in (1 << FAILS, 1 << HOLDS))
    if (one | zero).all():
        return Values.certain(one, options.exact)

    z = node_values(whole, replace(options, precision=max(options.precision / 2, 1e-15)), statistics)
    statistics.solvers.append("steps")

    def run(step: Any, weight: Any, z: Any, flush: float) -> Any:
        x = np.where(last, z, z * 0)
        for verdict, steps in plan:
            fixed = np.where(verdict == HOLDS, z, z * 0)
            rule = Rule(graph.indices(verdict == WAITS), fixed, flush)
            x = step(Matrix(product.ptr, product.target, weight), rule, x, steps)
        return x

    if z.exact is not None:
        from flint import fmpq

        weight = np.array([product.chain.rationals[via] for via in product.via.tolist()], object)
        rationals = np.array([fmpq(*each.as_integer_ratio()) for each in z.exact], object)
        x = run(in_one_thread.interpreted, weight, rationals, 0)
        return Values.of_rationals(np.add.reduceat(x[product.starts.nodes], product.starts.ptr[:-1]).tolist())

    chain = product.chain
    weight = chain.probability[product.via]
    steps = sum(phase.steps for phase in phases)
    transitions, edges = np.diff(chain.ptr), np.diff(product.ptr)
    error = np.expm1(1.01 * steps * rounding_of(transitions.max(), edges.max(), chain.entry_error))
    if error <= options.precision / 4:
        lower = run(stepped, weight, z.bounds.lower, _FLUSH)
        upper = lower if (z.bounds.lower == z.bounds.upper).all() else run(stepped, weight, z.bounds.upper, _FLUSH)
        lower, upper = lower * (1 - error), upper * (1 + error)
    else:
        # Charging every step for the widest row is too much. Here a row costs only as often as runs pass through it.
        transitions = transitions[product.state]
        by_edge = np.repeat(1.01 * rounding_of(transitions, edges, chain.entry_error), edges)
        by_edge[np.repeat((transitions == 1) & (edges == 1), edges) & (weight == 1)] = 0  # These rows only copy.
        lower = run(stepped, weight * (1 - by_edge), z.bounds.lower, _FLUSH)
        upper = run(stepped, weight * (1 + by_edge), z.bounds.upper, _FLUSH)
    lost = 2.0 * steps * np.bincount(product.state[1:]).max() * (_FLUSH + UNDERFLOW)
    values = Values.within(summed(product.starts, lower - lost, upper + lost), zero, one)
    return values._replace(blames_entries=z.blames_entries)


def node_values(whole: Whole, options: Options, statistics: Statistics) -> Values:
    """The paper's vector z."""
    product, alone = whole.product, np.append(True, whole.alone)
    nodes = product.from_sets(NodeSets.singletons(np.arange(product.size, dtype=np.int32)))
    return start_values(nodes.restricted(graph.indices(~alone), sure=alone), options, statistics, ones_known=True)


@kernel
def possible_outcomes(ptr: Ints, target: Ints, verdict: Bytes, outcomes: Bytes, steps: int) -> Bytes:
    """Which truth values (as bits) are possible at each node `steps` steps earlier."""
    earlier = np.empty(len(outcomes), np.uint8)
    for _ in range(steps):
        changed = False
        for node in range(len(outcomes)):
            possible = (1 << verdict[node]) & 3
            for edge in range(ptr[node], ptr[node] if possible else ptr[node + 1]):
                possible |= outcomes[target[edge]]
            earlier[node] = possible
            changed |= possible != outcomes[node]
        outcomes, earlier = earlier, outcomes
        if not changed:
            break
    return outcomes

"""Building the tableau of a formula on a chain, one temporal subformula at a time."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Limits
from ubacore.runtime.jit import Bools, Ints
from ubacore.tableau import graph, remembering, splitting
from ubacore.tableau.growth import TableauTooLarge, refuse_doubling
from ubacore.tableau.remembering import EARLIEST, LATEST, PREVIOUS
from ubacore.tableau.splitting import Size, Verdicts

_PART_BEFORE_REFUSAL = 8
"""The tableau's limit over the size from which doubling is believed. Until then, the growth may still stop."""


class _Truth(NamedTuple):
    """The truth values of a subformula.

    ``X a`` and Boolean combinations of it are known on each edge, which needs no split. Nodes are split only for the
    operand of a further ``X``, for an until, and for the result.
    """

    values: Bools
    on_edges: bool = False


class Builder:
    """Splits `tableau` until the formulas given to `truth_at_nodes` are known at every node.

    It lies over the `ground`, which past operators unfold from the `states` of interest.
    With `all_paths`, those of probability 0 count too, and may put an until off for ever. `owing_edges` tells where.
    """

    def __init__(
        self, chain: Chain, states: Ints, limits: Limits, budget: int | None = None, all_paths: bool = False
    ) -> None:
        self._chain, self._limits, self._all_paths = chain, limits, all_paths
        edges = min(limits.product_edges, budget or limits.product_edges)
        self._largest = Size(min(limits.product_states, edges), edges)
        backwards = graph.reversed_chain(chain.transitions)
        self.tableau, self.ground = backwards.as_tableau(), graph.Ground(chain.transitions, backwards.rank, states)
        self._known: dict[Formula, _Truth] = {}
        self._scratch: list[_Truth] = []
        self._owing: list[_Truth] = []

    def truth_at_nodes(self, *roots: Formula) -> list[Bools]:
        order = list(ltl.subformulas(*roots))
        uses = Counter([*roots, *(operand for formula in order for operand in formula.operands)])
        for formula in order:
            if formula.operands:
                self._known[formula] = self._evaluate(formula)
            uses.subtract(formula.operands)
            for operand in formula.operands:
                if not uses[operand]:
                    self._known.pop(operand, None)
        for root in roots:
            self._known[root] = self._at_nodes(self._truth(root))
        return [self._known[root].values for root in roots]

    def owing_edges(self) -> list[Bools]:
        """For each until without a bound, the edges at which it is true, though its right side is not."""
        return [self._on_edges(each) for each in self._owing]

    def _on_edges(self, truth: _Truth) -> Bools:
        return truth.values if truth.on_edges else graph.gather(truth.values, self.tableau.source)

    def _truth(self, formula: Formula) -> _Truth:
        """The truth values of a subformula. Atoms are looked up when needed, so that no split has to carry them."""
        if formula is ltl.TRUE:
            return _Truth(np.ones(len(self.tableau.state), bool))
        if formula.operator != "atom":
            return self._known[formula]
        label = self._chain.label(formula.name)
        label = label if self.ground.origin is None else graph.gather(label, self.ground.origin)
        return _Truth(label if len(label) == len(self.tableau.state) else graph.gather(label, self.tableau.state))

    def _evaluate(self, formula: Formula) -> _Truth:
        operands = [self._truth(operand) for operand in formula.operands]
        match formula.operator:
            case "not":
                return _Truth(~operands[0].values, operands[0].on_edges)
            case "and":
                return self._conjunction(*operands)
            case "next":
                self._known[formula.operands[0]] = operand = self._at_nodes(operands[0])
                return self._next(operand)
            case "previous":
                return self._previous(operands[0])
            case "since":
                return self._since(formula, *operands)
        left, right = operands
        counted = formula.high is not None and not (formula.low and self._conjunction(left, right).values.any())
        if counted:  # The delay of the first `right` tells, since the until cannot wait past it.
            return self._until(left, right, formula.low, formula.high)
        return self._delayed(formula, left, right)

    def _since(self, formula: Formula, left: _Truth, right: _Truth) -> _Truth:
        if formula.high is None:
            return self._remembered(EARLIEST, left, right, formula.low)
        return self._delayed(formula, left, right)

    def _delayed(self, formula: Formula, left: _Truth, right: _Truth) -> _Truth:
        """The truth values of an until or a since whose lower bound takes a split or an unfolding for each step."""
        self._scratch.append(left)
        high, is_past = None if formula.high is None else formula.high - formula.low, ltl.is_past(formula)
        result = right
        if high != 0:
            result = self._remembered(LATEST, left, right, high or 0) if is_past else self._until(left, right, 0, high)
        sizes: list[int] = []
        for _ in range(formula.low):
            try:
                shifted = self._previous(result) if is_past else self._next(self._at_nodes(result))
            except TableauTooLarge:
                if self._largest.edges == self._limits.product_edges:
                    refuse_doubling(formula, sizes)
                raise
            result = self._conjunction(self._scratch[-1], shifted)
            sizes.append(len(self.tableau.state))
            if _PART_BEFORE_REFUSAL * sizes[-1] > self._limits.product_states:
                refuse_doubling(formula, sizes)
        self._scratch.pop()
        return result

    def _aligned(self, *truths: _Truth) -> tuple[list[Bools], bool]:
        on_edges = any(truth.on_edges for truth in truths)
        return [self._on_edges(truth) if on_edges else truth.values for truth in truths], on_edges

    def _conjunction(self, *truths: _Truth) -> _Truth:
        (result, *others), on_edges = self._aligned(*truths)
        for values in others:
            result = result & values
        return _Truth(result, on_edges)

    def _next(self, truth: _Truth) -> _Truth:
        return _Truth(graph.at_targets(truth.values, self.tableau.ptr), on_edges=True)

    def _previous(self, truth: _Truth) -> _Truth:
        truth = self._at_nodes(truth)
        return self._remembered(PREVIOUS, truth, truth, 0)

    def _remembered(self, kind: int, left: _Truth, right: _Truth, steps: int) -> _Truth:
        self._scratch += [left, right]
        for side in (-2, -1):
            truth = self._at_nodes(self._scratch[side])
            self._scratch[side] = truth
        right, left = self._scratch.pop(), self._scratch.pop()
        rule = remembering.Rule(kind, left.values, right.values, steps)
        if (unfolding := remembering.remember(self.ground, self.tableau, rule, self._largest)) is None:
            raise self._too_large()
        self._inherit(unfolding.parent, partial(graph.gather, index=unfolding.edge_parent))
        self.ground, self.tableau = unfolding.ground, unfolding.tableau
        return _Truth(unfolding.truth)

    def _at_nodes(self, truth: _Truth) -> _Truth:
        if not truth.on_edges:
            return truth
        return self._adopt(splitting.split(self.tableau, Verdicts(truth.values.view(np.uint8), True), self._largest))

    def _until(self, left: _Truth, right: _Truth, low: int, high: int | None) -> _Truth:
        (left_values, right_values), on_edges = self._aligned(left, right)
        verdicts = Verdicts(splitting.verdicts(left_values, right_values), on_edges, self._all_paths)
        if high is not None:
            return self._adopt(splitting.split_by_delay(self.tableau, verdicts, low, high, self._largest))
        if self._all_paths:
            self._owing.append(_Truth(~right_values, on_edges))
        truth = self._adopt(splitting.split(self.tableau, verdicts, self._largest))
        if self._all_paths:
            self._owing[-1] = self._conjunction(truth, self._owing[-1])
        return truth

    def _adopt(self, split: splitting.Split | None) -> _Truth:
        if split is None:
            raise self._too_large()
        if (parent := split.parent) is not None:
            old_ptr, new_ptr = self.tableau.ptr, split.tableau.ptr
            self._inherit(parent, lambda values: graph.inherited_by_edges(values, old_ptr, new_ptr, parent))
            self.tableau = split.tableau
        return _Truth(split.truth)

    def _inherit(self, parent: Ints, by_edges: Callable[[Bools], Bools]) -> None:
        """Carry all truth values over to a new tableau, whose nodes are copies of their `parent`."""

        def inherited(truth: _Truth) -> _Truth:
            values, on_edges = truth
            return _Truth(by_edges(values) if on_edges else graph.gather(values, parent), on_edges)

        self._known = {formula: inherited(truth) for formula, truth in self._known.items()}
        self._scratch = [inherited(truth) for truth in self._scratch]
        self._owing = [inherited(truth) for truth in self._owing]

    def _too_large(self) -> TableauTooLarge:
        return TableauTooLarge(str(self._limits.exceeded("product_states", "the tableau's size")))

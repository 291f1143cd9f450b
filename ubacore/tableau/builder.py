"""Building the tableau of a formula on a chain, one temporal subformula at a time."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ubacore.chains.chain import Chain
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Limits
from ubacore.runtime.jit import Bools
from ubacore.tableau import graph, splitting
from ubacore.tableau.growth import TableauTooLarge, refuse_doubling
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

    With `all_paths`, those of probability 0 count too, and may put an until off for ever. `owing_edges` tells where.
    """

    def __init__(self, chain: Chain, limits: Limits, budget: int | None = None, all_paths: bool = False) -> None:
        self._chain, self._limits, self._all_paths = chain, limits, all_paths
        edges = min(limits.product_edges, budget or limits.product_edges)
        self._largest = Size(min(limits.product_states, edges), edges)
        backwards = graph.reversed_chain(chain.transitions)
        self.tableau, self.rank = backwards.as_tableau(), backwards.rank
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
        left, right = operands
        counted = formula.high is not None and not (formula.low and self._conjunction(left, right).values.any())
        if counted:  # The delay of the first `right` tells, since the until cannot wait past it.
            return self._until(left, right, formula.low, formula.high)
        return self._delayed(formula, left, right)

    def _delayed(self, formula: Formula, left: _Truth, right: _Truth) -> _Truth:
        """The truth values of an until whose lower bound takes a split for each step."""
        self._scratch.append(left)
        high = None if formula.high is None else formula.high - formula.low
        result = right if high == 0 else self._until(left, right, 0, high)
        sizes: list[int] = []
        for _ in range(formula.low):
            try:
                later = self._next(self._at_nodes(result))
            except TableauTooLarge:
                if self._largest.edges == self._limits.product_edges:
                    refuse_doubling(formula, sizes)
                raise
            result = self._conjunction(self._scratch[-1], later)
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
            raise TableauTooLarge(str(self._limits.exceeded("product_states", "the tableau's size")))
        if (parent := split.parent) is not None:

            def inherited(truth: _Truth) -> _Truth:
                if truth.on_edges:
                    values = graph.inherited_by_edges(truth.values, self.tableau.ptr, split.tableau.ptr, parent)
                    return _Truth(values, on_edges=True)
                return _Truth(graph.gather(truth.values, parent))

            self._known = {formula: inherited(truth) for formula, truth in self._known.items()}
            self._scratch = [inherited(truth) for truth in self._scratch]
            self._owing = [inherited(truth) for truth in self._owing]
            self.tableau = split.tableau
        return _Truth(split.truth)

"""The derivatives of one property, from the outside in: each part is told how much the result changes with it."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from bridge.evaluation.evaluator import Evaluator
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers
from bridge.expressions import Apply, Expr, Filter, Name, Op, Query, connected, node, value_of
from bridge.expressions.operators import ROUNDINGS
from bridge.expressions.parameters import closed, open_in, partial_derivative
from bridge.parameters.asking import NoAnswerError, as_a_quotient, asked
from bridge.parameters.variation import Variation
from ubacore.embedding import Bools, Ints, Options, Statistics
from ubacore.embedding_parameters import Signed, slopes_of
from ubacore.errors import InputError

_MOST_TIES = 64
_TIE = "a value is exactly at the threshold of a comparison, where the result may jump"


class Wary(Evaluator):
    """An evaluator that refuses a comparison which the least change of a constant could turn."""

    def _decide(self, expr: Expr, comparison: Op, states: Ints, sides: Callable[[Evaluator, Ints], list[Any]]) -> Bools:
        is_about_the_graph = isinstance(expr, Query) and expr.kind in "PS" and value_of(expr.threshold) in (0, 1)
        if expr.has_query and not is_about_the_graph and super()._decide(expr, Op.EQUAL, states, sides).any():
            raise NoAnswerError(_TIE)
        return super()._decide(expr, comparison, states, sides)

    def _filter(self, expr: Filter, states: Ints) -> Values:
        if expr.kind.startswith("arg") and expr.operand.has_query:
            raise NoAnswerError(f"the states of {expr.kind} may jump")
        return super()._filter(expr, states)


class Slopes:
    """Vectors of them have an entry for each of the `names`."""

    def __init__(
        self, variation: Variation, names: list[str], evaluator: Wary, options: Options, statistics: Statistics
    ) -> None:
        self._variation, self._names, self._evaluator, self._statistics = variation, names, evaluator, statistics
        self._subject, self._options, self._exact = variation.subject, options, options.exact

    def in_common(self, expr: Expr, states: Ints) -> Signed:
        """The derivatives that a result has in each of these states, in which its values cannot be told apart."""
        if len(states) > _MOST_TIES:
            raise NoAnswerError(f"over {_MOST_TIES} states have this value; choose one, as in filter(first, …)")
        first, *others = (self._of(expr, states[[at]], self._signed([1])) for at in range(len(states)))
        if any((first - each).is_surely_nonzero.any() for each in others):
            raise NoAnswerError("several states have this value, and theirs part when a constant changes")
        if self._exact or not others:
            return first
        lowers, uppers = zip(*(each.ends() for each in (first, *others)), strict=True)
        return Signed.between(np.min(lowers, axis=0), np.max(uppers, axis=0))

    def _of(self, expr: Expr, states: Ints, seed: Signed) -> Signed:
        """The derivatives of the sum of its values in these states, each times its `seed`."""
        if not len(states) or not self._may_change(expr):
            return self._nothing()
        match expr:
            case Name(name):
                return seed.total().scattered(np.array([self._names.index(name)]), len(self._names))
            case Query():
                quotient = as_a_quotient(expr)
                return self._of(quotient, states, seed) if quotient else self._of_query(expr, states, seed)
            case Filter():
                return self._of_filter(expr, states, seed)
        assert isinstance(expr, Apply)
        if expr.op in ROUNDINGS or expr.op is Op.MOD:
            raise NoAnswerError(f"a result stands under {expr.op.symbol}")
        if expr.op in (Op.IF, Op.MIN, Op.MAX):
            parts = [self._of(arg, states[where], seed[where]) for arg, where in self._branches(expr, states)]
        else:
            parts = [
                self._of(arg, states, seed * self._values(partial_derivative(expr, index), states))
                for index, arg in enumerate(expr.args)
                if self._may_change(arg)
            ]
        return reduce(add, parts)

    def _may_change(self, expr: Expr) -> bool:
        return expr.has_query or bool(open_in(expr, self._names))

    def _branches(self, expr: Apply, states: Ints) -> list[tuple[Expr, Bools]]:
        """Each operand that the result can be, with the states in which it is."""
        if expr.op is Op.IF:
            holds = self._evaluator.truth(self._closed(expr.args[0]), states)
            return [(expr.args[1], holds), (expr.args[2], ~holds)]
        beats, branches, is_open = Op.AT_MOST if expr.op is Op.MIN else Op.AT_LEAST, [], np.ones(len(states), bool)
        for index, arg in enumerate(expr.args):
            is_best = connected(Op.AND, [node(beats, arg, other) for other in expr.args[index + 1 :]])
            branches.append((arg, is_open & self._evaluator.truth(self._closed(is_best), states)))
            is_open = is_open & ~branches[-1][1]
        return branches

    def _of_filter(self, expr: Filter, states: Ints, seed: Signed) -> Signed:
        if expr.kind in ("print", "printall"):
            return self._of(expr.operand, states, seed)
        selected, total = self._evaluator.selection(expr), seed.total()
        if expr.kind == "count":
            self._evaluator.truth(expr.operand, selected)
            return self._nothing()
        if expr.kind in ("min", "max"):
            lower, upper = self._values(expr.operand, selected).ends()
            may_be_best = lower <= upper.min() if expr.kind == "min" else upper >= lower.max()
            return self.in_common(expr.operand, selected[may_be_best]) * total[np.zeros(len(self._names), int)]
        share = total / self._signed([len(selected) if expr.kind == "avg" else 1])
        return self._of(expr.operand, selected, share[np.zeros(len(selected), int)])

    def _of_query(self, query: Query, states: Ints, seed: Signed) -> Signed:
        variation, options = self._variation, self._options
        question = asked(
            query, states, self._subject, self._evaluator.operators, lambda kinds: variation.counts(kinds, self._names)
        )
        equations = question.equations
        if np.isinf(equations.known).any():
            raise NoAnswerError("a reward is infinite here, or becomes so with the least change of a constant")
        if not len(equations.open):
            return self._nothing()
        tables = question.tables(lambda kinds: variation.values(kinds, self._exact), self._signed([0, 1]))
        by_kind, found = (
            slopes_of(equations, question.chain, tables, seed[equations.open], options, self._statistics),
            self._nothing(),
        )
        for place, name in enumerate(self._names):
            for column, kinds in question.kinds.items():
                slopes = variation.slopes(kinds, name, self._exact)
                changing = np.flatnonzero(slopes.may_be_nonzero)
                found += (by_kind[column][changing] * slopes[changing]).scattered(
                    np.full(len(changing), place), len(found)
                )
        return found

    def _closed(self, expr: Expr) -> Expr:
        return closed(expr, self._subject.values, self._subject.instance.exact)

    def _values(self, expr: Expr, states: Ints) -> Signed:
        try:
            numbers = self._evaluator.values(self._closed(expr), states)
        except NoAnswerError:
            raise
        except InputError:  # The result itself has a value, so it is a slope that has none, as that of a root at 0.
            raise NoAnswerError("a part of this has no finite slope") from None
        assert isinstance(numbers, Numbers)
        if not np.isfinite(numbers.value).all():
            raise NoAnswerError("a part of this is infinite")
        if not self._exact:
            return Signed.between(*numbers.bounds)
        if numbers.exact is None:
            raise NoAnswerError("they are no fractions; leave out --exact")
        return Signed.of(numbers.exact, exact=True)

    def _signed(self, numbers: list[int]) -> Signed:
        return Signed.of(np.array(numbers, np.float64), self._exact)

    def _nothing(self) -> Signed:
        return Signed.zeros(len(self._names), self._exact)

"""The operators whose value is an expectation: ``R``, ``T``, ``S`` and ``LRA``."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from bridge.evaluation.counting import Counted
from bridge.evaluation.numbers import Numbers, calculate, choose
from bridge.evaluation.operators import Operators
from bridge.expressions import Expr, Op, Query, node
from bridge.expressions.columns import UndefinedError
from bridge.expressions.nodes import Average, Cumulative, Instant
from bridge.expressions.trees import number_of
from bridge.models.earnings import Earnings
from bridge.properties.timed import only_time_bound
from ubacore import Chain, Result, embedding
from ubacore.embedding import Bools, Ints, Options, Rewards


class Expectations:
    def __init__(self, operators: Operators) -> None:
        self._operators, self._model, self._options = operators, operators.model, operators.certifying

    def of(self, query: Query, states: Ints) -> Numbers:
        match body := query.body:
            case _ if query.kind in ("S", "LRA"):
                within, time = self._operators.everywhere(body), self._time()
                inside = time._replace(of_states=time.of_states * within)
                return self._operators.numbers(partial(self._long_run, within, states, inside))
            case Average():
                return self._signed(query, states, self._rewards(query), partial(self._long_run, None, states))
            case Instant(time):
                return self._in_time(query, states, self._duration(time))
            case Cumulative():
                return self._cumulative(query, body, states)
        return self._until(query, states)

    def _long_run(self, within: Bools | None, states: Ints, rewards: Rewards) -> Result:
        """The long-run average of the rewards, which may be the time `within` some states."""
        return embedding.long_run_with(self._operators.chain({}), rewards, self._time(), within, states, self._options)

    def _until(self, query: Query, states: Ints) -> Numbers:
        atoms: dict[str, Expr] = {}
        fulfilled, given = self._operators.goal_and_condition(query, atoms)
        signed = {1.0: self._time()} if query.kind == "T" else self._rewards(query, by_transition=given is not None)
        chain = self._operators.chain(atoms)

        def expected(rewards: Rewards) -> Result:
            return embedding.reward_with(chain, rewards, fulfilled, given, states, self._options)

        with self._operators.explaining_the_goal(query):
            return self._signed(query, states, signed, expected)

    def _cumulative(self, query: Query, body: Cumulative, states: Ints) -> Numbers:
        if body.discount is not None and self._model.continuous_time:
            raise body.discount.error("a discount is for each step, so it works only on a DTMC")
        if self._model.continuous_time and body.bounds:
            return self._in_time(query, states, self._duration(only_time_bound(body).limits[0]))
        if len(body.bounds) > 1 or any(each.counts == "reward" for each in body.bounds):
            counted = Counted(self._model, [body], states, self._options, int(query.selector))
            signed: Mapping[float, Rewards] = counted.rewards(body, int(query.selector))
            return self._signed(query, states, signed, partial(self._total, counted.chain, counted.starts))
        if not body.bounds:
            chain, signed = self._discounted(body, self._operators.chain({}), self._rewards(query))
            return self._signed(query, states, signed, partial(self._total, chain, states))
        (bound,) = body.bounds
        steps = int(self._duration(bound.limits[0])) - (bound.comparison is Op.LESS)
        return self._in_time(query, states, max(steps, 0))

    def _total(self, chain: Chain, states: Ints, rewards: Rewards) -> Result:
        return embedding.total_with(chain, rewards, states, self._options)

    def _duration(self, limit: Expr) -> Fraction:
        if (time := Fraction(number_of(limit))) < 0:
            raise limit.error("a bound cannot be negative")
        if not self._model.continuous_time and time.denominator > 1:
            raise limit.error("a step bound must be a whole number, 0 or more")
        return time

    def _in_time(self, query: Query, states: Ints, time: Fraction | int) -> Numbers:
        operators, body, is_summed = self._operators, query.body, isinstance(query.body, Cumulative)
        options = operators.for_times(query) if self._model.continuous_time and time else self._options
        chain, signed = operators.chain({}, options), self._rewards(query, options, only_states=not is_summed)
        memo = operators.memo
        if isinstance(body, Cumulative) and body.discount is not None:
            (chain, signed), memo = self._discounted(body, chain, signed), embedding.Memo()

        def expected(rewards: Rewards) -> Result:
            return embedding.in_time_with(chain, rewards, Fraction(time), is_summed, states, options, memo)

        with operators.rational_or_refused(query):
            return self._signed(query, states, signed, expected)

    def _discounted(
        self, body: Cumulative, chain: Chain, signed: Mapping[float, Rewards]
    ) -> tuple[Chain, Mapping[float, Rewards]]:
        if body.discount is None:
            return chain, signed
        ending = embedding.Ending(chain, Fraction(number_of(body.discount)), self._options.exact)
        return ending.chain, {sign: ending.rewards(each) for sign, each in signed.items()}

    def _signed(
        self, query: Query, states: Ints, signed: Mapping[float, Rewards], expected: Callable[[Rewards], Result]
    ) -> Numbers:
        """The gains less the losses. Each has a relative error, so the bounds show what their difference has lost."""
        parts = {sign: self._operators.numbers(partial(expected, each), True) for sign, each in signed.items()}
        result, is_infinite = parts[1], np.isinf(parts[1].value)
        if (endless := parts.get(math.inf)) is not None:
            is_infinite = is_infinite | (endless.value > 0)
        if (losses := parts.get(-1)) is not None:
            if isinstance(query.body, Cumulative) and (both := is_infinite & np.isinf(losses.value)).any():
                raise UndefinedError(query, "both the gains and the losses are infinite", states[both.argmax()])
            trace, finite = self._operators.trace, np.flatnonzero(~is_infinite)
            trace.cancelled = max(trace.cancelled, float(result.value[finite].max(initial=0)))
            result = calculate(node(Op.SUBTRACT, query), [result[finite], losses[finite]], states[finite])
        elif endless is not None:
            result = result[~is_infinite]
        else:
            return result
        infinity = Numbers.of_fractions([math.inf] * int(is_infinite.sum()))
        return replace(choose(is_infinite, infinity, result), may_be_infinite=True)

    def _time(self) -> Rewards:
        """The reward of 1 for each step, or for each unit of time."""
        ones = np.ones(self._model.size, object if self._options.exact else np.float64)
        return self._for_a_visit(Earnings(ones), self._options)

    def _rewards(
        self, query: Query, options: Options | None = None, *, by_transition: bool = False, only_states: bool = False
    ) -> Mapping[float, Rewards]:
        """The parts of the structure, by their sign: what a visit earns, or with `only_states` what a state has."""
        model, operators, options = self._model, self._operators, options or self._options

        def made() -> tuple[dict[float, Rewards], str]:
            signed = model.rewards.earnings(model, int(query.selector), options.exact, by_transition)
            return {
                sign: Rewards(each.in_states, None, each.error) if only_states else self._for_a_visit(each, options)
                for sign, each in signed.items()
            }, signed[1].caveat

        with operators.trace.timing.stage("labels"):
            key = "rewards", query.selector, options.exact, by_transition, only_states
            rewards, caveat = operators.memo.get(key, (), made)
        operators.trace.notes |= dict.fromkeys([caveat] if caveat else [])
        return rewards

    def _for_a_visit(self, earnings: Earnings, options: Options) -> Rewards:
        chain = self._operators.chain({}, options)
        of_states = embedding.per_visit(chain.rates, earnings.in_states, options.exact)
        of_states = of_states if earnings.on_leaving is None else of_states + earnings.on_leaving
        return Rewards(of_states, earnings.on_transitions, earnings.error + 2 * chain.error_of_sums)

"""The operators that `ubacore` computes: ``P``, ``S``, and ``R`` along a formula or in the long run."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers, calculate
from bridge.expressions import Expr, Hoa, Label, Op, Query, node
from bridge.expressions.nodes import Average, Conditional
from bridge.models.built import BuiltModel
from bridge.properties.paths import or_hint, to_formula
from ubacore import Automaton, Chain, Limits, PrecisionError, Result, embedding, parse_hoa
from ubacore.embedding import EPSILON, SMALLEST, Bools, Conditioned, Ints, Options, Rewards, Statistics
from ubacore.errors import ImpossibleConditionError, InputError, NotCoSafeError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula


@dataclass
class Trace:
    """What happened on the way to an answer."""

    results: list[Result] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)
    """The reasons why the answer is not certified."""
    printed: list[tuple[Ints, Values]] = field(default_factory=list)
    blames_entries: bool = False
    """Whether some bounds may be wide only because the host has rounded the chain."""
    timing: Statistics = field(default_factory=Statistics)


@functools.lru_cache(maxsize=8)
def _automaton(text: str, source: str, limits: Limits) -> Automaton:
    return parse_hoa(text, source=source, limits=limits)


def automaton_of(path: Hoa, automata: Mapping[str, str | InputError], limits: Limits) -> Automaton:
    if isinstance(text := automata[path.file], InputError):
        raise text
    return _automaton(text, path.file, limits)


@dataclass
class Operators:
    model: BuiltModel
    options: Options
    automata: Mapping[str, str | InputError]
    trace: Trace
    everywhere: Callable[[Expr], Bools]
    """The truth of a state formula in each state."""
    products: dict[Expr, list[Any]] = field(default_factory=dict)
    """The path formulas whose live product from the initial states is to be kept, each with it once it is built."""

    def probability(self, query: Query, states: Ints, witnesses: int = 0) -> Numbers:
        path = query.body
        atoms: dict[str, Expr] = {}

        def checked(specification: Formula | Automaton) -> Numbers:
            chain = self._chain(atoms)
            kept = self.products.get(path) if np.array_equal(states, self.model.initial_states) else None
            return self._numbers(
                lambda: embedding.check_with(chain, specification, states, self.options, witnesses, kept)
            )

        if not isinstance(path, Conditional):
            return checked(self._specification(path, atoms))
        # As x / (x + y), which keeps the relative precision, and is exactly 0 or 1 where it should be.
        event, condition = (to_formula(arg, atoms) for arg in path.args)
        x, y = (checked(ltl.conjunction(each, condition)) for each in (event, ltl.negation(event)))
        if (impossible := (x.value == 0) & (y.value == 0)).any():
            raise self._impossible(path, states[impossible.argmax()])
        ratio = calculate(node(Op.DIVIDE, path), [x, calculate(node(Op.ADD, path), [x, y], states)], states)
        return ratio.as_probability(x.value == 0, y.value == 0)

    def expectation(self, query: Query, states: Ints) -> Numbers | None:
        """The values of ``S`` or ``R``; None if a reward is negative, which is the host's business."""
        body = query.body
        if query.kind == "S":
            return self._long_run(None, self.everywhere(body), states)
        if isinstance(body, Average):
            rewards = self._rewards(query, by_transition=False)
            return rewards and self._long_run(rewards, None, states)
        goal, atoms = body.event if isinstance(body, Conditional) else body, dict[str, Expr]()
        until = to_formula(goal, atoms, ltl.literal_next) if not isinstance(goal, Hoa) else None
        given = self._specification(body.condition, atoms) if isinstance(body, Conditional) else None
        fulfilled = until or self._specification(goal, atoms)
        if (amounts := self._rewards(query, by_transition=given is not None)) is None:
            return None
        chain = self._chain(atoms)
        try:
            return self._numbers(
                lambda: embedding.reward_with(chain, amounts, fulfilled, given, states, self._certifying), True
            )
        except ImpossibleConditionError as error:
            raise self._impossible(body, error.args[0]) from None
        except NotCoSafeError as error:
            raise goal.error(str(error)) from None

    def conditioned(self, path: Expr) -> Conditioned:
        atoms: dict[str, Expr] = {}
        (specification, *_) = self.products.get(path) or [self._specification(path, atoms)]
        try:
            return embedding.conditioned_with(
                self._chain(atoms), specification, self.model.initial_states, self._certifying
            )
        except ImpossibleConditionError:
            raise path.error("this has probability 0, so there is no chain that is conditioned on it") from None

    @property
    def _certifying(self) -> Options:
        """The options without the paper's methods, which are for probabilities alone."""
        return replace(self.options, method="auto")

    def _impossible(self, path: Expr, state: int) -> InputError:
        where = self.model.describe(state)
        return path.error(
            f"|| makes this conditional, and the condition has probability 0 in state {where}{or_hint(path)}"
        )

    def _specification(self, path: Expr, atoms: dict[str, Expr]) -> Formula | Automaton:
        """The formula or the automaton. The state formula behind each of its propositions is added to `atoms`.

        An automaton's are renamed if the name is taken, so automata must come after formulas.
        """
        if not isinstance(path, Hoa):
            return to_formula(path, atoms)
        file, names = path.file, path.propositions
        automaton = automaton_of(path, self.automata, self.options.limits)
        if unknown := [name for name in names if name not in automaton.propositions]:
            raise path.error(f'{file} has no proposition "{unknown[0]}", only: {", ".join(automaton.propositions)}')
        mapped = dict(zip(names, path.meanings, strict=True))
        own = {name: f"{len(atoms)} {name}" if name in atoms else name for name in automaton.propositions}
        atoms.update({own[name]: mapped.get(name, Label(name, path.place)) for name in own})
        return automaton if list(own) == list(own.values()) else automaton.renamed(own)

    def _chain(self, atoms: Mapping[str, Expr]) -> Chain:
        embedding.load_routes()
        labels = {name: self.everywhere(expr) for name, expr in atoms.items() if expr.has_query}
        with self.trace.timing.stage("labels"):
            labels |= {name: self.everywhere(expr) for name, expr in atoms.items() if not expr.has_query}
        with self.trace.timing.stage("export"):
            return self.model.chain(self.options.exact).with_labels(labels)

    def _numbers(self, compute: Callable[[], Result], is_reward: bool = False) -> Numbers:
        try:
            result = compute()
        except PrecisionError as error:  # The bounds still hold, and whoever uses them sees how wide they are.
            assert error.result is not None
            result = error.result
            self.trace.blames_entries |= isinstance(error, embedding.RoundedEntriesError)
        self.trace.results.append(result)
        return Numbers.of_result(result, is_reward)

    def _long_run(self, rewards: Rewards | None, within: Bools | None, states: Ints) -> Numbers:
        """The long-run average of `rewards`, or else the share of the time `within` some states."""
        chain, ones = self._chain({}), np.ones(self.model.size, object if self.options.exact else np.float64)
        durations = Rewards(self._per_visit(ones), error=self._error_of_rates)
        amounts = rewards or durations._replace(of_states=durations.of_states * within)
        options = self._certifying
        return self._numbers(
            lambda: embedding.long_run_with(chain, amounts, durations, within, states, options), within is None
        )

    def _rewards(self, query: Query, by_transition: bool) -> Rewards | None:
        with self.trace.timing.stage("labels"):
            earnings = self.model.rewards.earnings(self.model, int(query.selector), self.options.exact, by_transition)
        if earnings is None or earnings.is_negative():
            return None
        if earnings.caveat:
            self.trace.notes[earnings.caveat] = None
        of_states = self._per_visit(earnings.in_states)
        of_states = of_states if earnings.on_leaving is None else of_states + earnings.on_leaving
        return Rewards(of_states, earnings.on_transitions, earnings.error + 2 * self._error_of_rates)

    def _per_visit(self, in_states: np.ndarray) -> np.ndarray:
        """The amounts for one visit, which in a CTMC lasts for 1 over the exit rate on average."""
        if not self.model.continuous_time:
            return in_states
        with np.errstate(all="ignore"):
            amounts = in_states / self.model.exit_rates(self.options.exact)
        return amounts if self.options.exact else np.where((in_states > 0) & (amounts == 0), SMALLEST, amounts)

    @functools.cached_property
    def _error_of_rates(self) -> float:
        """The relative error of a sum over the transitions of a state."""
        chain = self._chain({})
        return chain.entry_error + (int(np.diff(chain.ptr).max()) + 4) * EPSILON

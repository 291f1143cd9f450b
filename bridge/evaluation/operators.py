"""The operators on path formulas, which `ubacore` computes: ``P``, ``E`` and ``A``. `expectations` builds on this."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bridge.evaluation.counting import Counted
from bridge.evaluation.filters import Values
from bridge.evaluation.numbers import Numbers, calculate
from bridge.expressions import Expr, Hoa, Label, Op, Query, node
from bridge.expressions.nodes import Conditional
from bridge.models.built import BuiltModel
from bridge.properties.paths import clocked_operators, or_hint, to_formula
from bridge.properties.timed import outer_clocked, until_of
from ubacore import Automaton, Chain, Limits, PrecisionError, Result, embedding, parse_hoa
from ubacore.embedding import Bools, Conditioned, Ints, Memo, Options, Statistics
from ubacore.errors import ImpossibleConditionError, InputError, NotCoSafeError, NotRationalError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula

REFINED_PRECISION = 1e-10


@dataclass
class Trace:
    """What happened on the way to an answer."""

    results: list[Result] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)
    """The reasons why the answer is not certified."""
    printed: list[tuple[Ints, Values]] = field(default_factory=list)
    blames_entries: bool = False
    """Whether some bounds may be wide only because the host has rounded the chain."""
    cancelled: float = 0.0
    """The largest expected gains from which losses were subtracted."""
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
    memo: Memo
    in_fractions: set[Expr] = field(default_factory=set)
    """The queries whose numbers are to be shown exactly. Others may do with bounds, where there are no fractions."""
    products: dict[Expr, list[Any]] = field(default_factory=dict)
    """The path formulas whose live product from the initial states is to be kept, each with it once it is built."""

    def probability(self, query: Query, states: Ints, witnesses: int = 0) -> Numbers:
        path, model, options, atoms = query.body, self.model, self.options, dict[str, Expr]()
        clocked, counted, untils = outer_clocked(path, model.continuous_time), None, {}
        if clocked and model.continuous_time:
            options, untils = self.for_times(query), {each: until_of(each) for each in clocked}
        elif clocked:
            with self.trace.timing.stage("product"):
                counted = Counted(model, clocked, states, options)
            untils = {each: functools.partial(counted.until, each) for each in clocked}

        def checked(specification: Formula | Automaton) -> Numbers:
            chain, starts = self.chain(atoms, options), states
            if counted is not None:
                labels = {name: each[counted.origin] for name, each in chain.labels.items()}
                chain, starts = counted.chain.with_labels(labels | counted.labels()), counted.starts
            kept = self.products.get(path) if np.array_equal(states, model.initial_states) else None
            with self.rational_or_refused(query):
                result = self.numbers(
                    lambda: embedding.check_with(chain, specification, starts, options, witnesses, kept, self.memo)
                )
            if counted is not None:  # Its nodes are not the model's states.
                self.trace.results[-1] = replace(self.trace.results[-1], explanation=None)
            return result

        if isinstance(path, Hoa):
            return checked(self.specification(path, atoms))
        if not isinstance(path, Conditional):
            return checked(to_formula(path, atoms, untils=untils))
        # As x / (x + y), which keeps the relative precision, and is exactly 0 or 1 where it should be.
        event, condition = (to_formula(arg, atoms, untils=untils) for arg in path.args)
        x, y = (checked(ltl.conjunction(each, condition)) for each in (event, ltl.negation(event)))
        if (impossible := (x.value == 0) & (y.value == 0)).any():
            raise self.impossible(path, states[impossible.argmax()])
        ratio = calculate(node(Op.DIVIDE, path), [x, calculate(node(Op.ADD, path), [x, y], states)], states)
        return ratio.as_probability(x.value == 0, y.value == 0)

    def quantified(self, query: Query) -> Bools:
        """The truth of ``E`` or ``A`` in each state."""
        for operator in clocked_operators(query.body, self.model.continuous_time):
            raise operator.error(f"{query.kind} is about the graph alone, which has no time or reward; use P>0 or P>=1")
        formula, is_all = to_formula(query.body, atoms := dict[str, Expr]()), query.kind == "A"
        chain = self.chain(atoms)
        with self.trace.timing.stage("tableau"):
            sought = ltl.negation(formula) if is_all else formula
            return embedding.on_some_path(chain, sought, self.options.limits) != is_all

    def conditioned(self, path: Expr) -> Conditioned:
        atoms: dict[str, Expr] = {}
        (specification, *_) = self.products.get(path) or [self.specification(path, atoms)]
        try:
            return embedding.conditioned_with(
                self.chain(atoms), specification, self.model.initial_states, self.certifying
            )
        except ImpossibleConditionError:
            raise path.error("this has probability 0, so there is no chain that is conditioned on it") from None

    @property
    def certifying(self) -> Options:
        """The options without the paper's methods, which are for probabilities alone."""
        return replace(self.options, method="auto")

    def for_times(self, query: Query) -> Options:
        """The options for a time of a CTMC. Unless it is shown, narrow bounds stand for fractions."""
        if not self.options.exact or query in self.in_fractions:
            return self.certifying
        return replace(self.options, exact=False, precision=min(self.options.precision, REFINED_PRECISION))

    @contextlib.contextmanager
    def rational_or_refused(self, query: Query) -> Iterator[None]:
        try:
            yield
        except NotRationalError as error:
            raise query.error(str(error)) from None

    def goal_and_condition(
        self, query: Query, atoms: dict[str, Expr]
    ) -> tuple[Formula | Automaton, Formula | Automaton | None]:
        """What a reward is collected until, and its condition if it has one."""
        body = query.body
        for operator in clocked_operators(body, self.model.continuous_time):
            raise operator.error(f"a formula inside {query.kind} takes no bound on time or reward; C<=t has one")
        goal = body.event if isinstance(body, Conditional) else body
        until = to_formula(goal, atoms, ltl.literal_next) if not isinstance(goal, Hoa) else None
        given = self.specification(body.condition, atoms) if isinstance(body, Conditional) else None
        return until or self.specification(goal, atoms), given

    @contextlib.contextmanager
    def explaining_the_goal(self, query: Query) -> Iterator[None]:
        try:
            yield
        except ImpossibleConditionError as error:
            raise self.impossible(query.body, error.args[0]) from None
        except NotCoSafeError as error:
            raise (query.body.event if isinstance(query.body, Conditional) else query.body).error(str(error)) from None

    def impossible(self, path: Expr, state: int) -> InputError:
        where = self.model.describe(state)
        return path.error(
            f"|| makes this conditional, and the condition has probability 0 in state {where}{or_hint(path)}"
        )

    def specification(self, path: Expr, atoms: dict[str, Expr]) -> Formula | Automaton:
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

    def chain(self, atoms: Mapping[str, Expr], options: Options | None = None) -> Chain:
        embedding.load_routes()
        labels = {name: self.everywhere(expr) for name, expr in atoms.items() if expr.has_query}
        with self.trace.timing.stage("labels"):
            labels |= {name: self.everywhere(expr) for name, expr in atoms.items() if not expr.has_query}
        with self.trace.timing.stage("export"):
            return self.model.chain((options or self.options).exact).with_labels(labels)

    def numbers(self, compute: Callable[[], Result], is_reward: bool = False) -> Numbers:
        try:
            result = compute()
        except PrecisionError as error:  # The bounds still hold, and whoever uses them sees how wide they are.
            assert error.result is not None
            result = error.result
            self.trace.blames_entries |= isinstance(error, embedding.RoundedEntriesError)
        self.trace.results.append(result)
        return Numbers.of_result(result, is_reward)

"""A reader for the Hanoi Omega-Automata format, version 1. ``properties:`` are never believed, so they are skipped."""

import logging
import os
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ubacore.automata.acceptance import Acceptance, Mark
from ubacore.automata.automaton import Automaton
from ubacore.automata.hoa_tokens import Tokens, without_comments
from ubacore.errors import LimitError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Limits
from ubacore.text import plain, read_text

T = TypeVar("T")
_MAX_BRACKETS = 100
_log = logging.getLogger("ubacore")


def read_hoa(path: str | os.PathLike[str], *, limits: Limits | None = None) -> Automaton:
    """The automaton in a HOA v1 file. Errors give the line and column."""
    return parse_hoa(read_text(path), source=os.fspath(path), limits=limits)


def parse_hoa(text: str, *, source: str = "HOA", limits: Limits | None = None) -> Automaton:
    """The automaton in a HOA v1 text. Errors give `source`, the line and the column."""
    text = without_comments(plain(text), source)
    tokens = Tokens(text, source)
    if "--ABORT--" in text:  # Whatever stands before this token is void.
        start = 0
        while tokens.current:
            if tokens.take() == "--ABORT--":
                start = tokens.offset
        tokens = Tokens(text, source, start)
    return _Reader(tokens, limits or Limits()).automaton()


class _Reader:
    def __init__(self, tokens: Tokens, limits: Limits) -> None:
        self.tokens, self.limits = tokens, limits
        self.declared_states: int | None = None
        self.highest_state = -1
        self.initial: list[tuple[int, int]] = []
        self.propositions: list[str] = []
        self.aliases: dict[str, Formula] = {}
        self.highest_proposition = (-1, 0)
        self.set_count = 0
        self.acceptance: Acceptance | None = None
        self.guards: dict[Formula, int] = {}
        self.mark_sets: dict[frozenset[int], int] = {}
        self.parsed_guards: dict[str | int, int] = {}
        self.parsed_marks: dict[str, frozenset[int]] = {}
        self.edges: list[int] = []

    def automaton(self) -> Automaton:
        tokens = self.tokens
        self.header()
        if self.acceptance is None:
            raise tokens.error("the header has no 'Acceptance:'")
        tokens.expect("--BODY--")
        defined: set[int] = set()
        while tokens.accept("State:"):
            self.state(defined)
        if not tokens.accept("--END--"):
            raise tokens.unexpected("an edge, 'State:' or '--END--'")
        if tokens.current:
            raise tokens.error("there is more after '--END--'; give one automaton per file")
        number, offset = self.highest_proposition
        if number >= len(self.propositions):
            raise tokens.error(f"proposition {number} is not declared: 'AP:' has {len(self.propositions)}", offset)
        for state, offset in self.initial:
            if self.declared_states is not None and state >= self.declared_states:
                raise tokens.error(f"the initial state {state} is not among the {self.declared_states} states", offset)
        size = self.highest_state + 1 if self.declared_states is None else self.declared_states
        self.limits.require_automaton(size)
        source, guard, target, marks = np.array(self.edges, np.int32).reshape(-1, 4).T.copy()
        initial = tuple(dict.fromkeys(state for state, _ in self.initial))
        edges, tables = (source, guard, target, marks), (tuple(self.guards), tuple(self.mark_sets))
        return Automaton(size, tuple(self.propositions), initial, *edges, *tables, self.set_count, self.acceptance)

    def header(self) -> None:
        tokens = self.tokens
        tokens.expect("HOA:")
        if tokens.current.partition(".")[0] != "v1":
            raise tokens.unexpected("the version 'v1'")
        tokens.take()
        seen = {"HOA:"}
        while tokens.current.endswith(":") and tokens.current != "State:":
            if tokens.current in seen:
                raise tokens.error(f"a second {tokens.current!r}")
            if tokens.current in ("States:", "AP:", "Acceptance:"):
                seen.add(tokens.current)
            self.header_item(tokens.take())

    def header_item(self, name: str) -> None:
        tokens = self.tokens
        offset = tokens.offset
        if name == "States:":
            self.declared_states = size = tokens.integer("the number of states")
            self.limits.require_automaton(size)
        elif name == "Start:":
            self.initial.append((self.state_number(), offset))
        elif name == "AP:":
            count = tokens.integer("the number of propositions")
            while tokens.at_string:
                self.propositions.append(tokens.string())
            if count != len(self.propositions) or count != len(set(self.propositions)):
                raise tokens.error(f"'AP:' needs {count} different names in double quotes", offset)
        elif name == "Alias:":
            if not tokens.current.startswith("@") or tokens.current in self.aliases:
                raise tokens.unexpected("a new alias such as @name")
            alias = tokens.take()
            self.aliases[alias] = self.label(tokens)
        elif name == "Acceptance:":
            self.set_count = tokens.integer("the number of acceptance sets")
            self.acceptance = self.condition(tokens)
        else:
            if name[0].isupper():
                _log.warning("%s", tokens.error(f"ignoring the unknown header {name!r}, which may change the meaning"))
            while tokens.current and not tokens.current.endswith(":") and not tokens.current.startswith("--"):
                tokens.take()

    def state_number(self) -> int:
        number = self.tokens.integer("a state", self.declared_states)
        if self.tokens.current == "&":
            raise self.tokens.error("this automaton is alternating ('&' between states), which is not supported")
        if number > self.highest_state:
            self.highest_state = number
        return number

    def state(self, defined: set[int]) -> None:
        tokens = self.tokens
        state_guard = self.optional_guard()
        offset = tokens.offset
        source = self.state_number()
        if source in defined:
            raise tokens.error(f"state {source} is defined twice", offset)
        defined.add(source)
        if tokens.at_string:
            tokens.take()
        state_marks = self.optional_marks()
        labelled = unlabelled = 0
        while tokens.current[:1] == "[" or tokens.at_integer:
            guard = self.optional_guard()
            if guard is None:
                guard = self.implicit_guard(unlabelled) if state_guard is None else state_guard
                unlabelled += 1
            else:
                labelled += 1
            target = self.state_number()
            marks = self.mark_sets.setdefault(state_marks | self.optional_marks(), len(self.mark_sets))
            self.edges += (source, guard, target, marks)
        if labelled and (unlabelled or state_guard is not None):
            raise tokens.error(f"state {source} must have a label on itself, on all its edges, or nowhere", offset)
        if unlabelled and state_guard is None and unlabelled != 2 ** len(self.propositions):
            message = f"state {source} has {unlabelled} edges without labels, but needs one for each letter"
            raise tokens.error(f"{message}: 2^{len(self.propositions)}", offset)

    def optional_guard(self) -> int | None:
        text = self.tokens.current
        if text[:1] != "[":
            return None
        if text not in self.parsed_guards:
            self.parsed_guards[text] = self.guards.setdefault(self.tokens.bracketed(self.label), len(self.guards))
        return self.parsed_guards[self.tokens.take()]

    def implicit_guard(self, letter: int) -> int:
        if letter not in self.parsed_guards:
            atoms = (ltl.atom(str(index)) for index in range(len(self.propositions)))
            guard = ltl.conjunction(*(atom if letter >> i & 1 else ltl.negation(atom) for i, atom in enumerate(atoms)))
            self.parsed_guards[letter] = self.guards.setdefault(guard, len(self.guards))
        return self.parsed_guards[letter]

    def optional_marks(self) -> frozenset[int]:
        text = self.tokens.current
        if text[:1] != "{":
            return frozenset()
        if text not in self.parsed_marks:
            self.parsed_marks[text] = self.tokens.bracketed(self.set_numbers)
        return self.parsed_marks[self.tokens.take()]

    def set_numbers(self, tokens: Tokens) -> frozenset[int]:
        numbers = set()
        while tokens.current:
            numbers.add(tokens.integer("an acceptance set", self.set_count))
        return frozenset(numbers)

    def label(self, tokens: Tokens, depth: int = 0) -> Formula:
        terms = _sum_of_products(tokens, depth, self.literal)
        return ltl.disjunction(*(ltl.conjunction(*factors) for factors in terms))

    def literal(self, tokens: Tokens, depth: int) -> Formula:
        negated = False
        while tokens.accept("!"):
            negated = not negated
        if tokens.accept("("):
            result = self.label(tokens, depth + 1)
            tokens.expect(")")
        elif tokens.current in ("t", "f"):
            result = ltl.TRUE if tokens.take() == "t" else ltl.FALSE
        elif tokens.current.startswith("@"):
            if tokens.current not in self.aliases:
                raise tokens.error(f"the alias {tokens.current} is not defined")
            result = self.aliases[tokens.take()]
        else:
            offset = tokens.offset
            number = tokens.integer("the number of a proposition, an alias, 't' or 'f'")
            if number > self.highest_proposition[0]:  # Checked at the end: 'AP:' may follow the aliases.
                self.highest_proposition = (number, offset)
            result = ltl.atom(str(number))
        return ltl.negation(result) if negated else result

    def condition(self, tokens: Tokens, depth: int = 0) -> Acceptance:
        terms = [
            factors[0] if len(factors) == 1 else Acceptance("&", tuple(factors))
            for factors in _sum_of_products(tokens, depth, self.basic_condition)
        ]
        return terms[0] if len(terms) == 1 else Acceptance("|", tuple(terms))

    def basic_condition(self, tokens: Tokens, depth: int) -> Acceptance:
        if tokens.current in ("t", "f"):
            return Acceptance("&" if tokens.take() == "t" else "|")
        if tokens.accept("("):
            result = self.condition(tokens, depth + 1)
        elif tokens.current in ("Inf", "Fin"):
            infinite = tokens.take() == "Inf"
            tokens.expect("(")
            inside = not tokens.accept("!")
            mark = Mark(tokens.integer("an acceptance set", self.set_count), inside)
            result = Acceptance("Inf" if infinite else "Fin", mark=mark)
        else:
            raise tokens.unexpected("'Inf', 'Fin', 't' or 'f'")
        tokens.expect(")")
        return result


def _sum_of_products(tokens: Tokens, depth: int, factor: Callable[[Tokens, int], T]) -> list[list[T]]:
    if depth > _MAX_BRACKETS:
        raise LimitError(str(tokens.error(f"brackets nest more than {_MAX_BRACKETS} deep")))
    terms = [[factor(tokens, depth)]]
    while tokens.current in ("&", "|"):
        if tokens.take() == "|":
            terms.append([])
        terms[-1].append(factor(tokens, depth))
    return terms

"""Slow and plain versions of rewards and witnesses, in fractions. They share no code and no method with the product."""

import heapq
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import flint
import numpy as np

from oracle import LABELS, random_case


class CoSafe(NamedTuple):
    """`op` is a label, ``!label``, true, ``X``, ``U``, ``&`` or ``|``."""

    op: str
    operands: tuple
    text: str


def random_co_safe(rng, depth, for_prism=False, negated_next=None):
    """PRISM has no step bounds there, and lets an inner ``!X`` hold before its step.

    All ``X`` are spelled alike, because ``(X a) | !(X a)`` is simplified to true, which takes no step.
    """
    negated_next = rng.random() < 0.3 and not for_prism if negated_next is None else negated_next
    if depth == 0:
        name = rng.choice((*LABELS, *(f"!{each}" for each in LABELS), "true"))
        return CoSafe(name, (), name if name == "true" else f'({"!" * (name[0] == "!")}"{name[-1]}")')
    a, b = (random_co_safe(rng, rng.randint(depth // 2, depth - 1), for_prism, negated_next) for _ in range(2))
    op = rng.choice("XXFFFU&|||" + "B" * (not for_prism))
    if op == "X":
        return CoSafe("X", (a,), f"(!(X (!{a.text})))" if negated_next else f"(X {a.text})")
    if op == "F":
        return CoSafe(
            "U",
            (CoSafe("true", (), ""), a),
            rng.choice((f"(F {a.text})", f"(!(G (!{a.text})))")[: 2 - (for_prism and "X" in a.text)]),
        )
    if op == "B":
        return CoSafe("|", (a, CoSafe("X", (a,), "")), f"(F<=1 {a.text})")
    return CoSafe(op, (a, b), f"({a.text} {op} {b.text})")


def _ways(formula, letter):
    """The ways to fulfil it from this letter on, each as what remains for the next letter."""
    op, operands, _ = formula
    if not operands:
        return {frozenset()} if op == "true" or (op[-1] in letter) != (op[0] == "!") else set()
    if op == "X":
        return {frozenset(operands)}
    left, right = (_ways(each, letter) for each in operands)
    if op == "U":
        return right | {each | {formula} for each in left}
    return left | right if op == "|" else {one | other for one in left for other in right}


def _read(ways, letter):
    options = (itertools.product(*(_ways(each, letter) for each in way)) for way in ways)
    return frozenset(frozenset().union(*choice) for choices in options for choice in choices)


def _letter(case, state):
    return {name for name in LABELS if case.labels[name][state]}


def _explored(starts, successors):
    """Each node that is reached, with its successors and their probabilities."""
    rows, pending = {}, list(starts)
    while pending:
        if (node := pending.pop()) not in rows:
            rows[node] = successors(node)
            pending += rows[node]
    return rows


def _reaching(rows, goal):
    found = set(goal)
    while more := {node for node, row in rows.items() if node not in found and not found.isdisjoint(row)}:
        found |= more
    return found


def _solved(rows, constants):
    """x = rows · x + constants, where x is 0 at the nodes without a constant."""
    index = {node: at for at, node in enumerate(constants)}
    matrix = flint.fmpq_mat(len(index), len(index))
    for node, at in index.items():
        matrix[at, at] = 1
        for other, probability in rows[node].items():
            if other in index:
                matrix[at, index[other]] -= flint.fmpq(*probability.as_integer_ratio())
    column = flint.fmpq_mat(len(index), 1, [flint.fmpq(*each.as_integer_ratio()) for each in constants.values()])
    solution = matrix.solve(column).entries() if index else []
    return {node: Fraction(int(each.p), int(each.q)) for node, each in zip(index, solution, strict=True)}


def _reachability(rows, goal):
    open_ = _reaching(rows, goal) - goal
    constants = {node: sum(p for other, p in rows[node].items() if other in goal) for node in open_}
    return dict.fromkeys(rows, 0) | _solved(rows, constants) | dict.fromkeys(goal, 1)


def _bottom_sccs(rows):
    reached = {node: frozenset(_explored([node], rows.get)) for node in rows}
    return {reached[node] for node in rows if all(node in reached[other] for other in reached[node])}


class Monitor:
    """A co-safe formula or its negation, combined with ``G F`` or ``F G`` of a label; followed deterministically.

    A node is a state with what remains of the co-safe formula.
    """

    def __init__(self, case, formula, negated, connective, tail, label):
        self.case, self._first = case, frozenset({frozenset({formula})})
        self.on = lambda other: Monitor(other, formula, negated, connective, tail, label)
        self.text = f'({"!" * negated}{formula.text}) {connective} ({tail} "{label}")'
        self.rows = _explored(map(self.start, range(len(case.rows))), self._successors)
        good = set()
        for scc in _bottom_sccs(self.rows):
            first = any(frozenset() in ways for _, ways in scc) != negated
            second = (any if tail == "G F" else all)(case.labels[label][state] for state, _ in scc)
            good |= scc if (first and second if connective == "&" else first or second) else set()
        self.value = _reachability(self.rows, good)

    @classmethod
    def random(cls, rng, **settings):
        """On a random chain, whose state 0 leaves it open."""
        while True:
            case = random_case(rng, **settings, ends=rng.choice((0, 0, 2)))
            formula = random_co_safe(rng, rng.randint(1, 3))
            parts = rng.random() < 0.5, rng.choice("&|"), rng.choice(("G F", "F G")), rng.choice(LABELS)
            if 0 < (monitor := cls(case, formula, *parts)).probability(0) < 1:
                return monitor

    def _node(self, state, ways):
        ways = _read(ways, _letter(self.case, state))
        return state, frozenset(way for way in ways if not any(other < way for other in ways))

    def start(self, state):
        return self._node(state, self._first)

    def _successors(self, node):
        return {self._node(target, node[1]): p for target, p in self.case.rows[node[0]].items()}

    def probability(self, state):
        return self.value[self.start(state)]

    def is_decided_by(self, states):
        """True or False, if the last state is the first to decide it; else None."""
        nodes = list(itertools.accumulate(states[1:], lambda n, s: self._node(s, n[1]), initial=self.start(states[0])))
        is_first = all(0 < self.value[node] < 1 for node in nodes[:-1])
        return {0: False, 1: True}.get(self.value[nodes[-1]]) if is_first else None

    def best_paths(self, side, count, patience=1000):
        """The probabilities of the best deciding paths from state 0, by listing all paths. None if that takes long."""
        queue, found, serial = [(-Fraction(1), 0, self.start(0))], [], itertools.count(1)
        while queue and len(found) < count:
            minus, steps, node = heapq.heappop(queue)
            if steps > patience:
                return None
            if self.value[node] == side:
                found.append(-minus)
            elif self.value[node] != (not side):
                for other, probability in self.rows[node].items():
                    heapq.heappush(queue, (minus * probability, next(serial), other))
        return found


def reward_until(case, start, formula, in_states, on_transitions, monitor=None):
    """On the conditioned chain, written out, with what remains of the formula."""

    def steps(place):
        if monitor is None:
            return {(target,): p for target, p in case.rows[place[0]].items()}
        row, value = monitor.rows[place], monitor.value
        return {other: p * value[other] / value[place] for other, p in row.items() if value[other]}

    def node(place, ways):
        return place, _read(ways, _letter(case, place[0]))

    first = node(monitor.start(start) if monitor else (start,), {frozenset({formula})})
    rows = _explored(
        [first], lambda n: {} if frozenset() in n[1] else {node(o, n[1]): p for o, p in steps(n[0]).items()}
    )
    goal = {each for each in rows if frozenset() in each[1]}
    if _reaching(rows, goal) != rows.keys():
        return math.inf
    constants = {
        n: in_states[n[0][0]] + sum(p * on_transitions[n[0][0], o[0][0]] for o, p in rows[n].items() if on_transitions)
        for n in rows.keys() - goal
    }
    return _solved(rows, constants).get(first, 0)


def long_run(case, in_states, on_transitions, times=None):
    """From the stationary distribution of each bottom SCC."""
    rows, total = dict(enumerate(case.rows)), [Fraction(0)] * len(case.rows)
    for scc in _bottom_sccs(rows):
        first, *others = scc
        transposed = {t: {s: rows[s].get(t, 0) for s in scc} for t in scc}
        share = _solved(transposed, {t: rows[first].get(t, 0) for t in others}) | {first: 1}
        steps = {s: sum(p * on_transitions[s, t] for t, p in rows[s].items() if on_transitions) for s in scc}
        gains = sum(share[s] * (Fraction(np.asarray(in_states).tolist()[s]) + steps[s]) for s in scc)
        average = gains / sum(share[s] * (times[s] if times else 1) for s in scc)
        total = [each + average * p for each, p in zip(total, _reachability(rows, set(scc)).values(), strict=True)]
    return total

"""Formulas that mix past and future, and two ways to their values that share no code with the product.

`Split` is the algorithm of Courcoubetis and Yannakakis, in fractions, with one more bit for each past operator. `holds`
follows the definitions on one word.
"""

from fractions import Fraction
from typing import NamedTuple

from brute_force import _explored, _reachability, _solved
from oracle import LABELS, Case

UNARY = ("!", "X", "F", "G", "Y", "Z", "O", "H")
MIXED = ("!", "&", "&", "|", "=>", "<=>", *"XXFFGGUUR", *"YYZOOHSST")
CO_SAFE = ("&", "&", "|", *"XXFFU", *"YYZOHSST")
_DUALS = {"G": "F", "H": "O", "Z": "Y", "R": "U", "T": "S", "|": "&"}


class Tree(NamedTuple):
    op: str
    operands: tuple = ()
    low: int = 0
    high: int | None = None

    def __str__(self):
        if not self.operands:
            return f'"{self.op}"'
        bound = f">={self.low}" * bool(self.low) if self.high is None else f"[{self.low},{self.high}]"
        bound = f"<={self.high}" if self.high is not None and not self.low else bound
        *left, right = map(str, self.operands)
        return f"({' '.join([*left, self.op + bound, right])})"

    def nodes(self):
        return [self, *(node for each in self.operands for node in each.nodes())]

    def has(self, letters):
        return any(each.op in letters for each in self.nodes() if each.operands)

    @property
    def span(self):
        """The temporal operators, with those that writing out the bounds would add."""
        return sum((each.high or each.low) + 1 for each in self.nodes() if each.op.isupper())

    @property
    def has_future_in_past(self):
        return any(each.op in "YZOHST" and each.has("XFGUR") for each in self.nodes())


TRUE = Tree("true")


def random_tree(rng, depth, operators=MIXED, bounds=0.3):
    if depth == 0 or rng.random() < 0.08:
        return Tree(rng.choice(LABELS))
    op, limits = rng.choice(operators), ()
    if op in "FGUROHST" and rng.random() < bounds:
        low, more = rng.randint(1, 2), rng.randint(0, 3)
        limits = rng.choice([(0, more), (0, more + 1), (low, None), (low, low + more // 2)])
    operands = (random_tree(rng, depth - 1, operators, bounds) for _ in range(1 if op in UNARY else 2))
    return Tree(op, tuple(operands), *limits)


def mixed_tree(rng, operators=MIXED, span=9):
    """One with a past operator under a future one, where it sees more than the first state."""
    while True:
        tree = random_tree(rng, rng.randint(2, 4), operators)
        if tree.span <= span and any(each.op in "XFGUR" and each.has("YZOHST") for each in tree.nodes()):
            return tree


def _basic(tree):
    """The same with only ! & <=> X U Y S, and no bounds."""

    def no(each):
        return Tree("!", (each,))

    op, operands, low, high = tree
    if op in _DUALS:
        return _basic(no(Tree(_DUALS[op], tuple(map(no, operands)), low, high)))
    if op == "=>":
        return _basic(Tree("|", (no(operands[0]), operands[1])))
    if op in ("F", "O"):
        return _basic(Tree("U" if op == "F" else "S", (TRUE, *operands), low, high))
    if not low and high is None:
        return Tree(op, tuple(map(_basic, operands)))
    if high == 0:
        return _basic(operands[1])
    rest = Tree(op, operands, max(low - 1, 0), high and high - 1)
    waiting = Tree("&", (operands[0], Tree("X" if op == "U" else "Y", (rest,))))
    return _basic(waiting if low else Tree("|", (operands[1], waiting)))


class Split:
    """A chain with the same paths as a case, whose nodes are a state and the truth of each subformula so far."""

    def __init__(self, case):
        self._case, self._index = case, {}
        self.rows = {(s,): {(t,): p for t, p in row.items()} for s, row in enumerate(case.rows)}
        self.first = [{(s,): Fraction(1)} for s in range(len(case.rows))]

    def values(self, tree):
        at = self.place(tree)
        return tuple(sum((p for node, p in first.items() if node[at]), Fraction(0)) for first in self.first)

    def steps_until(self, goal, given, state):
        """The expected steps until `goal` holds now, on the paths that satisfy `given`. It must be sure to happen."""
        at, condition = self.place(goal), self.place(given)
        first = {node: p for node, p in self.first[state].items() if node[condition]}
        rows = _explored(first, lambda node: {} if node[at] else self.rows[node])
        reaches = _reachability(rows, {node for node in rows if node[at]})
        if any(reaches[node] < 1 for node in first):
            return float("inf")
        steps = _solved(rows, {node: Fraction(1) for node in rows if not node[at]})
        return sum(p * steps.get(node, 0) for node, p in first.items()) / sum(first.values())

    def place(self, tree):
        return self._place(_basic(tree))

    def _place(self, tree):
        if tree not in self._index:
            self._add(tree.op, *map(self._place, tree.operands))
            self._index[tree] = len(self._index) + 1
        return self._index[tree]

    def _add(self, op, a=None, b=None):
        if op == "X":
            chance = {n: sum(p for m, p in row.items() if m[a]) for n, row in self.rows.items()}
            self._guess(chance, lambda n, m, later: m[a])
        elif op == "U":
            waiting = {n: row if n[a] and not n[b] else {} for n, row in self.rows.items()}
            chance = _reachability(waiting, {n for n in self.rows if n[b]})
            self._guess(chance, lambda n, m, later: n[b] or (n[a] and later))
        else:
            rules = {
                "true": lambda n, before: True,
                "!": lambda n, before: not n[a],
                "&": lambda n, before: n[a] and n[b],
                "<=>": lambda n, before: n[a] == n[b],
                "Y": lambda n, before: bool(before and before[a]),
                "S": lambda n, before: n[b] or bool(n[a] and before and before[-1]),
            }
            rule = rules.get(op, lambda n, before: self._case.labels[op][n[0]])
            self._extend(
                [{(*n, rule(n, None)): p for n, p in first.items()} for first in self.first],
                lambda node: {(*m, rule(m, node)): p for m, p in self.rows[node[:-1]].items()},
            )

    def _guess(self, chance, truth):
        def guesses(n):
            return [(value, p) for value, p in ((True, Fraction(chance[n])), (False, Fraction(1 - chance[n]))) if p]

        def row(node):
            n, own = node[:-1], dict(guesses(node[:-1]))[node[-1]]
            steps = ((m, later, p * q / own) for m, p in self.rows[n].items() for later, q in guesses(m))
            return {(*m, later): p for m, later, p in steps if truth(n, m, later) == node[-1]}

        self._extend([{(*n, v): p * q for n, p in first.items() for v, q in guesses(n)} for first in self.first], row)

    def _extend(self, first, row):
        self.first, self.rows = first, _explored([node for each in first for node in each], row)


def holds(tree, word, stays):
    """The truth at each position of a word of sets of labels. If it `stays`, its last letter repeats for ever.

    Otherwise nothing about the steps after its end is true, so a co-safe formula holds just if the word fulfils it.
    """
    op, operands, low, high = tree
    size = len(word)
    if op in _DUALS and op not in "|Z":
        negated = [[not each for each in holds(operand, word, stays)] for operand in operands]
        return [not each for each in _within(_DUALS[op], negated, low, high, stays)]
    sides = [holds(each, word, stays) for each in operands]
    if op in ("F", "O", "U", "S"):
        return _within(op, sides, low, high, stays)
    a, b = (sides * 2)[:2] if sides else ((), ())
    rules = {
        "!": lambda i: not a[i],
        "&": lambda i: a[i] and b[i],
        "|": lambda i: a[i] or b[i],
        "=>": lambda i: a[i] <= b[i],
        "<=>": lambda i: a[i] == b[i],
        "X": lambda i: a[i + 1] if i + 1 < size else stays and a[i],
        "Y": lambda i: i > 0 and a[i - 1],
        "Z": lambda i: i == 0 or a[i - 1],
    }
    return [rules[op](i) if operands else op in word[i] for i in range(size)]


def _within(op, sides, low, high, stays):
    size, sign = len(sides[0]), 1 if op in "FU" else -1
    more = low + 1 if stays else 0
    left, right = ([*each, *each[-1:] * more] for each in (sides[0] if len(sides) > 1 else [True] * size, sides[-1]))

    def at(i):
        steps = (k for k in range(low, len(right) if high is None else high + 1) if 0 <= i + sign * k < len(right))
        return any(right[i + sign * k] and all(left[i + sign * j] for j in range(k)) for k in steps)

    return [at(i) for i in range(size)]


def acyclic_case(rng, size=7):
    """A chain whose only cycles are the loops of its last two states, and its paths with their probabilities."""
    rows = []
    for state in range(size):
        targets = rng.sample(range(state + 1, min(state + 4, size)), 2) if state < size - 2 else [state]
        weights = [rng.randint(1, 9) for _ in targets]
        rows.append({target: Fraction(weight, sum(weights)) for target, weight in zip(targets, weights, strict=True)})

    def paths(state):
        if state in rows[state]:
            return {(state,): Fraction(1)}
        return {(state, *rest): p * q for target, p in rows[state].items() for rest, q in paths(target).items()}

    return Case(rows, {name: [rng.random() < 0.5 for _ in rows] for name in LABELS}), paths(0)


def word_of(case, path, more):
    """The labels on a path that stays in its last state for `more` steps."""
    return [{name for name in LABELS if case.labels[name][state]} for state in (*path, *path[-1:] * more)]

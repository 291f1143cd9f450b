"""Random chains with rates and questions about time, with their values from matrix exponentials in ball arithmetic."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import flint

import ubacore
from oracle import LABELS, random_case

SIDES = (*LABELS, "!a", "!b", "!c", "true", "true")


def rational(number):
    return flint.fmpq(*Fraction(number).as_integer_ratio())


def fractions_of(ball):
    """The two ends."""
    return [Fraction(int(m)) * Fraction(2) ** int(e) for m, e in (ball.lower().man_exp(), ball.upper().man_exp())]


class Ctmc:
    """With `is_hard`, the rates span up to fourteen orders of magnitude, or some jumps have a probability of 1e-29."""

    def __init__(self, rng, is_hard):
        is_rare = is_hard and rng.random() < 0.5
        jumps = random_case(rng, rare=is_rare, largest=6)
        exponents = (-7, -3, 0, 0, 3, 6) if is_hard and not is_rare else (-1, 0, 0, 1)
        exits = [rng.randint(1, 9) * Fraction(10) ** rng.choice(exponents) for _ in jumps.rows]
        self.number = rng.choice((Fraction, float))
        self.rates = [
            {target: Fraction(self.number(p * total)) for target, p in row.items()}
            for row, total in zip(jumps.rows, exits, strict=True)
        ]
        self.size, self.labels = len(self.rates), jumps.labels
        scale = Fraction(10) ** rng.choice((-9, -2, 0, 1, 2, 5) if is_hard else (-1, 0, 0, 1))
        self.times = [Fraction(0), *(scale * Fraction(rng.randint(1, 20), 7) for _ in range(3))]

    def entries(self, number=Fraction):
        return {(s, t): number(rate) for s, row in enumerate(self.rates) for t, rate in row.items()}

    def chain(self):
        return ubacore.Chain.from_rates(self.entries(self.number), self.labels)

    def holds(self, side, state):
        return side == "true" or self.labels[side[-1]][state] != side.startswith("!")


def evolved(rows, time, at_the_end, per_time=None):
    """From each state, the expected value at the end, plus what is earned until then."""
    size = len(rows)
    generator = flint.arb_mat(size + 1, size + 1)
    for source, row in enumerate(rows):
        generator[source, source] = rational(-time * sum(rate for target, rate in row.items() if target != source))
        for target in row.keys() - {source}:
            generator[source, target] = rational(time * row[target])
        generator[source, size] = rational(time * per_time[source]) if per_time else 0
    values = generator.exp() * flint.arb_mat([[each] for each in (*at_the_end, 1)])
    return [values[state, 0] for state in range(size)]


def narrow(compute):
    """The two ends of each ball that is computed, to twenty digits or to within 1e-330."""
    for bits in (256, 1500):
        with flint.ctx.workprec(bits):
            ends = [fractions_of(each + flint.arb(0, "1e-400")) for each in compute()]
        if all(high - low <= max(low / 10**20, Fraction(1, 10**330)) for low, high in ends):
            return ends
    raise AssertionError("the oracle's balls are too wide")


class Until(NamedTuple):
    left: str
    right: str
    start: Fraction
    end: Fraction | float

    def text(self):
        bound = f"[{self.start},{self.end}]" if self.end < math.inf else f">={self.start}" if self.start else ""
        return f"(({self.left}) U{bound} ({self.right}))"

    def seen(self, ctmc, state, now, by_a_jump):
        if self.start <= now and ctmc.holds(self.right, state):
            return True
        return None if ctmc.holds(self.left, state) and now < self.end else False

    def later(self):
        return self._replace(start=0).text()


class Next(NamedTuple):
    side: str

    def text(self):
        return f"(X {self.side})"

    def seen(self, ctmc, state, now, by_a_jump):
        return ctmc.holds(self.side, state) if by_a_jump else None

    later = text


class InTheEnd(NamedTuple):
    side: str

    def text(self):
        return f"(F G {self.side})"

    def seen(self, *_):
        return None

    later = text


def random_formula(rng, ctmc):
    """A pattern with a place for each of some leaves, of which the first has a time."""

    def timed():
        start, end = sorted(rng.choice([(0, 1), (0, 2), (1, 1), (1, 2), (2, 3)]), key=ctmc.times.__getitem__)
        end = math.inf if start and rng.random() < 0.3 else ctmc.times[end]
        return Until(rng.choice(SIDES), rng.choice(SIDES[:6]), ctmc.times[start], end)

    def other():
        left, right = rng.choice(SIDES), rng.choice(SIDES[:6])
        return rng.choice([timed(), timed(), Until(left, right, 0, math.inf), Next(right), InTheEnd(right)])

    pattern = rng.choice(["{}", "!{}", "{}", "!{}", "{} & {}", "!{} | {}", "{} <=> {}", "({} | !{}) & {}"])
    return pattern, [timed(), *(other() for _ in range(pattern.count("{}") - 1))]


def probabilities(ctmc, pattern, leaves):
    """From each state. A state is paired with the verdict on each leaf, and the time is cut at each bound."""
    ends = {time for each in leaves if isinstance(each, Until) for time in each[2:]}
    times = sorted((ends | {0}) - {math.inf})

    def read(state, verdicts, now, by_a_jump=False):
        pairs = zip(leaves, verdicts, strict=True)
        return state, tuple(each.seen(ctmc, state, now, by_a_jump) if old is None else old for each, old in pairs)

    entering, pieces = [(state, (None,) * len(leaves)) for state in range(ctmc.size)], []
    for now, end in itertools.pairwise(times):
        starts = [read(*each, now) for each in entering]
        entering, rows = list(dict.fromkeys(starts)), []
        for state, verdicts in entering:
            after = {read(target, verdicts, now, True): rate for target, rate in ctmc.rates[state].items()}
            entering += [each for each in after if each not in entering]
            rows.append({entering.index(each): rate for each, rate in after.items()})
        pieces.append((rows, end - now, [entering.index(each) for each in starts]))
    total = [sum(row.values()) for row in ctmc.rates]
    jumps = ubacore.Chain({(s, t): rate / total[s] for (s, t), rate in ctmc.entries().items()}, ctmc.labels)
    last, untimed = [read(*each, times[-1]) for each in entering], {}
    for verdicts in {verdicts for _, verdicts in last}:
        texts = (each.later() if v is None else str(v).lower() for each, v in zip(leaves, verdicts, strict=True))
        untimed[verdicts] = ubacore.check(jumps, pattern.format(*texts), states="all", exact=True).exacts

    def compute():
        values = [flint.arb(rational(untimed[verdicts][state])) for state, verdicts in last]
        for rows, duration, starts in reversed(pieces):
            values = evolved(rows, duration, values)
            values = [values[each] for each in starts]
        return values

    return narrow(compute)

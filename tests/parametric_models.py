"""Random models with the constants p and q, and the true values of their properties at any point."""

import math
import random
import re
from collections import Counter
from fractions import Fraction

from brute_force import Monitor, long_run, random_co_safe, reward_until
from oracle import LABELS, Case, small_formula

SHARES = ("p", "q", "1-p", "r", "p*q", "q^2", "(p+s)/(s+2)", "p/(1+q)", "1/3", "(s>1 ? p : 1/2)")
STIFF = ("p/1000000000", "q^9/1000000", "1-p/1000000000")
REWARDS = ("1", "p", "3*q+s", "1/p", "0", "p-1/2")


def evaluated(text, **values):
    """In fractions, or in whatever numbers the values are. r is the model's constant 1-p."""
    text = re.sub(r"\(s>1 \? p : 1/2\)", "(p if s>1 else 1/2)", text).replace("^", "**")
    text = re.sub(r"(?<![\w.])(?<!\*\*)(\d+)", r"F(\1)", text)
    terms = {"F": Fraction, "Infinity": math.inf, "r": 1 - values["p"], **values}
    return eval(text, terms)


class Dual:
    """A number with its derivative."""

    def __init__(self, value, slope=0):
        self.value, self.slope = Fraction(value), Fraction(slope)

    @staticmethod
    def of(number):
        return number if isinstance(number, Dual) else Dual(number)

    def __add__(self, other):
        return Dual(self.value + Dual.of(other).value, self.slope + Dual.of(other).slope)

    def __mul__(self, other):
        other = Dual.of(other)
        return Dual(self.value * other.value, self.slope * other.value + self.value * other.slope)

    def __pow__(self, power):
        return Dual(self.value**power, power * self.value ** (power - 1) * self.slope)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __truediv__(self, other):
        return self * Dual.of(other) ** -1

    def __rtruediv__(self, other):
        return self**-1 * other


def slope_of(function, name, point):
    return Dual.of(evaluated(function, **point | {name: Dual(point[name], 1)})).slope


class Parametric:
    """Some commands have the action go, on which a second module takes part, and some states have two commands."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        self.is_ctmc, shares = seed % 3 == 2, SHARES + STIFF * (seed % 4 == 3)
        self.monitor = Monitor.random(rng, largest=6)
        self.labels, self.size, self.commands = self.monitor.case.labels, len(self.monitor.case.rows), []
        for state, row in enumerate(self.monitor.case.rows):
            for targets in [list(row), *[rng.sample(list(row), rng.randint(1, len(row)))] * (rng.random() < 0.3)]:
                weights, rest = [], "1"
                for _ in targets[1:]:
                    weights.append(f"{rest}*({(share := rng.choice(shares))})")
                    rest = f"{rest}*(1-({share}))"
                weights = (
                    [f"{rng.randint(1, 5)}*({rng.choice(shares)})" for _ in targets]
                    if self.is_ctmc
                    else [*weights, rest]
                )
                self.commands.append((rng.choice(("", "go")), state, list(zip(weights, targets, strict=True))))
        self.commands.append(("go", self.size, [("1", 0)]))
        self.partner = ("2*q", "p") if self.is_ctmc else ("q", "1-q")
        self.rewards = [(rng.choice((None, None, "", "go")), rng.choice(LABELS), rng.choice(REWARDS)) for _ in range(3)]
        self.formula, self.goal = small_formula(rng), random_co_safe(rng, rng.randint(1, 2))
        self.given = small_formula(rng, 2)

    def text(self):
        lines = ["ctmc" if self.is_ctmc else "dtmc", "const double p;", "const double q;", "const double r = 1-p;"]
        lines += ["module m", f"s : [0..{self.size}];"]
        for action, state, branches in self.commands:
            lines.append(f"[{action}] s={state} -> " + " + ".join(f"{w} : (s'={t})" for w, t in branches) + ";")
        lines += [
            "endmodule",
            "module n",
            f"[go] true -> {self.partner[0]} : true + {self.partner[1]} : true;",
            "endmodule",
        ]
        holds = {
            name: "|".join(f"s={s}" for s in range(self.size) if its[s]) or "false" for name, its in self.labels.items()
        }
        lines += [f'label "{name}" = {text};' for name, text in holds.items()]
        items = (f"{'' if a is None else f'[{a}]'} {holds[label]} : {value};" for a, label, value in self.rewards)
        return "\n".join([*lines, "rewards", *items, "endrewards"])

    def _at(self, point):
        """The chain, and the rewards for a visit and for each transition, and the time of a visit."""
        rows, visits, earned, times = [], [], Counter(), []
        for s in range(self.size):

            def reward(action, s=s):
                return sum(
                    evaluated(v, s=s, **point) for a, label, v in self.rewards if a == action and self.labels[label][s]
                )

            row = Counter()
            for action, _, branches in (each for each in self.commands if each[1] == s):
                factor = sum(evaluated(each, **point) for each in self.partner) if action else 1
                for text, target in branches:
                    row[target] += (weight := factor * evaluated(text, s=s, **point))
                    earned[s, target] += weight * reward(action)
            for target, weight in row.items():
                earned[s, target] /= weight
            rows.append({target: weight / sum(row.values()) for target, weight in row.items()})
            times.append(1 / sum(row.values()) if self.is_ctmc else Fraction(1))
            visits.append(reward(None) * times[-1])
        return Case(rows, self.labels), visits, earned, times

    def truths(self, point):
        """Each property with its value. On a CTMC the formulas are written out, since a bound would be a time."""
        case, visits, earned, times = self._at(point)
        monitor, (formula, plain), (_, given) = self.monitor.on(case), self.formula, self.given
        first, steered = case.storm_values(plain)[0], monitor.probability(0)
        truths = {f"P=? [ {plain if self.is_ctmc else formula} ]": first, f"P=? [ {monitor.text} ]": steered}
        if condition := case.storm_values(given)[0]:
            truths[f"P=? [ {plain} || {given} ]"] = case.storm_values(f"{plain} & {given}")[0] / condition
        if not (self.is_ctmc and "<=" in self.goal.text + monitor.text):
            truths[f"R=? [ {self.goal.text} ]"] = reward_until(case, 0, self.goal, visits, earned)
            truths[f"R=? [ {self.goal.text} || ({monitor.text}) ]"] = reward_until(
                case, 0, self.goal, visits, earned, monitor
            )
            truths[f"(1 - P=? [ {monitor.text} ])^2 * q + p / P=? [ {monitor.text} ]"] = (1 - steered) ** 2 * point[
                "q"
            ] + point["p"] / steered
        else:
            del truths[f"P=? [ {monitor.text} ]"]
        within = [time * holds for time, holds in zip(times, self.labels["a"], strict=True)]
        truths['S=? [ "a" ]'] = long_run(case, within, None, times)[0]
        return truths | {"R=? [ S ]": long_run(case, visits, earned, times)[0]}

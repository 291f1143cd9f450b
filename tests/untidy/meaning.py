"""The chain of a random model, by a plain search as PRISM's manual describes it, and dense linear algebra on it."""

import itertools
from fractions import Fraction

import numpy as np
from scipy.linalg import expm

from untidy.models import Module


class Meaning:
    """`real` is the arithmetic of guards and updates: `float` or `Fraction`. Weights are always fractions."""

    def __init__(self, model, real=float):
        self.model, self.real = model, real
        names = [each.name for each in model.variables]
        everywhere = itertools.product(*(each.values if model.initial else [each.initial] for each in model.variables))
        self.states = [dict(zip(names, values, strict=True)) for values in everywhere]
        self.states = [
            each for each in self.states if not model.initial or model.initial.value(model.scope(each, real))
        ]
        self.starts = len(self.states)
        numbers, self.steps = {tuple(each.values()): index for index, each in enumerate(self.states)}, []
        for source, state in enumerate(self.states):
            for action, branches in self._moves(state):
                for weight, updates in (each for each in branches if each[0]):
                    if (key := tuple((state | updates).values())) not in numbers:
                        numbers[key] = len(self.states)
                        self.states.append(state | updates)
                    self.steps.append((source, action, numbers[key], weight))
        self.weights = np.zeros((len(self.states),) * 2)
        for source, _, target, weight in self.steps:
            self.weights[source, target] += weight
        self.weights += np.diag(self.weights.sum(axis=1) == 0)
        self.exits = self.weights.sum(axis=1)
        self.matrix = self.weights / self.exits[:, None]

    def _moves(self, state):
        tree = self.model.system
        for module in () if tree else self.model.modules:
            tree = ("||", [tree, module], None) if tree else module
        return self._moves_of(tree, state)[0]

    def _moves_of(self, tree, state):
        """Pairs of an action and weighted updates; and the alphabet."""
        if isinstance(tree, Module):
            new, scope = tree.renaming.get, self.model.scope(state, self.real, tree.renaming)
            exact = self.model.scope(state, Fraction, tree.renaming)
            return [
                (
                    new(action, action),
                    [(w.value(exact), {new(v, v): t.value(scope) for v, t in u.items()}) for w, u in branches],
                )
                for action, guard, branches in tree.commands
                if guard.value(scope)
            ], set(self.model.actions_of(tree))
        op, operands, argument = tree
        (left, alphabet), *rest = (self._moves_of(each, state) for each in operands)
        if op == "rename":
            return [(argument.get(a, a), each) for a, each in left], {argument.get(a, a) for a in alphabet} - {""}
        ((right, other),) = rest
        shared = alphabet & other if op == "||" else set() if op == "|||" else argument
        joint = [
            (a, [(v * w, first | second) for v, first in these for w, second in those])
            for (a, these), (b, those) in itertools.product(left, right)
            if a == b and a in shared
        ]
        return [move for move in left + right if move[0] not in shared] + joint, alphabet | other

    def values(self, term):
        return np.array([term.value(self.model.scope(state, self.real)) for state in self.states], float)

    def until(self, left, right):
        reaches = right > 0
        for _ in self.states:
            reaches = reaches | ((left > 0) & (self.matrix @ reaches > 0))
        open_ = reaches & (right == 0)
        others = self.matrix * (1 - np.eye(len(right)))
        others = others[open_] / others[open_].sum(axis=1)[:, None]
        result = right.copy()
        result[open_] = np.linalg.solve(np.eye(open_.sum()) - others[:, open_], others @ right)
        return result

    def rewards(self, items):
        """The state rewards; and those of transitions, per step or per unit of time."""
        in_states, on_steps = np.zeros(len(self.states)), np.zeros(len(self.states))
        for action, guard, value in items:
            amounts = self.values(guard) * self.values(value)
            in_states += amounts * (action is None)
            for source, _, _, weight in (step for step in self.steps if step[1] == action):
                on_steps[source] += amounts[source] * weight / (1 if self.model.continuous_time else self.exits[source])
        return in_states, on_steps

    def cost_of_two_steps_given(self, items, holds):
        """For each state, the reward of the next two steps on the paths where `holds` is true after them."""
        in_states = self.rewards(items)[0] / (self.exits if self.model.continuous_time else 1)
        earned = self.matrix * in_states[:, None]
        for action, guard, value in items:
            amounts = self.values(guard) * self.values(value)
            for source, _, target, weight in (step for step in self.steps if step[1] == action):
                earned[source, target] += amounts[source] * weight / self.exits[source]
        likelihood = self.matrix @ self.matrix @ holds
        with np.errstate(invalid="ignore"):
            return (earned @ self.matrix + self.matrix @ earned) @ holds / likelihood

    def cost_until(self, items, goal):
        in_states, on_steps = self.rewards(items)
        per_visit = (in_states + on_steps) / (self.exits if self.model.continuous_time else 1)
        is_sure = self.until(1 - goal, (self.until(np.ones(len(goal)), goal) == 0) * 1.0) == 0
        open_, result = is_sure & (goal == 0), np.where(is_sure, 0, np.inf)
        others = self.matrix * (1 - np.eye(len(goal)))
        leaving = np.diag(others[open_].sum(axis=1))
        result[open_] = np.linalg.solve(leaving - others[np.ix_(open_, open_)], per_visit[open_])
        return result

    def after(self, time, values, absorbing=0):
        """The expected value after that time, and its sum or integral until then."""
        if not self.model.continuous_time:
            powers = [np.linalg.matrix_power(self.matrix, steps) @ values for steps in range(time + 1)]
            return powers[-1], sum(powers[:-1])
        generator = np.zeros((len(values) + 1,) * 2)
        generator[:-1, :-1] = (self.weights - np.diag(self.exits)) * (1 - np.c_[absorbing])
        generator[:-1, -1] = values
        flow = expm(generator * time)
        return flow[:-1, :-1] @ values, flow[:-1, -1]

    def answers(self, third):
        """The means of `values_by_state` over the initial states."""
        found = self.values_by_state(third).items()
        return {f'filter(avg, {text}, "init")': values[: self.starts].mean() for text, values in found}

    def values_by_state(self, third):
        """Of properties over the labels and the Boolean term `third`."""
        a, b, c = map(self.values, (*self.model.labels.values(), third))
        first, second = map(self.rewards, self.model.rewards)
        answers = {
            f'P=? [ "a" U ({third.text}) ]': self.until(a, c),
            f'P=? [ X (({third.text}) & (X "out_of_bounds")) ]': self.matrix @ (c * (self.matrix @ b)),
            'P=? [ F G "a" ]': self._persistence(a),
            'R{"cost"}=? [ F "a" ]': self.cost_until(self.model.rewards[1], a),
            "R=? [ C<=3 ]": self.after(3, sum(first))[1],
            'R{"cost"}=? [ I=2 ]': self.after(2, second[0])[0],
        }
        if self.model.continuous_time:
            answers['P=? [ !(F<=0.5 "a") ]'] = 1 - self.after(0.5, a, absorbing=a)[0]
        return answers

    def _persistence(self, holds):
        anywhere = np.ones(len(holds))
        return self.until(anywhere, (self.until(anywhere, 1 - holds) == 0) * 1.0)

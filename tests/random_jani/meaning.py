"""What a JANI file means, state by state and in fractions. It shares no code with the product."""

import itertools
import json
import math
import operator
from collections import ChainMap, defaultdict
from fractions import Fraction

import flint

BINARY = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": Fraction,
    "%": operator.mod,
    "min": min,
    "max": max,
    "pow": lambda a, b: Fraction(a) ** b if b == int(b) else Fraction(a**b),
    "log": lambda a, b: Fraction(math.log(a, b)),
    "=": operator.eq,
    "≠": operator.ne,
    "<": operator.lt,
    "≤": operator.le,
    ">": operator.gt,
    "≥": operator.ge,
    "∧": operator.and_,
    "∨": operator.or_,
    "⇒": operator.le,
}
UNARY = {
    "¬": operator.not_,
    "-": operator.neg,
    "abs": abs,
    "sgn": lambda a: (a > 0) - (a < 0),
    "floor": math.floor,
    "ceil": math.ceil,
    "trc": math.trunc,
    **{name: lambda a, name=name: Fraction(getattr(math, name)(a)) for name in ("exp", "sin", "cos")},
}


class UnusableError(Exception):
    """The model is too large, or two assignments contradict each other."""


class Meaning:
    """A valuation has global variables under their names, and local ones under (element, name)."""

    def __init__(self, text, constants, most_states):
        self._model = model = json.loads(text, parse_float=Fraction)
        automata = {each["name"]: each for each in model["automata"]}
        self._automata = [automata[each["automaton"]] for each in model["system"]["elements"]]
        self._constants, self.operators = dict(constants), set()
        for each in model["constants"]:
            if "value" in each:
                self._constants[each["name"]] = self.value(each["value"], {})
        declared = {each["name"]: each for each in model["variables"]}
        declared |= {
            (at, each["name"]): each for at, own in enumerate(self._automata) for each in own.get("variables", [])
        }
        self._transients = {k: self.value(v["initial-value"], {}) for k, v in declared.items() if v.get("transient")}
        self._lasting = {key: each for key, each in declared.items() if key not in self._transients}
        self._keys = [*self._lasting, *((at, None) for at in range(len(self._automata)))]
        self.states, self._steps = list(self._initial_states()), []
        self._initial, self._number = len(self.states), {each: at for at, each in enumerate(self.states)}
        for state in self.states:
            if len(self.states) > most_states:
                raise UnusableError
            self._steps.append(self._steps_from(dict(zip(self._keys, state, strict=True))))

    def value(self, exp, valuation, element=None, bound=None):
        def of(key):
            return self.value(exp[key], valuation, element, bound)

        if isinstance(exp, str):
            return ChainMap(
                bound or {},
                {exp: valuation[element, exp]} if (element, exp) in valuation else valuation,
                self._constants,
            )[exp]
        if not isinstance(exp, dict):
            return exp
        self.operators.add(exp.get("op") or exp["constant"])
        match exp.get("op"):
            case None:
                return Fraction(math.pi if exp["constant"] == "π" else math.e)
            case "ite":
                return of("then") if of("if") else of("else")
            case "av":
                return tuple(self.value(each, valuation, element, bound) for each in exp["elements"])
            case "ac":
                scopes = ((bound or {}) | {exp["var"]: at} for at in range(of("length")))
                return tuple(self.value(exp["exp"], valuation, element, each) for each in scopes)
            case "aa":
                return of("exp")[of("index")]
            case "call":
                own = [] if element is None else self._automata[element].get("functions", [])
                function = next(each for each in own + self._model["functions"] if each["name"] == exp["function"])
                pairs = zip(function["parameters"], exp["args"], strict=True)
                arguments = {each["name"]: self.value(given, valuation, element, bound) for each, given in pairs}
                return self.value(function["body"], valuation, element if function in own else None, arguments)
            case name if "left" in exp:
                return BINARY[name](of("left"), of("right"))
        return UNARY[exp["op"]](of("exp"))

    def _initial_states(self):
        choices = [
            [self.value(each["initial-value"], {})]
            if "initial-value" in each
            else range(each["type"]["lower-bound"], each["type"]["upper-bound"] + 1)
            for each in self._lasting.values()
        ]
        for state in itertools.product(*choices, *(each["initial-locations"] for each in self._automata)):
            valuation, owners = (
                dict(zip(self._keys, state, strict=True)),
                [(None, self._model), *enumerate(self._automata)],
            )
            if all(self._field(owner, "restrict-initial", valuation, at, True) for at, owner in owners):
                yield state

    def _field(self, owner, key, valuation, element, default):
        return self.value(owner[key]["exp"], valuation, element) if key in owner else default

    def _with_transients(self, valuation):
        given = [
            (at, each)
            for at, own in enumerate(self._automata)
            for location in own["locations"]
            if location["name"] == valuation[at, None]
            for each in location.get("transient-values", [])
        ]
        return self._assigned(valuation | self._transients, given)

    def _assigned(self, valuation, assignments):
        for index in sorted({each.get("index", 0) for _, each in assignments}):
            writes = {}
            for at, each in assignments:
                if each.get("index", 0) == index:
                    for path, value in _leaves(
                        self._path(each["ref"], valuation, at), self.value(each["value"], valuation, at)
                    ):
                        if writes.setdefault(path, value) != value:
                            raise UnusableError
            for (key, *indices), value in writes.items():
                valuation = valuation | {key: _replaced(valuation[key], indices, value)}
        return valuation

    def _path(self, ref, valuation, element):
        if isinstance(ref, str):
            return ((element, ref) if (element, ref) in valuation else ref,)
        return (*self._path(ref["exp"], valuation, element), self.value(ref["index"], valuation, element))

    def _enabled(self, at, action, here):
        edges = [
            (at, edge)
            for edge in self._automata[at]["edges"]
            if (edge["location"], edge.get("action")) == (here[at, None], action)
            and self._field(edge, "guard", here, at, True)
        ]
        if not edges and action in self._model["system"]["elements"][at].get("input-enable", []):
            return [(at, {"destinations": [{"location": here[at, None]}]})]
        return edges

    def _steps_from(self, valuation):
        """Each with its weight, its successor, and the valuation in which rewards on steps are read."""
        here, steps = self._with_transients(valuation), []
        choices = [[edge] for at in range(len(self._automata)) for edge in self._enabled(at, None, here)]
        for vector in self._model["system"]["syncs"]:
            parties = [self._enabled(at, action, here) for at, action in enumerate(vector["synchronise"]) if action]
            choices += itertools.product(*parties)
        for edges in choices:
            for ends in itertools.product(*(edge["destinations"] for _, edge in edges)):
                weight, assignments, locations = Fraction(1), [], {}
                for (at, edge), end in zip(edges, ends, strict=True):
                    weight *= self._field(edge, "rate", here, at, 1) * self._field(end, "probability", here, at, 1)
                    assignments += [(at, each) for owner in (edge, end) for each in owner.get("assignments", [])]
                    locations[at, None] = end["location"]
                if weight:
                    after = self._assigned(valuation | self._transients, assignments) | locations
                    if (state := tuple(after[key] for key in self._keys)) not in self._number:
                        self._number[state] = len(self.states)
                        self.states.append(state)
                    steps.append((weight, self._number[state], after))
        return steps

    def answers(self):
        return [
            sum(self._values(each["expression"]["values"])[: self._initial]) / Fraction(self._initial)
            for each in self._model["properties"]
        ]

    def _everywhere(self, exp):
        return [
            self.value(exp, self._with_transients(dict(zip(self._keys, each, strict=True)))) for each in self.states
        ]

    def _mean(self, state, of_step):
        steps = self._steps[state]
        return sum(weight * of_step(*rest) for weight, *rest in steps) / sum(weight for weight, *_ in steps)

    def _values(self, query):
        """All that is asked for ends with `done`, and until then no state is a deadlock."""
        path, states = query["exp"], range(len(self.states))
        if query["op"] == "Emin":
            ends, amounts = self._everywhere(query["reach"]), self._everywhere(path)
            return self._solved(ends, [0 if ends[at] else self._earned(at, amounts[at], query) for at in states])
        if path["op"] == "U":
            goal = self._everywhere(path["right"])
            return self._solved([a or not b for a, b in zip(goal, self._everywhere(path["left"]), strict=True)], goal)
        x = goal = self._everywhere(path["exp"])
        for _ in range(path["step-bounds"]["upper"]):
            x = [
                x[at] if goal[at] or not self._steps[at] else self._mean(at, lambda to, _, x=x: x[to]) for at in states
            ]
        return x

    def _earned(self, state, amount, query):
        stay = 1 / sum(weight for weight, *_ in self._steps[state]) if self._model["type"] == "ctmc" else 0
        on_step = self._mean(state, lambda _, after: self.value(query["exp"], after))
        return sum({"time": amount * stay, "exit": amount, "steps": on_step}[each] for each in query["accumulate"])

    def _solved(self, ends, constant):
        size, entries = len(ends), defaultdict(Fraction)
        for state, steps in enumerate(self._steps):
            entries[state, state] += 1
            for weight, successor, _ in [] if ends[state] else steps:
                entries[state, successor] -= weight / sum(each for each, *_ in steps)
        matrix = flint.fmpq_mat(size, size)
        for position, each in entries.items():
            matrix[position] = flint.fmpq(*each.as_integer_ratio())
        x = matrix.solve(flint.fmpq_mat(size, 1, [flint.fmpq(*Fraction(each).as_integer_ratio()) for each in constant]))
        return [Fraction(int(each.p), int(each.q)) for each in x.entries()]


def _leaves(path, value):
    if not isinstance(value, tuple):
        return [(path, value)]
    return [leaf for at, each in enumerate(value) for leaf in _leaves((*path, at), each)]


def _replaced(array, indices, value):
    if not indices:
        return value
    return tuple(_replaced(each, indices[1:], value) if at == indices[0] else each for at, each in enumerate(array))

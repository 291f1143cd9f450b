"""Random JANI models, with every operator and construct that is accepted."""

import random
from dataclasses import dataclass, field, replace

OPEN_CONSTANT = {"N": 2}
RANGES = {"g": (-2, 1), "n": (-1, 1), "row": (0, 1), "table": (0, 1), "tmp": (-3, 3)}


def op(name, left, right):
    return {"op": name, "left": left, "right": right}


def unary(name, exp):
    return {"op": name, "exp": exp}


def ite(test, then, otherwise):
    return {"op": "ite", "if": test, "then": then, "else": otherwise}


def entry(array, index):
    return {"op": "aa", "exp": array, "index": index}


def call(function, *args):
    return {"op": "call", "function": function, "args": list(args)}


def bounded(name):
    return {"kind": "bounded", "base": "int", "lower-bound": RANGES[name][0], "upper-bound": RANGES[name][1]}


def array_of(base):
    return {"kind": "array", "base": base}


def variable(name, type_, initial, **more):
    return {"name": name, "type": type_, "initial-value": initial, **more}


def function(name, type_, body, **parameters):
    return {
        "name": name,
        "type": type_,
        "body": body,
        "parameters": [{"name": k, "type": v} for k, v in parameters.items()],
    }


@dataclass(frozen=True)
class Terms:
    """Random expressions over some names. All are defined everywhere."""

    rng: random.Random
    ints: tuple = ()
    reals: tuple = ()
    bools: tuple = ()
    arrays: tuple = ()
    """Of two integers."""
    functions: dict = field(default_factory=dict)
    """For each type of result, names and the types of their parameters."""

    def plus(self, **more):
        return replace(self, **{key: (*getattr(self, key), *names) for key, names in more.items()})

    def of(self, type_, depth):
        return {"int": self.int, "real": self.real, "bool": self.bool, "array": self.array}[type_](depth)

    def _one_of(self, type_, depth, *makers):
        def called():
            name, *types = self.rng.choice(self.functions[type_])
            return call(name, *(self.of(each, depth - 1) for each in types))

        def chosen():
            return ite(self.bool(depth - 1), self.of(type_, depth - 1), self.of(type_, depth - 1))

        return self.rng.choice([*makers, chosen, *[called] * (2 * (type_ in self.functions))])()

    def within(self, low, high, depth):
        if self.rng.random() < 0.7:
            return op("+", low, op("%", self.int(depth), high - low + 1))
        return op("min", high, op("max", low, self.int(depth)))

    def int(self, depth):
        rng, less = self.rng, depth - 1
        if depth <= 0:
            return rng.choice([rng.randint(-3, 4), *self.ints, *self.ints[-2:]])
        return self._one_of(
            "int",
            depth,
            lambda: op(rng.choice(["+", "-", "*", "min", "max"]), self.int(less), self.int(less)),
            lambda: op("%", self.int(less), op("+", 2, unary("abs", self.int(0)))),
            lambda: unary(rng.choice(["abs", "sgn", "-"]), self.int(less)),
            lambda: unary(rng.choice(["floor", "ceil", "trc", "sgn"]), self.real(depth)),
            lambda: unary("trc", op("pow", self.int(less), self.within(0, 2, 0))),
            lambda: entry(self.array(less), self.within(0, 1, less)),
        )

    def real(self, depth):
        rng, less = self.rng, depth - 1
        if depth <= 0:
            return rng.choice([rng.choice([0.1, -0.75, 2.5, 1e-2]), self.int(0), *self.reals])
        return self._one_of(
            "real",
            depth,
            lambda: op(rng.choice(["+", "-", "*", "min", "max"]), self.real(less), self.real(less)),
            lambda: op("/", self.int(less), op("+", rng.choice([2, 3]), unary("abs", self.int(less)))),
            lambda: op("/", self.int(less), rng.choice([2, -3, 10])),
            lambda: op("pow", rng.choice([0.5, -1.5, 2]), self.within(-2, 2, 0)),
            lambda: unary(rng.choice(["abs", "-"]), self.real(less)),
        )

    def bool(self, depth):
        rng, less = self.rng, depth - 1
        if depth <= 0:
            return rng.choice([rng.random() < 0.5, *self.bools, op("<", self.int(0), self.int(0))])
        comparison = rng.choice(["=", "≠", "<", "≤", ">", "≥"])
        return self._one_of(
            "bool",
            depth,
            lambda: op(rng.choice(["∧", "∨", "⇒", "=", "≠"]), self.bool(less), self.bool(less)),
            lambda: unary("¬", self.bool(less)),
            lambda: op(comparison, self.int(less), self.int(less)),
            lambda: op(comparison, self.real(less), self.int(less)),
            lambda: op(rng.choice(["=", "≠"]), self.array(less), self.array(less)),
        )

    def array(self, depth):
        if depth <= 0:
            return self.rng.choice([{"op": "av", "elements": [self.int(0), self.int(0)]}, *self.arrays])
        index = f"i{depth}"
        return self._one_of(
            "array",
            depth,
            lambda: {"op": "ac", "var": index, "length": "N", "exp": self.plus(ints=[index]).int(depth - 1)},
            lambda: {"op": "av", "elements": [self.int(depth - 1), self.int(depth - 1)]},
        )

    def irrational(self):
        """Between 0 and 12."""
        small = self.rng.choice([1, *(each for each in self.ints if each in ("g", "n"))])
        return self.rng.choice(
            [
                {"constant": self.rng.choice(["π", "e"])},
                unary("exp", small),
                op("+", 2, unary(self.rng.choice(["sin", "cos"]), small)),
                op("log", op("+", small, 5), 3),
                op("pow", op("+", small, 5), 0.5),
            ]
        )


class Model:
    """Runs end with `done`, which an automaton of its own sets sooner or later."""

    def __init__(self, seed):
        self._rng = rng = random.Random(seed)
        self.is_irrational, self._is_ctmc = rng.random() < 0.2, rng.random() < 0.4
        constant = Terms(rng, ("N",))
        constants = [
            {"name": "N", "type": "int"},
            {
                "name": "K",
                "type": {"kind": "bounded", "base": "int", "lower-bound": -3},
                "value": constant.within(-3, 3, 2),
            },
            {"name": "R", "type": "real", "value": constant.real(2)},
            {"name": "B", "type": "bool", "value": constant.bool(2)},
        ]
        constant = constant.plus(ints=["K", call("steps", "N")], reals=["R"], bools=["B"])
        functions = self._pure_functions(constant)
        signatures = {
            "int": [("f", "int"), ("total", "array")],
            "real": [("h", "real", "bool")],
            "array": [("pair", "int")],
        }
        self._constant = replace(constant, functions=signatures)
        variables, lasting = self._variables()
        functions.append(function("holds", "bool", lasting.plus(ints=["v"]).bool(2), v="int"))
        self._lasting = replace(lasting, functions=signatures | {"bool": [("holds", "int")]})
        self._visible = self._lasting.plus(bools=["lit"], reals=["cost"])
        names = rng.choice([["a"], ["a", "a"], ["a", "b"], ["a", "b", "a"]])
        automata = [self._automaton(name, name == "b" or len(names) == 1) for name in dict.fromkeys(names)]
        self.json = {
            "jani-version": 1,
            "name": f"random {seed}",
            "type": "ctmc" if self._is_ctmc else "dtmc",
            "features": ["arrays", "derived-operators", "functions", "state-exit-rewards"],
            "actions": [{"name": "go"}, {"name": "tick"}],
            "constants": constants,
            "variables": variables,
            "functions": functions,
            "automata": [*automata, self._timer()],
            "system": self._system(names),
            "properties": self._properties(),
        }
        if rng.random() < 0.2:
            del variables[0]["initial-value"]
            self.json["restrict-initial"] = {"exp": op("∨", op("=", "g", 0), self._lasting.bool(1))}

    def _pure_functions(self, constant):
        constant = replace(constant, ints=("N",), reals=(), bools=())
        return [
            function("steps", "int", ite(op("≤", "v", 0), -1, op("+", "v", call("steps", op("-", "v", 1)))), v="int"),
            function("f", "int", constant.plus(ints=["v", "v"]).int(2), v="int"),
            function("h", "real", constant.plus(reals=["g", "g"], bools=["v"]).real(2), g="real", v="bool"),
            function("total", "int", op("-", entry("v", 0), entry("v", 1)), v=array_of("int")),
            function("pair", array_of("int"), constant.plus(ints=["v"]).array(1), v="int"),
        ]

    def _variables(self):
        rng, constant = self._rng, self._constant
        variables = [
            variable("g", bounded("g"), constant.within(*RANGES["g"], 2)),
            variable("flag", "bool", constant.bool(1)),
            variable("done", "bool", False),
            variable("lit", "bool", False, transient=True),
            variable("cost", "real", rng.choice([0, 0, 0.25]), transient=True),
            variable("tmp", bounded("tmp"), 1, transient=True),
        ]
        lasting = constant.plus(ints=["g"], bools=["flag"])
        row = {"op": "ac", "var": "k", "length": 2, "exp": constant.plus(ints=["k"]).within(0, 1, 1)}
        self._array = rng.choice([None, "row", "row", "table"])
        if self._array == "row":
            variables.append(variable("row", array_of(bounded("row")), row))
            lasting = lasting.plus(arrays=["row"])
        if self._array == "table":
            variables.append(
                variable("table", array_of(array_of(bounded("table"))), {"op": "av", "elements": [row, row]})
            )
            lasting = lasting.plus(arrays=[entry("table", op("%", "g", 2))])
        return variables, lasting

    def _automaton(self, name, gives_values):
        """Only one element gives values to transient variables at its locations."""
        rng, own = self._rng, self._lasting.plus(ints=["n"])
        own = replace(own, functions=own.functions | {"int": [*own.functions["int"], ("local", "int")]})
        locations = [{"name": f"l{number}"} for number in range(rng.randint(1, 3))]
        for location in locations if gives_values else ():
            values = [{"ref": "lit", "value": own.bool(1)}, {"ref": "cost", "value": unary("abs", own.real(1))}]
            location["transient-values"] = rng.sample(values, rng.randint(0, 2))
        names = [each["name"] for each in locations]
        automaton = {
            "name": name,
            "variables": [variable("n", bounded("n"), self._constant.within(*RANGES["n"], 1))],
            "functions": [function("local", "int", op("*", "n", self._lasting.plus(ints=["v"]).int(1)), v="int")],
            "locations": locations,
            "initial-locations": rng.sample(names, 2 if len(names) > 1 and rng.random() < 0.15 else 1),
            "edges": [self._edge(source, names, own) for source in [*names, *rng.choices(names, k=rng.randint(0, 2))]],
        }
        if rng.random() < 0.1:
            del automaton["variables"][0]["initial-value"]
            automaton["restrict-initial"] = {"exp": op("≠", "n", 0)}
        return automaton

    def _weight(self, terms):
        if self.is_irrational and self._rng.random() < 0.5:
            return terms.irrational()
        return op("+", 0.5, unary("abs", terms.real(self._rng.randint(0, 1))))

    def _edge(self, source, locations, own):
        rng, reading = self._rng, own.plus(bools=["lit"], reals=["cost"])
        edge = {"location": source, "comment": "ignored"}
        if rng.random() < 0.5:
            edge["action"] = rng.choice(["go", "tick"])
        if rng.random() < 0.7:
            edge["guard"] = {"exp": op("∨", reading.bool(2), reading.bool(1))}
        if self._is_ctmc:
            edge["rate"] = {"exp": ite(op("∧", own.bool(0), own.bool(0)), 0, self._weight(reading))}
        first, second = self._weight(reading), ite(op("∧", own.bool(0), own.bool(0)), 0, self._weight(own))
        shares = [op("/", each, op("+", first, second)) for each in (first, second)]
        edge["destinations"] = [
            {"location": rng.choice(locations), "assignments": self._assignments(own, "action" in edge)}
            | ({} if share is None else {"probability": {"exp": share}})
            for share in rng.choice([[None], shares, shares, [0.3, 0, 0.7]])
        ]
        if rng.random() < 0.15:
            for each in edge["destinations"]:
                each["assignments"] = [one for one in each["assignments"] if one["ref"] != "cost"]
            edge["assignments"] = [{"ref": "cost", "value": 1.5}]
        return edge

    def _assignments(self, own, is_shared):
        rng, later = self._rng, own.plus(ints=["tmp"])
        choices = [
            {"ref": "g", "value": later.within(*RANGES["g"], 2), "index": rng.choice([0, 1])},
            {"ref": "flag", "value": later.bool(2), "index": rng.choice([0, 2])},
            {"ref": "cost", "value": unary("abs", own.real(1))},
            {"ref": "tmp", "value": own.within(*RANGES["tmp"], 1), "index": rng.choice([-1, 0])},
        ]
        if self._array:
            row = "row" if self._array == "row" else entry("table", own.within(0, 1, 0))
            both = {"op": "av", "elements": [own.within(0, 1, 1), own.within(0, 1, 1)]}
            one = {"ref": entry(row, own.within(0, 1, 1)), "value": own.within(0, 1, 1)}
            choices.append(rng.choice([one, one, {"ref": row, "value": both}]))
        local = {"ref": "n", "value": later.within(*RANGES["n"], 2), "index": rng.choice([0, 0, 1])}
        return [local] * (rng.random() < 0.7) + rng.sample(choices, rng.randint(0, 1 if is_shared else 3))

    def _timer(self):
        stop = {"location": "l", "probability": {"exp": 0.25}, "assignments": [{"ref": "done", "value": True}]}
        edge = {"location": "l", "destinations": [stop, {"location": "l", "probability": {"exp": 0.75}}]}
        edge |= {"guard": {"exp": unary("¬", "done")}} | ({"rate": {"exp": 3}} if self._is_ctmc else {})
        return {"name": "timer", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [edge]}

    def _system(self, names):
        rng = self._rng
        elements = [{"automaton": name} for name in [*names, "timer"]]
        if not self._is_ctmc and rng.random() < 0.3:
            elements[0]["input-enable"] = ["go"]
        vectors = {tuple(rng.choice(["go", "go", "tick", None]) for _ in names) for _ in range(3)} - {
            (None,) * len(names)
        }
        syncs = [{"synchronise": [*each, None], "result": "go"} for each in sorted(vectors, key=str)]
        return {"elements": elements, "syncs": syncs}

    def _properties(self):
        rng, terms = self._rng, self._visible
        goal = op("∧", op("≠", "g", terms.within(*RANGES["g"], 1)), op("∨", terms.bool(2), terms.bool(1)))
        amount = op("+", op("+", "cost", op("*", op("+", "g", 2), 0.3)), unary("abs", terms.int(2)))
        kinds = rng.sample(["steps", "exit", "time"], rng.randint(1, 2))
        queries = {
            "until": {"op": "Pmin", "exp": op("U", unary("¬", "done"), goal)},
            "soon": {"op": "Pmax", "exp": unary("F", op("∧", "done", terms.bool(2))) | {"step-bounds": {"upper": 3}}},
            "cost": {"op": "Emin", "exp": amount, "accumulate": kinds, "reach": "done"},
        }
        return [
            {"name": name, "expression": {"op": "filter", "fun": "avg", "values": query, "states": {"op": "initial"}}}
            for name, query in queries.items()
        ]

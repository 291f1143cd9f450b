"""JANI's own properties, and what is refused. `tests/bridge/test_jani.py` has the operators and constructs."""

import json
import math
import re
from fractions import Fraction

import pytest

import bridge
from random_jani.models import array_of, call, entry, function, ite, op, unary, variable
from support import Enclosing, uba, write

ONE, TWO = op("=", "x", 1), op("=", "x", 2)


def model(folder, kind="dtmc", value=1, edge=(), variables=(), queries=(), **more):
    """From 0, x becomes `value` with probability 1/4 and 2 with 1/2. In a CTMC, all that has the rate 2."""
    ends = [
        {"location": "l", "probability": {"exp": p}, "assignments": [{"ref": "x", "value": x}]}
        for p, x in ((0.25, value), (0.5, 2), (0.25, 0))
    ]
    move = {"location": "l", "guard": {"exp": op("=", "x", 0)}, "destinations": ends, **dict(edge)}
    move |= {"rate": {"exp": 2}} if kind == "ctmc" else {}
    x = variable("x", {"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 2}, 0)
    filters = ({"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": each} for each in queries)
    document = {
        "jani-version": 1,
        "name": "m",
        "type": kind,
        "variables": [x, *variables],
        "automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [move]}],
        "system": {"elements": [{"automaton": "a"}]},
        "properties": [{"name": f"p{at}", "expression": each} for at, each in enumerate(filters)],
    }
    return write(folder, "m.jani", json.dumps(document | more))


def probability(path, **bounds):
    return {"op": "Pmax", "exp": path | {f"{key}-bounds": each for key, each in bounds.items()}}


def expectation(exp, *accumulate, **end):
    return {"op": "Emin", "exp": exp, "accumulate": list(accumulate)} | {k.replace("_", "-"): v for k, v in end.items()}


@pytest.mark.parametrize(
    ("kind", "query", "truth"),
    [
        ("dtmc", probability(unary("G", unary("¬", ONE))), Fraction(2, 3)),
        ("dtmc", probability(op("W", op("=", "x", 0), ONE)), Fraction(1, 3)),
        ("dtmc", probability(op("R", TWO, unary("¬", ONE))), Fraction(2, 3)),
        ("dtmc", probability(unary("F", ONE), step={"upper": 3, "upper-exclusive": True}), Fraction(5, 16)),
        ("dtmc", op("-", 1, probability(unary("F", ONE))), Fraction(2, 3)),
        ("dtmc", expectation(3, "steps", reach=op(">", "x", 0)), 4),
        ("dtmc", expectation("x", "exit", step_instant=2), Fraction(5, 4)),
        ("dtmc", expectation("x", step_instant=2), Fraction(25, 16)),
        ("ctmc", {"op": "Smin", "exp": TWO}, Fraction(2, 3)),
        ("ctmc", expectation(1, "time", reach=op(">", "x", 0)), Fraction(2, 3)),
        ("ctmc", probability(unary("F", ONE), time={"upper": 2}), (1 - math.exp(-3)) / 3),
    ],
)
def test_own_properties(kind, query, truth, host, tmp_path):
    (record,) = bridge.check(model(tmp_path, kind, queries=[query]), host=host)
    assert record.name == "p0" and record == Enclosing(truth, known_within=1e-5 * isinstance(truth, float))


def test_a_constant_that_both_files_declare(tmp_path):
    file = model(tmp_path, constants=[{"name": "K", "type": "int"}])
    done = uba("check", file, write(tmp_path, "q.props", "const int K; P=? [ F x=K ]"), "--const", "K=1", "--json")
    assert done.results == [Enclosing(1 / 3)]


def test_a_faulty_property_spoils_only_itself(tmp_path):
    queries = [expectation(1, "steps", reward_instants=[{"exp": 1}]), probability(unary("F", ONE))]
    refused, answered = bridge.check(model(tmp_path, queries=queries))
    assert "reward-instants" in refused.error and answered == Enclosing(1 / 3)


PAIR = variable("pair", array_of("int"), {"op": "av", "elements": [0, 1]})


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"kind": "mdp"}, "(?i)mdp"),
        ({"value": unary("tan", "x")}, '"tan" is not supported'),
        ({"value": {"op": "nondet", "var": "v", "exp": True}}, '"nondet" is not supported'),
        ({"value": {"distribution": "Uniform", "args": [0, 1]}}, "distribution"),
        ({"variables": [variable("c", "clock", 0)]}, "clock"),
        ({"variables": [variable("r", "real", 0.5)]}, "r is a real variable"),
        ({"edge": {"rate": {"exp": 2}}}, '"rate"'),
        ({"value": call("f", "x"), "functions": [function("f", "int", call("f", "v"), v="int")]}, "recursion of f"),
        ({"value": entry("pair", op("+", "x", 2)), "variables": [PAIR]}, "outside its array"),
        ({"value": op("+", "x", 3)}, "gives x the value 3"),
        ({"value": op("%", 1, "x")}, "mod"),
        ({"edge": {"assignments": [{"ref": "x", "value": 2}]}}, "two different values at once"),
    ],
)
def test_what_is_not_right_is_refused_by_name(changes, reason, tmp_path):
    done = uba("check", model(tmp_path, **changes), "-p", "P=? [ F x=1 ]")
    assert done.status == 2 and re.search(reason, done.err), done.err


def test_deep_nesting_stays_short(tmp_path):
    """Written out in full, this would have 3 to the 40th operators."""
    value = "x"
    for _ in range(40):
        value = unary("trc", op("/", op("-", unary("abs", value), 3), 2))
    file = model(tmp_path, value=ite(op("=", value, -1), 1, 2))
    assert bridge.check(file, "P=? [ F x=1 ]")[0] == Enclosing(1 / 3)

import json
import re

import pytest

import bridge
from support import enclosing_each, write


def jani(folder, edges, constants=(), kind="dtmc", rewarded=False):
    """One automaton with x in -3..3, from 0, and then a Boolean b."""
    bounded = {"kind": "bounded", "base": "int", "lower-bound": -3, "upper-bound": 3}
    variables = [
        {"name": "x", "type": bounded, "initial-value": 0},
        {"name": "b", "type": "bool", "initial-value": False},
    ]
    location = {"name": "l", "transient-values": [{"ref": "r", "value": 2}] * rewarded}
    edges = [
        {
            "location": "l",
            "guard": {"exp": {"op": "=", "left": "x", "right": 0}},
            "destinations": [
                {
                    "location": "l",
                    "probability": {"exp": p},
                    "assignments": [{"ref": r, "value": v} for r, v in u.items()],
                }
                for p, u in edge
            ],
        }
        for edge in edges
    ]
    document = {
        "jani-version": 1,
        "name": "the “odd” model’s name // not a comment",
        "type": kind,
        "constants": list(constants),
        "variables": [*variables, {"name": "r", "type": "real", "transient": True, "initial-value": 0}],
        "automata": [{"name": "m", "locations": [location], "initial-locations": ["l"], "edges": edges}],
        "system": {"elements": [{"automaton": "m"}]},
    }
    return write(folder, "m.jani", json.dumps(document, ensure_ascii=False))


def op(left, name, right):
    return {"op": name, "left": left, "right": right}


@pytest.mark.parametrize("exact", [False, True])
def test_jani_with_a_bounded_real_constant_and_quotes_in_strings(tmp_path, exact):
    constants = [
        {"name": "p", "type": {"kind": "bounded", "base": "real", "lower-bound": 0, "upper-bound": 1}},
        {"name": "K", "type": "int", "value": op({"op": "ceil", "exp": op(2.1, "/", 0.3)}, "-", 6)},
    ]
    file = jani(tmp_path, [[("p", {"x": "K"}), (op(1, "-", "p"), {"x": -1, "b": True})]], constants, rewarded=True)
    texts = ("P=? [ F x=K ]", "filter(first, x, x!=0)", "R=? [ C<=3 ]", "P=? [ F mod(x-2, 3)=0 & x<0 ]")
    records = bridge.check(file, *texts, constants="p=0.25", exact=exact)
    assert list(records) == enclosing_each([0.25, -1, 6, 0.75])
    assert "8 in doubles and 7 in exact arithmetic" in records[0].notes[-1]
    assert "outside its bounds" in bridge.check(file, "true", constants="p=1.5")[0].error


def test_jani_with_mod_and_pow_of_negative_numbers(tmp_path):
    file = jani(
        tmp_path,
        [[(0.25, {"x": op(op(op("x", "-", 3), "%", 3), "+", 2)}), (0.75, {"x": op(-1, "pow", op("x", "+", 2))})]],
    )
    assert list(bridge.check(file, "P=? [ F x=2 ]", "P=? [ F x=1 ]")) == enclosing_each([0.25, 0.75])


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([[(op(1, "/", 0.0), {"x": 1})]], "division by zero"),
        ([[(op(1, "/", "x"), {"x": 1})]], "division by zero|inf"),
        ([[(0.5, {"x": 1})], [(0.75, {"x": 1}), (0.75, {"x": 2})]], "sum to"),
        ([[(1, {"x": op("x", "+", 4)})]], "the value 4, which is out of range"),
    ],
)
@pytest.mark.parametrize("exact", [False, True])
def test_faulty_jani(tmp_path, edges, message, exact):
    (record,) = bridge.check(jani(tmp_path, edges), "P=? [ F x=1 ]", exact=exact)
    assert record.status == 2 and re.search(message, record.error), record.error


def test_jani_has_the_tolerance_for_sums(tmp_path):
    file = jani(tmp_path, [[(0.33333, {"x": x}) for x in (1, 2, 3)]])
    assert bridge.check(file, "P=? [ F x=1 ]")[0].value == pytest.approx(1 / 3, rel=1e-9)

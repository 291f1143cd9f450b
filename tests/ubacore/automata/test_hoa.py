"""The HOA reader. Each spelling is of 'a, then b at the next step'."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ubacore
from brp_families import deterministic

PLAIN = """HOA: v1
States: 3
Start: 0
AP: 2 "a" "b"
Acceptance: 1 Inf(0)
--BODY--
State: 0 "first"
[0] 1
State: 1
[1] 2
State: 2 {0}
[t] 2
--END--
"""
CHAIN = ubacore.Chain([[Fraction(1, 5), Fraction(4, 5)], [1, 0]], {"a": [1, 0], "b": [0, 1], 'q"\\': [0, 1]})
SPELLINGS = {
    "no States": PLAIN.replace("States: 3\n", ""),
    "AP in another order": PLAIN.replace('"a" "b"', '"b" "a"').replace("[0] 1", "[1] 1").replace("[1] 2", "[0] 2"),
    "alias before AP": PLAIN.replace("AP:", "Alias: @x 0 Alias: @not-b !1 | f\nAP:")
    .replace("[0]", "[@x]")
    .replace("[1]", "[!@not-b]"),
    "comments": PLAIN.replace("[0]", '/* a /* "nested" ] */ */ [0 /* ] */]').replace('"first"', '"/* no comment"'),
    "one line": " ".join(PLAIN.split()),
    "state labels": PLAIN.replace('State: 0 "first"\n[0]', "State: [0] 0\n").replace("State: 1\n[1]", "State: [1] 1"),
    "implicit labels": PLAIN.replace("States: 3", "States: 4").replace("[0] 1", "3 1 3 1").replace("[1] 2", "3 3 2 2"),
    "all runs accept": PLAIN.replace("1 Inf(0)", "0 t").replace(" {0}", ""),
    "several starts": PLAIN.replace("States: 3", "Start: 3 Start: 0"),
    "marks on edges": PLAIN.replace(" {0}", "").replace("[t] 2", "[t] 2 { 0 }"),
    "precedence": PLAIN.replace("[1]", "[1 | 0 & f | !!(f)]"),
    "other headers": PLAIN.replace(
        "Start:", 'tool: "x" "1" name: "y" acc-name: Buchi properties: complete x.y: 1 t "z" Start:'
    ),
    "aborted first try": "HOA: v1 States: --ABORT--" + PLAIN,
    "escapes": PLAIN.replace('"b"', r'"q\"\\"'),
    "states out of order": PLAIN.replace("State: 2 {0}\n[t] 2\n", "").replace(
        "--BODY--", "--BODY-- State: 2 {0} [t] 2"
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(name):
    automaton = ubacore.parse_hoa(SPELLINGS[name])
    for each in (automaton, ubacore.parse_hoa(automaton.to_hoa())):
        assert ubacore.check(CHAIN, each, exact=True).exact == Fraction(4, 5)


def test_no_start_state_accepts_nothing():
    assert ubacore.check(CHAIN, ubacore.parse_hoa(PLAIN.replace("Start: 0", ""))).value == 0
    assert ubacore.measure(ubacore.parse_hoa("HOA: v1 Acceptance: 0 t --BODY-- --END--")).value == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0] 1", "[0] 7", "8:5: 7 is out of range for a state"),
        ("[0] 1", "[2] 1", "8:2: proposition 2 is not declared"),
        ("[0] 1", "[0 &] 1", "8:5: expected the number of a proposition"),
        ("[0] 1", "[@x] 1", "8:2: the alias @x is not defined"),
        ("[0] 1", "[0] 1&2", "8:6: this automaton is alternating"),
        ("Start: 0", "Start: 0&1", "3:9: this automaton is alternating"),
        ("[0] 1", "1 1 1", "7:8: state 0 has 3 edges without labels"),
        ("[0] 1", "[0] 1 2", "7:8: state 0 must have a label"),
        ("State: 1", "State: 0", "9:8: state 0 is defined twice"),
        ("{0}", "{1}", "11:11: 1 is out of range for an acceptance set"),
        ("Acceptance: 1 Inf(0)", "", "6:1: the header has no 'Acceptance:'"),
        ("AP: 2", "AP: 3", "4:5: 'AP:' needs 3 different names"),
        ("v1", "v2", "1:6: expected the version"),
        ("--END--", "", "14:1: expected an edge, 'State:' or '--END--', found the end"),
        ("--END--", "--END-- HOA:", "13:9: there is more"),
        ("--BODY--", "/* --BODY--", "6:1: this comment is never closed"),
        ("Start: 0", "Start: 0 States: 3", "3:10: a second 'States:'"),
    ],
)
def test_errors_give_the_place(old, new, message):
    with pytest.raises(ubacore.InputError) as error:
        ubacore.parse_hoa(PLAIN.replace(old, new), source="f.hoa")
    assert str(error.value).startswith(f"f.hoa:{message}")


@pytest.mark.parametrize(
    ("old", "new"),
    [("States: 3", "States: 99999999999"), ("[0]", f"[{'(' * 5000}0{')' * 5000}]"), ("States: 3", "Start: 9999999999")],
)
def test_limits(old, new):
    with pytest.raises(ubacore.LimitError):
        ubacore.parse_hoa(PLAIN.replace(old, new))


def test_large_file():
    assert ubacore.parse_hoa(deterministic(16, repeat=True)).size == 131_073


@given(st.sampled_from([PLAIN, *SPELLINGS.values()]), st.data())
def test_damaged_text_is_read_or_refused(text, data):
    pieces = st.sampled_from([*'[]{}()!&|"@ 019tf\n\\²', "/*", "*/", "State:", "--END--", "Inf", "9" * 30, ""])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + data.draw(pieces) + text[at + data.draw(st.integers(0, 3)) :]
    try:
        assert 0 <= ubacore.measure(ubacore.parse_hoa(text)).value <= 1
    except ubacore.UbaError as error:
        assert str(error)

"""Parsing, checked through the fully bracketed text of the tree."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bridge
from bridge.expressions.printing import to_text
from bridge.properties.document import Document
from bridge.properties.parser import parse_path
from support import FIVE, WALK, enclosing_each
from ubacore import Limits, UbaError


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ('F "a" & "b"', '(F ("a" & "b"))'),
        ('"a" & F "b" | "c"', '("a" & (F ("b" | "c")))'),
        ('F "a" U G "b"', '((F "a") U (G "b"))'),
        ('!"a" U "b" => "c"', '((!"a") U ("b" => "c"))'),
        ('!F "a" & "b"', '(!(F ("a" & "b")))'),
        ("!x=1 & y", "((!(x = 1)) & y)"),
        ("a => b => c <=> d | e & f", "(a => (b => (c <=> (d | (e & f)))))"),
        ("a ? 1 : b ? -2^3 : 4-5-6*7%2", "(a ? 1 : (b ? pow((-2), 3) : ((4 - 5) - (6 * mod(7, 2)))))"),
        ("F<=k (b)", "(F<=k b)"),
        ("F<=k+1 x<-1", "(F<=(k + 1) (x < (-1)))"),
        ("a U[1,max(2,k)] !b", "(a U[1,max(2, k)] (!b))"),
        ("G[>=2] (a U[<=k] F[=3] max(b))", "(G>=2 (a U<=k (F=3 b)))"),
        ("G>=2 F=3 a", "(G>=2 (F=3 a))"),
        ("F Fail & Go", "(F (Fail & Go))"),
        ("x<W W W=1", "((x < W) W (W = 1))"),
        ("F F=3 & G", "(F ((F = 3) & G))"),
        ("F U G", "(F U G)"),
        ("F P<3 & R>S", "(F ((P < 3) & (R > S)))"),
        ("a R<=2 R>1 [ C<=5 ]", "(a R<=2 R>1 [ C<=5 ])"),
        ("F<=3 R>1 [ I=5 ]", "(F<=3 R>1 [ I=5 ])"),
        ('F "a label"', '(F "a label")'),
        ('Pmax = ? [ F "a" || F "b" ]', 'P=? [ (F "a") || (F "b") ]'),
        ('R{"r"}min=? [ S ]', 'R{"r"}min=? [ S ]'),
        ('P=? [ X "a" {x=1}{max} ]', 'filter(max, P=? [ X "a" ], (x = 1))'),
        ('HOA: {"f", "a" <- x<-1, "b" -> "c"}', 'HOA: {"f", "a" -> (x < (-1)), "b" -> "c"}'),
        ("func(floor, .5e1)", "floor(5.0)"),
    ],
)
def test_precedence_and_names(text, tree):
    assert to_text(parse_path(text, "text")) == tree


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('P=? [ F "a" ', "1:12: unexpected end"),
        ('P=? [ "a" U "b" U "c" ]', "1:17: unexpected 'U'; U, W and R need brackets"),
        ('P=? [ F "a" && "b" ]', "1:13: unexpected '&&'"),
        ('P=? [ G ("a" -> "b") ]', "1:14: unexpected '->'; implication is =>"),
        ('P=? [ G ("a" || "b") ]', "1:14: unexpected '||'; 'or' is a single |"),
        ('P=? [ F "a ]', "1:9: unexpected '\"a ]'; this quote is never closed"),
        ("filter(mean, x)", "1:1: unknown filter mean"),
        ("P=? [ F pow(x) ]", "1:9: there is no function pow of 1 argument"),
        ("P>1e99999 [ F x ]", "1:3: this number is out of range"),
    ],
)
def test_syntax_errors(text, message):
    (prop,) = Document.read(None, [text], Limits()).properties
    assert str(prop.expr).startswith(f"property:{message}")


PIECES = [
    *'XFGUWRPSEA!&|()[]{},;:<=>+-*/^%?"0123\n',
    *(
        "P=? [",
        "P>0.5 [",
        "R=? [",
        " ]",
        " ]",
        '"rich"',
        "coins",
        "won",
        "N",
        "p",
        "0.5",
        "true",
        "<=",
        "=>",
        "||",
        "C",
    ),
    *("filter(", "max", "print", "range", "min(", "log(", "mod(", "const int k = ", "k", "formula f = ", "f", "HOA: {"),
]
VALID = [
    'P=? [ !"broke" U<=N (coins=3 & (X won)) ]',
    'filter(max, P=? [ F "rich" || F won ] / 2 + coins, P>0.1 [ G<=2 playing ])',
    'const int k = 2; formula f = k * coins; "n": R{"rounds"}<9 [ F[1,k] f>3 ] ? 1 : pow(k, -1)',
]


@settings(max_examples=400)
@given(st.sampled_from(VALID), st.data())
def test_damaged_properties_are_answered_or_refused(text, data):
    words = text.replace("(", "( ").replace(")", " )").split()
    for _ in range(data.draw(st.integers(1, 2))):
        at = data.draw(st.integers(0, len(words)))
        words[at : at + data.draw(st.integers(0, 2))] = data.draw(st.lists(st.sampled_from(PIECES), max_size=2))
    with contextlib.suppress(UbaError):
        for record in bridge.check(WALK, " ".join(words), constants=FIVE):
            assert (record.error is None) == (record.value is not None or record.range is not None)


@pytest.mark.parametrize(
    "text",
    [
        f'P=? [ {"X " * 100_000} "rich" ]',
        f'P=? [ F {"!" * 100_000} "rich" ]',
        'P=? [ F<=100000000 "rich" ]',
        "formula f0 = coins;" + "".join(f"formula f{i + 1} = f{i} + f{i};" for i in range(60)) + "P=? [ F f60>1 ]",
        "formula f0 = coins;" + "".join(f"formula f{i + 1} = f{i};" for i in range(3000)) + "P=? [ F f3000>1 ]",
    ],
    ids=["next", "not", "bound", "doubling", "aliases"],
)
def test_limits(text):
    (record,) = bridge.check(WALK, text, constants=FIVE)
    assert record.status == 3 and "--max-" in record.error


def test_just_inside_the_limits():
    texts = (
        f'P=? [ {"X " * 990} "rich" ]',
        f'P=? [ F {"(" * 20_000}"rich"{")" * 20_000} ]',
        f"P=? [ F coins=5{'+0' * 990} ]",
    )
    assert list(bridge.check(WALK, *texts, constants=FIVE)) == enclosing_each([3 / 31] * 3)

"""Past operators in properties, beside variables and constants with the same letters."""

import random
import re
from fractions import Fraction

import pytest

import bridge
from bridge.expressions.printing import to_text
from bridge.properties.parser import parse_path
from oracle import random_case
from past_oracle import Split, mixed_tree
from support import Enclosing, uba, write

MODEL = """dtmc
const int T = 2; const int Z = 3;
module m
  H : [0..1]; Y : [0..2];
  [] Y<2 -> 1/3 : (H'=1) & (Y'=Y+1) + 2/3 : (H'=0) & (Y'=Y+1);
  [] Y=2 -> true;
endmodule
rewards true : 1; endrewards
"""


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ('G "a" => O "b" & "c"', '(G ("a" => (O ("b" & "c"))))'),
        ("Y a S<=3 H[1,k] !b", "((Y a) S<=3 (H[1,k] (!b)))"),
        ("G (a T>=2 Z (b))", "(G (a T>=2 (Z b)))"),
        ("F<=H O<=T x", "(F<=H (O<=T x))"),
        ("F<=H (O x)", "(F<=H (O x))"),
        ("H S T", "(H S T)"),
        ("H T<=3 U x", "((H (T <= 3)) U x)"),
        ("H<=3 U O x", "((H <= 3) U (O x))"),
        ("H=!a & O O", "((H = (!a)) & (O O))"),
        ('H="a" & Y Y-1>0', '((H = "a") & (Y ((Y - 1) > 0)))'),
        ("O S>0.5 [ T=1 ]", "(O S>0.5 [ (T = 1) ])"),
        ("P>0 [ O x ] S y", "(P>0 [ O x ] S y)"),
        ("O steps<=2 x", "(O steps<=2 x)"),
    ],
)
def test_operators_beside_names(text, tree):
    assert to_text(parse_path(text, "text")) == tree


@pytest.mark.parametrize("letter", "YZOHST")
@pytest.mark.parametrize(
    "text",
    [
        *("n U -x<0", "n R x", "n<=3 R x", "n = X a", "n<filter(max, x)", 'F<=n "a"', "F<=n (x=1)", "F<=2*n !a"),
        *("F n-1>0", "X n", "F n & G n=1", "x U<=n n", "n W<=n n", "P>=n [ F n ]", "F n>2 U n"),
    ],
)
def test_what_can_be_a_name_is_one(text, letter):
    def spelled(each):
        return re.sub(r"\bn\b", letter, each)

    assert to_text(parse_path(spelled(text), "text")) == spelled(to_text(parse_path(text, "text")))


@pytest.mark.parametrize("engine", ["explicit", "compiled", "symbolic"])
def test_on_every_host_and_engine(tmp_path, host, engine):
    if engine == "symbolic" and host != "storm":
        pytest.skip("the symbolic engine is Storm's")
    truths = {
        "P=? [ F<=T Y=2 & O H=1 ]": Fraction(5, 9),
        "P=? [ F Y=2 & Y H=1 & Y=1 ]": Fraction(1, 3),
        "P=? [ X X (H=0 S<=Z Y=0) ]": Fraction(4, 9),
        "P=? [ X H=1 || F Y=2 & !H H=0 ]": Fraction(3, 5),
        "R=? [ F (Y H=1) | Y Y=2 ]": Fraction(8, 3),
        "P=? [ X P>0 [ Y true ] ] + 1/2": Fraction(1, 2),
        "(E [ F H=0 & Y H=1 ] & !A [ F O H=1 ]) ? 1/4 : 0": Fraction(1, 4),
    }
    records = bridge.check(write(tmp_path, "m.pm", MODEL), truths, host=host, engine=engine)
    assert list(records) == [Enclosing(each) for each in truths.values()]


def test_random_formulas_in_the_property_language(tmp_path):
    rng = random.Random(1)
    case, trees = random_case(rng, largest=6, ends=2), [mixed_tree(rng) for _ in range(60)]
    records = bridge.check(write(tmp_path, "m.pm", case.prism_text()), [f"P=? [ {t} ]" for t in trees], exact=True)
    truths = [Split(case).values(tree)[0] for tree in trees]
    assert [Fraction(record.exact) for record in records] == truths and len(set(truths)) > 5


def test_a_host_says_that_it_has_no_past(tmp_path, host_name):
    run = uba("compare", write(tmp_path, "m.pm", MODEL), "-p", "P=? [ F Y H=1 ]", "--host", host_name, "--json")
    assert run.status == 0 and run.results[0] == Enclosing(Fraction(5, 9))
    assert run.results[0]["host"]["error"].endswith("has no past operators")


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("dtmc", "P=? [ F Y<=2 (H=1) ]", "property:1:10: Y takes no bound"),
        ("dtmc", "P=? [ F O rew<=2 (H=1) ]", "property:1:9: a bound on a past operator can only count steps"),
        ("ctmc", "P=? [ O<=2 (H=1) ]", "can only count steps, not time or reward, as in O steps<=5"),
        ("dtmc", "P=? [ H=1 S Y=1 S Y=2 ]", "S and T need brackets when they are nested"),
    ],
)
def test_errors(tmp_path, kind, text, message):
    assert message in bridge.check(write(tmp_path, "m.pm", MODEL.replace("dtmc", kind)), text)[0].error


def test_a_note_where_there_is_no_past_to_see(tmp_path):
    texts = ["P=? [ !O (H=1) ]", "P=? [ G P>0 [ O (H=1) ] ]", "P=? [ G O (H=1) ]"]
    notes = [" ".join(each.notes) for each in bridge.check(write(tmp_path, "m.pm", MODEL), texts)]
    assert ["O stands at the start of a path" in each for each in notes] == [True, True, False]

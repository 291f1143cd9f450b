import pytest

from support import FIVE, WALK, uba

ON_WALK = (WALK, "--const", FIVE)


@pytest.mark.parametrize(
    ("text", "at", "mend"),
    [
        ('P=? [ GF "rich" ]', "GF", "as in G F"),
        ("P=? [XXF(won)]", "XXF", "as in X X F"),
        ('P=? [ G (won -> F "rich") ]', "->", "implication is =>"),
        ('P=? [ won <-> F "rich" ]', "<->", "is <=>"),
        ("P=? [ F coins==2 ]", "==", "a single ="),
        ("P=? [ F won && coins=2 ]", "&&", "a single &"),
        ("P=? [ F (won || coins=2) ]", "||", "a single |"),
        ("P=? [ F won or coins=2 ]", "or", "a single |"),
        ("P=? [ F not won ]", "not", "is !"),
        ("P=? [ []<> won ]", "[]", "is G"),
        ("P=? [ F[0:3] won ]", "[0:3]", "has a comma"),
        ("P=? (F won)", "P=?", "P=? [ … ]"),
        ("P=? [ F 'rich' ]", "'", "double quotes"),
        ('P=? [ F "rich ]', '"', "never closed"),
        ('P=? [ F "rch" ]', '"rch"', 'did you mean "rich"?'),
        ("P=? [ Fwon ]", "Fwon", "did you mean F won?"),
        ("P=? [ F coin=2 ]", "coin", "did you mean coins?"),
        ("P=? [ F coins=3 || coins=0 ]", "||", "for 'or', write a single |"),
        (f'P=? [ {"won | " * 30}F "a == b" ; | {"won | " * 30}won ]', ";", "unexpected ';'\n"),
    ],
)
def test_a_mistake_has_a_caret_and_a_mend(text, at, mend):
    done = uba("check", *ON_WALK, "-p", text)
    _, line, caret, *_ = done.err.splitlines()
    assert done.status == 2 and mend in done.err
    assert line[caret.index("^") :].startswith(at) and len(line) <= 80

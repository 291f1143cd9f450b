import pytest

import bridge
from bridge.properties.document import Document
from support import FIVE, NEXT_A, RICH, WALK, enclosing_each, uba, write
from ubacore import Limits


def test_properties_file(host, tmp_path):
    write(tmp_path, "sub/automata/next.hoa", NEXT_A)
    file = write(
        tmp_path,
        "sub/walk.props",
        """// Definitions may follow their use.
        const int k; const double half = 1/2; const W = 3
        formula high = coins >= W;
        "soon": P=? [ F<=k "up" ]
        label "up" = high & playing;
        "likely" : "soon" > half;;
        P=? [ HOA: {"automata/next.hoa", "a" <- high} ]  P=? [ HOA: {"automata/next.hoa", "a" -> !won} ]
        """,
    )
    records = bridge.check(WALK, properties_file=file, constants=f"{FIVE},k=3", host=host, exact=True)
    assert [(each.name, each.exact or each.value) for each in records] == [
        ("soon", "11/27"),
        ("likely", False),
        (None, "1/3"),
        (None, "2/3"),
    ]
    assert records[0].property == 'P=? [ F<=k "up" ]'


def test_a_property_may_be_named_like_a_label(host):
    records = bridge.check(WALK, f'"rich": {RICH}', 'P=? [ G !"rich" ]', constants=FIVE, host=host)
    assert list(records) == enclosing_each([3 / 31, 28 / 31])


@pytest.mark.parametrize(
    ("path", "reading"),
    [
        ("F a => F b", "F (a => (F b))"),
        ("G F a & G F b | X c", "F (a & (G (F (b | (X c)))))"),
        ("F (a) & (G b)", "F (a & (G b))"),
        ("a => b U c", "(a => b) U c"),
        ("a U b & X c", "a U (b & (X c))"),
        *[
            (each, None)
            for each in ("F a & b", "F (a => F b)", "(F a) => F b", "a & b U c | d", "a & X b", "F ((a) | X b)")
        ],
    ],
)
def test_a_note_shows_a_reading_that_may_not_be_meant(path, reading):
    doubtful, plain = Document.read(None, [f"P=? [ {path} ]; P=? [ F a ]"], Limits()).properties
    assert [note.split("read as ")[1].split(";")[0] for note in doubtful.notes] == [reading] * bool(reading)
    assert not plain.notes


def test_the_reading_is_reported():
    assert (
        "read as F (won => (F won))" in uba("check", WALK, "--const", "N=4,p=0.5", "-p", "P=? [ F won => F won ]").out
    )

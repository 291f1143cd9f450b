import bridge
from support import FIVE, NEXT_A, RICH, WALK, enclosing_each, write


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

import pytest

import bridge
from support import FIVE, RICH, WALK, Enclosing, uba, write

ON_WALK = (WALK, "--const", FIVE)
PROPERTIES = WALK.with_suffix(".props")


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        (["--prop", "streak"], ["streak"]),
        (["-prop", "3", "-property", "rich", "--prop", "1"], ["comeback", "rich"]),
        (["--prop", "2,rich", "-p", RICH], ["streak", "rich", None]),
    ],
)
def test_picking_properties(flags, names):
    assert [entry["name"] for entry in uba("check", *ON_WALK, PROPERTIES, *flags, "--json").results] == names


def test_only_the_picked_properties_must_be_right(tmp_path):
    file = write(tmp_path, "p.props", f'const k;\n"bad": P=? [ F ( ]\n"open": P=? [ F<=k won ]\n{RICH}')
    (record,) = bridge.check(WALK, properties_file=file, select=3, constants=FIVE)
    assert record == Enclosing(3 / 31)
    assert "unexpected" in bridge.check(WALK, properties_file=file, select=["bad"], constants=FIVE)[0].error

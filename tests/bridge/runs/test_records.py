import pytest

import bridge
import ubacore
from support import RICH, WALK

PROPERTIES = WALK.with_suffix(".props")


def test_the_list_of_records_is_a_table_and_gives_flat_rows():
    records = bridge.compare(WALK, [RICH, '"<b>": N/4'], "P=? [ X won ]", constants={"N": [4, 8], "p": 0.5})
    assert isinstance(records, list) and len(records) == 6
    rows = records.rows()
    assert (rows[3]["N"], rows[3]["value"], rows[3]["host_value"]) == (8, *[pytest.approx(0.25, rel=1e-5)] * 2)
    assert not any(isinstance(cell, dict | list) for row in rows for cell in row.values())
    html = records._repr_html_()
    assert html.count("<tr>") == 7 and "&lt;b&gt;" in html and "automaton states" not in html
    with pytest.raises(ubacore.InputError, match="a file goes in properties_file"):
        bridge.check(WALK, PROPERTIES)

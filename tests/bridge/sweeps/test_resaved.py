import csv

import pytest

from support import enclosing_each, uba, write


@pytest.mark.parametrize(
    ("separator", "digits", "point"), [(",", 4, "."), (",", 10, "."), (";", 15, ","), ("\t", 17, ".")]
)
def test_resume_after_a_spreadsheet(separator, digits, point, tmp_path):
    model = write(
        tmp_path, "m.pm", "dtmc const int n; module m x:[0..2]; [] x=0 -> 1/n:(x'=1) + 1-1/n:(x'=2); endmodule"
    )
    file = tmp_path / "out.csv"
    command = "check", model, "-p", "P=? [ F x=1 ]", "--const", "n=3:4:11", "--json", "--csv", file
    uba(*command)
    rows = list(csv.DictReader(file.read_text().splitlines()))
    for row in rows:
        row |= {key: f"{float(row[key]):.{digits}g}".replace(".", point) for key in ("value", "lower", "upper")}
    with file.open("w", newline="") as opened:
        writer = csv.DictWriter(opened, rows[0], delimiter=separator)
        writer.writeheader()
        writer.writerows(rows)
    done = uba(*command, "--resume")
    assert done.results == enclosing_each([1 / 3, 1 / 7, 1 / 11]) and all(each["certified"] for each in done.results)

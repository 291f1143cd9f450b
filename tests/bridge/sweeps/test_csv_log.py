import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support import NEXT_A, RICH, UBA, WALK, Enclosing, enclosing_each, run, uba, write

SWEEP = (WALK, "--const", "N=3:6,p=0.1:0.1:0.3", "-p", RICH, "-p", "-1 * P=? [ X won ]")


def ruin(n, p):
    return (((1 - p) / p) ** 2 - 1) / (((1 - p) / p) ** n - 1)


def table(path):
    """Without the times."""
    with path.open(encoding="utf-8") as file:
        return [{name: cell for name, cell in row.items() if "seconds" not in name} for row in csv.DictReader(file)]


def test_csv_is_never_overwritten_unasked_and_has_no_formulas(tmp_path):
    file = write(tmp_path, "out.csv", "precious")
    for flags in ((), ("--resume",)):
        assert uba("check", *SWEEP, "--csv", file, *flags).status == 2 and file.read_text() == "precious"
    assert uba("compare", *SWEEP, "--csv", file, "--overwrite").status == 0
    rows = table(file)
    assert (len(rows), rows[1]["property"], float(rows[1]["value"]), rows[1]["agree"]) == (
        24,
        "'-1 * P=? [ X won ]",
        pytest.approx(-0.1),
        "true",
    )


@pytest.mark.parametrize("command", ["check", "compare"])
def test_resume(tmp_path, command):
    file = tmp_path / "out.csv"
    first = uba(command, *SWEEP, "--csv", file, "--json").results
    whole, lines = table(file), file.read_text().splitlines(keepends=True)
    file.write_text("".join(lines[:8]) + lines[8][:40])
    again = uba(command, *SWEEP, "--csv", file, "--resume", "--json").results
    assert table(file) == whole and file.read_text().startswith("".join(lines[:8]))
    for key in (
        "value",
        "lower",
        "upper",
        "certified",
        "constants",
        "product_states",
        *["agree"] * (command == "compare"),
    ):
        assert [entry[key] for entry in again] == [entry[key] for entry in first]
    other = uba(command, *SWEEP, "--csv", file, "--resume", "--precision", "1e-9")
    assert other.status == 2 and "other options" in other.err and table(file) == whole


def test_a_stored_csv_still_resumes(tmp_path):
    """The fixture was written by the first release. Its rows must be taken over, not computed again."""
    stored = Path(__file__).with_name("stored")
    file = Path(shutil.copy(stored / "sweep-1.csv", tmp_path))
    done = uba(
        "check",
        stored / "coin.pm",
        "--const",
        "p=0.25:0.25:0.75",
        "-p",
        "P=? [ X heads ]",
        "--csv",
        file,
        "--resume",
        "--json",
    )
    assert list(done.results) == enclosing_each([0.25, 0.5, 0.75])
    assert file.read_text().startswith((stored / "sweep-1.csv").read_text())


def rows_in(file):
    return max(file.read_text().count("\n") - 1, 0) if file.exists() else 0


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_an_interrupted_sweep_loses_nothing(flags, tmp_path):
    file = tmp_path / "out.csv"
    arguments = ["check", str(WALK), "--const", "N=3:62,p=0.25", "-p", RICH, "--csv", str(file)]
    with subprocess.Popen(
        [*UBA, *arguments, *flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        wait_for(lambda: rows_in(file) >= 5)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == -signal.SIGINT and "of 60 results" in err and "with --resume goes on" in err
    assert json.loads(out)["results"][0] == Enclosing(4 / 13) if flags else "0.3076923" in out
    kept = file.read_text()
    assert uba(*arguments, "--resume").status == 0 and file.read_text().startswith(kept)
    assert [float(row["value"]) for row in table(file)] == pytest.approx([ruin(n, 0.25) for n in range(3, 63)])


def test_rows_appear_as_they_arrive_and_ctrl_c_does_not_wait_for_a_slow_one():
    slow = f"{sys.executable} -c 'import time; time.sleep(20)'"
    arguments = ["check", WALK, "--const", "N=3:4,p=0.25", "-p", "N/7", "-p", RICH, "--translator", slow]
    with subprocess.Popen(
        [*UBA, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert any("0.4285714" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert process.stderr.readline() == "Interrupted after 1 of 4 results.\n"


def test_resume_marks_the_rows_of_an_edited_property(tmp_path):
    """The text of the property stays the same, since the edit is in its automaton."""
    file, automaton = tmp_path / "out.csv", write(tmp_path, "a.hoa", NEXT_A)
    properties = write(tmp_path, "p.props", f'"rich": {RICH}\n"next": P=? [ HOA: {{"a.hoa", "a" <- won}} ]')

    def resumed(*flags, sizes="3:4"):
        done = uba("check", WALK, properties, "--const", f"N={sizes},p=0.25", "--csv", file, "--resume", *flags)
        assert done.status == 0
        return done.err, [(row["value"][:4], row["notes"][:8]) for row in table(file) if row["name"] == "next"]

    assert resumed() == resumed("--prop", "rich") == resumed(sizes="3") == ("", [("0.25", "")] * 2)
    automaton.write_text(NEXT_A.replace("[0] 2", "[!0] 2"))
    warning, rows = resumed()
    assert "has since been edited or removed (next)" in warning
    assert rows == [("0.75", "")] * 2 + [("0.25", "outdated")] * 2
    automaton.write_text(NEXT_A)
    assert resumed()[1] == [("0.25", "")] * 2 + [("0.75", "outdated")] * 2


def test_200_points_on_dask_with_a_worker_killed_halfway(tmp_path):
    """The workers run in another folder, and the paths are relative, so they cannot read the files."""
    client, elsewhere = tmp_path / "client", tmp_path / "elsewhere"
    write(client, "walk.pm", WALK.read_text())
    write(client, "next.hoa", NEXT_A)
    write(elsewhere, "log", "")
    text = 'P=? [ F "rich" ] * P=? [ HOA: {"next.hoa", "a" <- won} ]'
    sweep = [*UBA, "check", "walk.pm", "--const", "N=3:22,p=0.05:0.1:0.95", "-p", text]
    cluster = tmp_path / "cluster.json"

    def start(module, *arguments):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.{module}",
            "--host",
            "127.0.0.1",
            "--scheduler-file",
            cluster,
        ]
        local = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return subprocess.Popen([*command, *local, *arguments], cwd=elsewhere, stderr=(elsewhere / "log").open("a"))

    processes = [start("dask_scheduler", "--port", "0")]
    try:
        processes += [start("dask_worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(lambda: (elsewhere / "log").read_text().count("Registered to") == 2)
        address = json.loads(cluster.read_text())["address"]
        processes.append(
            subprocess.Popen(
                [*sweep, "--csv", "dask.csv", "--scheduler", address], cwd=client, stdout=subprocess.DEVNULL
            )
        )
        wait_for(lambda: rows_in(client / "dask.csv") >= 100 or processes[3].poll() is not None)
        processes[1].kill()
        assert rows_in(client / "dask.csv") < 200
        assert processes[3].wait(200) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert run(*sweep, "--csv", "local.csv", "--jobs", 2, cwd=client).returncode == 0
    assert table(client / "dask.csv") == table(client / "local.csv") and rows_in(client / "local.csv") == 200


def test_the_old_filter_keeps_its_key(tmp_path):
    arguments = (WALK, "--const", "N=5,p=0.5", "-p", 'P=? [ F "rich" {coins=1} ]', "--csv", tmp_path / "a.csv")
    assert uba("check", *arguments).status == 0
    assert (tmp_path / "a.csv").read_text().rstrip().endswith("kd3238f8e8d0f913c")

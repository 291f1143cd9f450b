import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import stormpy

import bridge
from bridge.building.supervisor import Supervisor
from bridge.runs import runner
from bridge.sweeps import plotting
from support import NEXT_A, UBA, WALK, Enclosing, enclosing_each, run, uba, write

RICH = 'P=? [ F "rich" ]'
SWEEP = (WALK, "--const", "N=3:6,p=0.1:0.1:0.3", "-p", RICH, "-p", "-1 * P=? [ X won ]")


def ruin(n, p):
    return (((1 - p) / p) ** 2 - 1) / (((1 - p) / p) ** n - 1)


def table(path):
    """Without the times."""
    with path.open(encoding="utf-8") as file:
        return [{name: cell for name, cell in row.items() if "seconds" not in name} for row in csv.DictReader(file)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_values_and_order(host_name, jobs):
    results = uba("check", *SWEEP, "--json", "--jobs", jobs, "--host", host_name).results
    points = [(n, p) for n in range(3, 7) for p in (0.1, 0.2, 0.3)]
    assert [(entry["constants"]["N"], entry["constants"]["p"]) for entry in results[::2]] == points
    assert list(results) == enclosing_each([v for n, p in points for v in (ruin(n, p), -p)])


def test_constants_of_the_properties_need_no_rebuild(own_process, monkeypatch):
    builds, build = [], Supervisor.run
    monkeypatch.setattr(Supervisor, "run", lambda *a, **k: builds.append(1) or build(*a, **k))
    records = bridge.check(WALK, "P=? [ F coins=k ]", constants="N=9,p=0.25,k=3:2:9")
    assert list(records) == enclosing_each([ruin(k, 0.25) for k in (3, 5, 7, 9)]) and builds == [1]


def test_each_formula_is_translated_once(tmp_path):
    automaton = NEXT_A.replace('"a"', '"p0"')
    tool = write(tmp_path, "tool.sh", f"echo x >> '{tmp_path}/calls'\necho '{automaton}'")
    records = bridge.check(WALK, "P=? [ X won ]", constants="N=3:5,p=0.25", translator=f"sh {tool}")
    assert list(records) == enclosing_each([0.25] * 3) and (tmp_path / "calls").read_text() == "x\n"


def test_a_point_that_fails_or_crashes_does_not_stop_the_rest(own_process, monkeypatch):
    answer = runner.answer

    def crashing(model, expr, automata, settings, record):
        if record.constants["N"] == 4 and record.property == RICH:
            os.kill(os.getpid(), signal.SIGKILL)
        return answer(model, expr, automata, settings, record)

    monkeypatch.setattr(runner, "answer", crashing)
    records = bridge.check(WALK, RICH, "P=? [ X won ]", constants="N=1:5,p=0.25")
    assert [each.status for each in records] == [2, 2, 0, 0, 0, 0, 3, 0, 0, 0]
    assert "crashed" in records[6].error and records[8] == Enclosing(ruin(5, 0.25))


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


def figure(records, ranges, x=None, y="value"):
    return plotting.figure_of(plotting.planned_plot(Path("a.png"), x, y, ranges, 1), records, ranges)


def test_no_two_curves_look_the_same_and_whole_numbers_have_whole_ticks():
    ranges = {"N": [9], "p": [0.5], "k": [1, 2], "j": list(range(40))}
    records = bridge.check(WALK, "j + k", constants=ranges)
    (axes,) = figure(records, ranges, x="k").axes
    assert len({(line.get_color(), line.get_marker(), line.get_linestyle()) for line in axes.lines}) == 40
    assert len(axes.get_legend().texts) == 40 and axes.get_xlabel() == "k"
    assert all(tick % 1 == 0 for tick in (*axes.get_xticks(), *axes.get_yticks()))


def test_a_plot_of_both_times():
    ranges = {"N": [9], "p": [0.5], "k": [1, 2, 3]}
    records = bridge.compare(WALK, "P=? [ F<=k coins=3 ]", constants=ranges)
    ours, storm = figure(records, ranges, y="time").axes[0].lines
    assert (ours.get_label(), list(ours.get_ydata())) == ("UBA", [each.seconds["check"] for each in records])
    assert (storm.get_label(), list(storm.get_ydata())) == ("Storm", [each.host.seconds for each in records])


def test_plot(tmp_path):
    file = tmp_path / "plot.svg"
    assert uba("check", *SWEEP, "--plot", file).status == 0
    assert all(text in file.read_text() for text in ("p=0.1", "p=0.3", "[ X won ]"))
    assert "those are: N, p" in uba("check", *SWEEP, "--plot", tmp_path / "x.png", "--plot-x", "k").err
    assert "needs a range" in uba("check", WALK, "--const", "N=3,p=0.5", "-p", RICH, "--plot", tmp_path / "one.png").err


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


def test_calls_from_several_threads(host_name):
    script = f"""if True:
        import bridge
        from concurrent.futures import ThreadPoolExecutor

        def work(size):
            (record,) = bridge.check({str(WALK)!r}, {RICH!r}, constants=f"N={{size}},p=0.5", host={host_name!r})
            print(f"{{size}} {{record.value * size:.5f}}\\n", end="", flush=True)

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(3, {40 if host_name == "storm" else 6})))
        print("end")
    """
    *lines, last = run(UBA[0], "-c", script).stdout.splitlines()
    assert (last, len(lines)) == ("end", 37 if host_name == "storm" else 3) and all("2.00000" in each for each in lines)


def test_the_old_filter_keeps_its_key(tmp_path):
    arguments = (WALK, "--const", "N=5,p=0.5", "-p", 'P=? [ F "rich" {coins=1} ]', "--csv", tmp_path / "a.csv")
    assert uba("check", *arguments).status == 0
    assert (tmp_path / "a.csv").read_text().rstrip().endswith("kd3238f8e8d0f913c")


@pytest.mark.parametrize("timeout", [None, 60])
def test_the_matrix_is_exported_once_for_all_properties(own_process, monkeypatch, tmp_path, timeout):
    calls, export = write(tmp_path, "calls", ""), stormpy.io.export_to_umb
    monkeypatch.setattr(
        stormpy.io, "export_to_umb", lambda *a, **k: calls.write_text(calls.read_text() + "x") and export(*a, **k)
    )
    records = bridge.check(WALK, RICH, "P=? [ X won ]", constants="N=9,p=0.25", timeout=timeout)
    assert list(records) == enclosing_each([ruin(9, 0.25), 0.25]) and calls.read_text() == "x"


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

import os
import signal

import pytest
import stormpy

import bridge
from bridge.building.supervisor import Supervisor
from bridge.runs import runner
from support import NEXT_A, RICH, UBA, WALK, Enclosing, enclosing_each, run, uba, write

SWEEP = (WALK, "--const", "N=3:6,p=0.1:0.1:0.3", "-p", RICH, "-p", "-1 * P=? [ X won ]")


def ruin(n, p):
    return (((1 - p) / p) ** 2 - 1) / (((1 - p) / p) ** n - 1)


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

    def crashing(model, expr, automata, settings, record, memo):
        if record.constants["N"] == 4 and record.property == RICH:
            os.kill(os.getpid(), signal.SIGKILL)
        return answer(model, expr, automata, settings, record, memo)

    monkeypatch.setattr(runner, "answer", crashing)
    records = bridge.check(WALK, RICH, "P=? [ X won ]", constants="N=1:5,p=0.25")
    assert [each.status for each in records] == [2, 2, 0, 0, 0, 0, 3, 0, 0, 0]
    assert "crashed" in records[6].error and records[8] == Enclosing(ruin(5, 0.25))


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


@pytest.mark.parametrize("timeout", [None, 60])
def test_the_matrix_is_exported_once_for_all_properties(own_process, monkeypatch, tmp_path, timeout):
    calls, export = write(tmp_path, "calls", ""), stormpy.io.export_to_umb
    monkeypatch.setattr(
        stormpy.io, "export_to_umb", lambda *a, **k: calls.write_text(calls.read_text() + "x") and export(*a, **k)
    )
    records = bridge.check(WALK, RICH, "P=? [ X won ]", constants="N=9,p=0.25", timeout=timeout)
    assert list(records) == enclosing_each([ruin(9, 0.25), 0.25]) and calls.read_text() == "x"

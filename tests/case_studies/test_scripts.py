import csv
import os
import random
import sys

import pytest

import ubacore
from benchmarks.patterns import patterns
from oracle import assert_encloses, random_case
from reproduction.cells import OK, Measurement
from reproduction.plan import Cell
from reproduction.verification import mismatches
from support import ROOT, run, write

STUDIES = ROOT / "case-studies"


def test_examples():
    assert (
        run(sys.executable, STUDIES / "examples/in_memory.py").stdout.split("\n")[1] == "safe after one step: 0.800000"
    )
    compared = run(sys.executable, STUDIES / "examples/compare_folder.py", STUDIES / "examples", "N=5,p=0.4")
    assert compared.stdout.count("DRA 0.") == 3 and compared.stdout.endswith("0 disagreements\n")


def test_reproduce_writes_every_format_and_resumes(tmp_path):
    command = (sys.executable, STUDIES / "reproduce.py", "--quick", "--tables", "2", "--out", tmp_path)
    assert run(*command).returncode == 0
    paper, today = csv.DictReader((tmp_path / "table2.csv").open())
    assert (paper["SCC"], today["SCC"], today["power: iterations"]) == ("250", "250", "52")
    assert "data:image/png" in (tmp_path / "report.html").read_text() and "250" in (tmp_path / "tables.tex").read_text()
    cell = tmp_path / "cells/nearly-5-power.json"
    cell.write_text(cell.read_text().replace('"scc_size": 250', '"scc_size": 251'))
    again = run(*command)
    assert again.stderr.count("(kept)") == 3
    assert again.returncode == 1 and "the SCC is 251, not 250" in again.stdout


def test_a_wrong_probability_is_a_mismatch():
    results = {Cell("phi", 20, "storm"): Measurement(OK, 0.5), Cell("phi", 20, "default"): Measurement(OK, 0.25)}
    assert list(mismatches(results, None)) == ["phi-20-storm: the probability is 0.5, but our default is 0.25"]


@pytest.mark.parametrize("seed", [3, 8])
def test_patterns_agree_with_storm(seed):
    case = random_case(random.Random(seed))
    formulas = patterns('"a"', '"b"', '"c"', '"a" & "b"')
    assert len(set(formulas.values())) == 35
    for name, formula in formulas.items():
        if not name.startswith(("at most once", "response chain")):  # Storm takes too long on these.
            assert_encloses(ubacore.check(case.chain(), formula, states="all"), case.storm_values(formula), note=name)


@pytest.mark.parametrize("package", ["psutil", "matplotlib"])
def test_reproduce_without_its_extra(package, tmp_path):
    write(tmp_path, f"{package}.py", "raise ImportError")
    done = run(
        sys.executable, STUDIES / "reproduce.py", "--out", tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}
    )
    assert done.returncode == 2 and "[studies]" in done.stderr and "Traceback" not in done.stderr

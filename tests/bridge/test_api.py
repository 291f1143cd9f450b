"""The files in cases/, on both hosts.

A case has a `model` (with a `suffix`, by default .pm) or `files`, and `ask`: properties with their answers. An answer
is a number, a fraction, Infinity, true, false, or "error" with perhaps a pattern. Optional are `options` for the
command line, `hosts`, `says` (a pattern for a note) and `uncertified`.
"""

import math
import re
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

import bridge
from support import Enclosing, write

FILES = sorted(Path(__file__).with_name("cases").glob("*.toml"))
CASES = {name: case for file in FILES for name, case in tomllib.loads(file.read_text()).items()}
TIME = tomllib.loads(FILES[0].with_name("time.toml").read_text())
REWARDS = tomllib.loads(FILES[0].with_name("rewards.toml").read_text())


def settings_of(options):
    valued = dict(zip(options[::2], options[1::2], strict=False))
    precision = float(valued.get("--precision", 1e-6))
    return {"exact": "--exact" in options, "constants": valued.get("--const"), "precision": precision}


@pytest.mark.parametrize("name", CASES)
def test_case(name, host, host_name, tmp_path, engine="explicit"):
    case = CASES[name]
    if host_name not in case.get("hosts", [host_name]):
        pytest.skip("the case is about the other host")
    files = case.get("files") or {"m" + case.get("suffix", ".pm"): case["model"]}
    paths = [write(tmp_path, file, text) for file, text in files.items()]
    settings = settings_of(case.get("options", []))
    records = bridge.check(paths[0], *(text for text, _ in case["ask"]), host=host, engine=engine, **settings)
    for record, (text, wanted) in zip(records, case["ask"], strict=True):
        if wanted.startswith("error"):
            assert record.status == 2 and re.search(wanted.partition(": ")[2], record.error), (text, record)
            continue
        assert record.error is None, text
        assert re.search(case.get("says", ""), " ".join(record.notes)), text
        assert record.certified == (not case.get("uncertified")), (text, record.notes)
        if wanted in ("true", "false"):
            assert record.value is (wanted == "true"), text
        elif settings["exact"]:
            assert record.exact == wanted, text
        else:
            is_rounded = "." in wanted and len(wanted) > 8
            number = math.inf if wanted == "Infinity" else Fraction(wanted)
            assert record == Enclosing(number, known_within=10.0 ** (5 - len(wanted.split("e")[0])) * is_rounded), text


@pytest.mark.parametrize("name", [name for name in REWARDS if "hosts" not in CASES[name]])
def test_rewards_in_fractions(name, host, host_name, tmp_path, monkeypatch):
    monkeypatch.setitem(CASES, name, CASES[name] | {"options": ["--exact"]})
    test_case(name, host, host_name, tmp_path)


@pytest.mark.parametrize("name", [name for name in TIME if "model" in CASES[name]])
def test_time_on_the_compiled_engine(name, tmp_path):
    test_case(name, "storm", "storm", tmp_path, engine="compiled")

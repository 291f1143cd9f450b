"""The three tools' times for the properties of a case."""

import math
import statistics
from dataclasses import dataclass
from typing import Any

from benchmarks.suites import Case
from measuring import STORM, UBA, Finished, run, seconds_text

RUNS = 5
COMPILED = "--engine", "compiled"


@dataclass(frozen=True)
class Timing:
    """A tool's time and answer. Without an answer, `range` is None and `seconds` the time limit, if that was why."""

    seconds: float | None
    range: list[float] | None
    product_states: int | None = None
    model_states: int | None = None
    build: float | None = None
    """The seconds that Storm takes to build the model."""

    def __str__(self) -> str:
        return "failed" if self.seconds is None else seconds_text(self.seconds) if self.range else f"> {self.seconds:g}"

    def agrees_with(self, other: "Timing") -> bool:
        """Whether the ranges agree, within a few times the precision of 1e-6 that all sides are asked for."""
        pairs = zip(self.range or (), other.range or (), strict=False)
        return all(math.isclose(mine, theirs, rel_tol=1e-5, abs_tol=1e-12) for mine, theirs in pairs)


def _properties(case: Case) -> list[str]:
    return [path if "=? [" in path else f"P=? [ {path} ]" for path in case.properties.values()]


def run_uba(case: Case, *flags: object, runs: int = 1, command: str = "check") -> Finished:
    properties = (word for text in _properties(case) * runs for word in ("-p", text))
    return run(*UBA, command, case.model, "--const", case.constants, *properties, "--json", *flags)


def run_storm(case: Case, limit: float = 0, number: str = "float", *, seconds: float = 1e9) -> Finished:
    """Run the case with stormpy alone. `limit` is the time for each property, and `seconds` for the whole script."""
    return run(*STORM, case.model, case.constants, number, limit, *_properties(case), seconds=seconds)


def range_of(answer: dict[str, Any]) -> list[float] | None:
    return None if answer["error"] else answer["range"] or [answer["value"]] * 2


def results(finished: Finished) -> list[dict[str, Any]]:
    if finished.json() is None:
        raise SystemExit(f"uba failed: {finished.errors}")
    return finished.json()["results"]


def ours(case: Case, *flags: object, runs: int = RUNS) -> list[Timing]:
    """Our timing of each property: the median of ``seconds.check``, plus the time of the chain's only export."""
    entries, count = results(run_uba(case, *flags, runs=runs)), len(case.properties)
    exports = [each["seconds"].get("export", 0.0) for each in entries]
    seconds = [each["seconds"]["check"] - own + max(exports) for each, own in zip(entries, exports, strict=True)]
    return [
        Timing(
            statistics.median(seconds[index::count]),
            range_of(entry),
            entry["product_states"],
            entry["model_states"],
        )
        for index, entry in enumerate(entries[:count])
    ]


def storm(case: Case, limit: float, number: str = "float") -> list[Timing]:
    finished = run_storm(case, limit, number)
    if finished.json() is None:
        raise SystemExit(f"Storm failed: {finished.errors}")
    return [Timing(entry["seconds"], entry["range"], build=entry["build"]) for entry in finished.json()]


def prism(case: Case, limit: float) -> list[Timing]:
    """PRISM's timing of each property, from one run: PRISM is slow enough for that."""
    hosts = [
        entry["host"] for entry in results(run_uba(case, "--host", "prism", "--timeout", limit, command="compare"))
    ]
    return [
        Timing(limit if "time limit" in (host["error"] or "") else host["seconds"], range_of(host)) for host in hosts
    ]

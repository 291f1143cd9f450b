"""The sections on what the compiled engine changes before and within a check: building, and plain reachability."""

import statistics
import tempfile
from collections.abc import Iterator
from dataclasses import replace

from benchmarks import sides, suites
from benchmarks.context import Context, summary
from benchmarks.giant import giant_cases
from measuring import markdown_table, seconds_text

_RUNS = 3
_NOTHING = {"nothing": "X true"}
_PLAIN = ("existence, globally", "absence, globally", "universality, globally")
_LONG_ENOUGH = 0.02


def building(context: Context) -> Iterator[str]:
    """Building the chain"""
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        for case in (*suites.everyday(context.models), *giant_cases(context, folder)):
            case = replace(case, properties=_NOTHING)
            entries = [sides.results(sides.run_uba(case, *sides.COMPILED))[0] for _ in range(_RUNS)]
            ours = statistics.median(each["seconds"]["build"] for each in entries)
            storm = sides.run_storm(case).json()[0]
            if storm["states"] != entries[0]["model_states"]:
                context.disagreements.append(f"{case.model.stem}: Storm has {storm['states']} states")
            ratios.append(storm["build"] / ours)
            times = seconds_text(storm["build"]), seconds_text(ours), f"{ratios[-1]:.1f}×"
            rows.append([f"{case.model.stem} {case.constants}".strip(), f"{storm['states']:,}", *times])
    yield markdown_table(["model", "states", "Storm (s)", "compiled (s)", "speed-up"], rows)
    yield summary(ratios).replace("properties", "models")


def reachability(context: Context) -> Iterator[str]:
    """Plain reachability and invariants"""
    rows, ratios = [], {"compiled": list[float](), "explicit": list[float]()}
    for case in suites.pattern_cases(context.models):
        case = replace(case, properties={name: case.properties[name] for name in _PLAIN})
        timings = [sides.ours(case, "--engine", engine) for engine in ratios]
        for path, storm, *ours in zip(
            case.properties.values(), sides.storm(case, context.limit), *timings, strict=True
        ):
            rows.append([f"{case.model.stem}: `{path}`", str(storm)])
            for timing, its in zip(ours, ratios.values(), strict=True):
                ratio = context.ratio(path, timing, storm)
                rows[-1] += [str(timing), f"{ratio:.1f}×"]
                its += [ratio] if (storm.seconds or 0) > _LONG_ENOUGH else []
    yield markdown_table(["property", "Storm (s)", "compiled (s)", "speed-up", "explicit (s)", "speed-up"], rows)
    for engine, its in ratios.items():
        if its:
            yield f"Where Storm takes over {_LONG_ENOUGH:g} s, with `--engine {engine}`: {summary(its)}"

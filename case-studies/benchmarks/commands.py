"""The sections that time whole commands, from the start of Python to its end, beside a plain stormpy script."""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import brp_families as brp
from benchmarks import sides, suites
from benchmarks.context import Context, summary
from benchmarks.giant import STORM_SECONDS, giant_cases
from benchmarks.sides import Timing
from benchmarks.suites import Case
from measuring import UBA, Finished, markdown_table, run, seconds_text

_RUNS, _ENOUGH_SECONDS = 3, 15
_LARGE_CROWD, _HUGE_CROWD = "TotalRuns=6,CrowdSize=15", "TotalRuns=10,CrowdSize=20"
_FIRST_FORMULA = "(F observe0>1) & (G observe1<2)"
_NESTED_FORMULA = "F (observe0=1 & (X X X observe0=1) & (F observe1>0))"
_LARGE_CASES = (
    ("TotalRuns=7,CrowdSize=10", _FIRST_FORMULA, 3),
    (_LARGE_CROWD, _FIRST_FORMULA, 3),
    (_LARGE_CROWD, _NESTED_FORMULA, 3),
    ("TotalRuns=6,CrowdSize=20", _FIRST_FORMULA, 1),
)
"""Constants, formula and our runs. The first model is a tenth of the last."""
_NO_CROWDS = "Not run: it needs `--models` with crowds.pm.\n"


def _ours(finished: Finished) -> Timing:
    return Timing(finished.seconds, sides.range_of(sides.results(finished)[0]))


def _storms(finished: Finished) -> Timing:
    return Timing(STORM_SECONDS, None) if finished.limit else Timing(finished.seconds, finished.json()[0]["range"])


def _in_turns(case: Case, *variants: tuple[object, ...], least_runs: int = 1) -> list[Finished]:
    """The median run of ours with each of these flags, and then of stormpy. They take turns, to meet the same load."""
    rounds: list[list[Finished]] = []
    while len(rounds) < _RUNS:
        rounds.append(
            [*(sides.run_uba(case, *flags) for flags in variants), sides.run_storm(case, seconds=STORM_SECONDS)]
        )
        if len(rounds) >= least_runs and sum(each.seconds for runs in rounds for each in runs) >= _ENOUGH_SECONDS:
            break
    return [sorted(runs, key=lambda each: each.seconds)[(len(runs) - 1) // 2] for runs in zip(*rounds, strict=True)]


def _side_by_side(context: Context, cases: dict[str, Case]) -> Iterator[str]:
    rows, ratios = [], {"compiled": list[float](), "explicit": list[float]()}
    for name, case in cases.items():
        *ours, script = _in_turns(case, *(("--engine", engine) for engine in ratios))
        storm, cells = _storms(script), []
        for finished, its in zip(ours, ratios.values(), strict=True):
            ratio = context.ratio(name, _ours(finished), storm)
            its += [ratio] if storm.range else []
            cells += [str(_ours(finished)), f"{'' if storm.range else '> '}{ratio:.1f}×"]
        memory = " / ".join(f"{each.peak_bytes >> 20:,}" if each.peak_bytes else "-" for each in (*ours, script))
        rows.append([name, str(storm), *cells, memory])
    header = ["property", "stormpy (s)", "compiled (s)", "speed-up", "explicit (s)", "speed-up"]
    yield markdown_table([*header, "MiB: compiled / explicit / stormpy"], rows)
    for engine, its in ratios.items():
        yield f"Where Storm answers, with `--engine {engine}`: {summary(its, digits=2)}"


def commands(context: Context) -> Iterator[str]:
    """Whole commands: ordinary LTL on large public models"""
    cases = suites.everyday(context.models) or [Case(brp.MODEL, brp.CONSTANTS, {"ψ^4": brp.psi(4)})]
    yield from _side_by_side(
        context,
        {
            f"{case.model.stem}: `{name}`": replace(case, properties={name: path})
            for case in cases
            for name, path in case.properties.items()
        },
    )


def giant_commands(context: Context) -> Iterator[str]:
    """Whole commands: one giant SCC"""
    with tempfile.TemporaryDirectory() as folder:
        yield from _side_by_side(
            context, {name: case for case in giant_cases(context, folder) for name in case.properties}
        )


def _crowds(model: Path, constants: str, path: str) -> Case:
    return Case(model, constants, {path: path})


def large_commands(context: Context) -> Iterator[str]:
    """Whole commands: millions of states"""
    if (model := suites.find(context.models, "crowds.pm")) is None:
        yield _NO_CROWDS
        return
    rows, per_state = [], []
    for constants, path, runs in _LARGE_CASES:
        case = _crowds(model, constants, path)
        ours = sorted((sides.run_uba(case, *sides.COMPILED) for _ in range(runs)), key=lambda each: each.seconds)[
            runs // 2
        ]
        script, states = sides.run_storm(case), sides.results(ours)[0]["model_states"]
        ratio = context.ratio(constants, _ours(ours), _storms(script))
        times = [seconds_text(script.seconds), seconds_text(ours.seconds), f"{ratio:.1f}×"]
        memory = [
            f"{script.peak_bytes >> 20:,}",
            f"{ours.peak_bytes >> 20:,}",
            f"{ours.peak_bytes / script.peak_bytes:.2f}",
        ]
        rows.append([f"{constants}: `{path}`", f"{states:,}", *times, *memory])
        per_state.append((ours.seconds / states, ours.peak_bytes / states))
    header = ["crowds", "states", "stormpy (s)", "compiled (s)", "speed-up", "stormpy (MiB)", "compiled (MiB)", "share"]
    yield markdown_table(header, rows)
    time, space = (large / small for small, large in zip(per_state[0], per_state[-1], strict=True))
    yield f"Per state, the last row takes {time:.2f} times the time of the first, and {space:.2f} times the memory.\n"


def cache(context: Context) -> Iterator[str]:
    """Whole commands: a new formula, with the model in the cache"""
    if (model := suites.find(context.models, "crowds.pm")) is None:
        yield _NO_CROWDS
        return
    first, later = (_crowds(model, _LARGE_CROWD, path) for path in (_FIRST_FORMULA, _NESTED_FORMULA))
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        cold = sides.run_uba(first, "--cache", folder), sides.run_storm(first)
        warm = _in_turns(later, ("--cache", folder), least_runs=3)
        for name, finished in (("the first formula, which fills the cache", cold), ("another formula", warm)):
            ours, storm = _ours(finished[0]), _storms(finished[1])
            rows.append([name, str(ours), str(storm), f"{context.ratio(name, ours, storm):.2f}×"])
        size = sum(file.stat().st_size for file in Path(folder).iterdir())
    yield markdown_table([f"crowds, {_LARGE_CROWD}", "ours (s)", "stormpy (s)", "stormpy / ours"], rows)
    yield f"The entry has {size >> 20:,} MiB.\n"


def symbolic(context: Context) -> Iterator[str]:
    """Whole commands: the symbolic engine"""
    if (model := suites.find(context.models, "crowds.pm")) is None:
        yield _NO_CROWDS
        return
    large, huge = (_crowds(model, constants, _NESTED_FORMULA) for constants in (_LARGE_CROWD, _HUGE_CROWD))
    explicit = sides.run_storm(large)
    build, rows = explicit.json()[0]["build"], []
    for case in (large, huge):
        finished = sides.run_uba(case, "--engine", "symbolic")
        (entry,), ours = sides.results(finished), _ours(finished)
        context.ratio(case.constants, ours, _storms(explicit) if case is large else Timing(None, None))
        sizes = [f"{entry.get(key) or 0:,}" for key in ("model_states", "quotient_states")]
        rows.append([case.constants, *sizes, str(ours), f"{finished.seconds / build:.2f}×"])
    yield markdown_table(["crowds", "states", "quotient", "ours (s)", "against that build"], rows)
    yield f"The formula is `{_NESTED_FORMULA}`. stormpy builds the first model explicitly in {seconds_text(build)} s.\n"


def start_up(context: Context) -> Iterator[str]:
    """Start-up"""
    tiny = (*UBA, "check", brp.MODEL.parents[1] / "examples/walk.pm", "--const", "N=5,p=0.4", "-p", "P=? [ G F won ]")
    lines = {
        "`python -c 'import stormpy'`": (sys.executable, "-c", "import stormpy"),
        "`uba --help`": (*UBA, "--help"),
        "`uba check` on 9 states": tiny,
        "the same with `--engine compiled`": (*tiny, *sides.COMPILED),
    }
    runs = [[run(*command).seconds for command in lines.values()] for _ in range(7)]
    seconds = dict(zip(lines, map(statistics.median, zip(*runs, strict=True)), strict=True))
    readme = (*UBA, "compare", brp.MODEL, brp.MODEL.with_suffix(".props"), "--const", brp.CONSTANTS)
    with tempfile.TemporaryDirectory() as kernels:
        for name in ("the README's first command, with no kernel compiled", "the same command again"):
            seconds[name] = run(*readme, env={"NUMBA_CACHE_DIR": kernels}).seconds
    yield markdown_table(["what", "seconds"], [[name, seconds_text(each)] for name, each in seconds.items()])

"""The sections on models with one giant SCC: meshes, repair models and queueing networks."""

import statistics
import tempfile
import tomllib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from benchmarks import sides
from benchmarks.context import Context, summary
from benchmarks.suites import Case, find
from measuring import markdown_table, seconds_text

_MESHES = Path(__file__).parents[1] / "meshes"
STORM_SECONDS = 40
_LEFT_FIRST = '!"right" U "left"'

# Models of the PRISM benchmark suite.
_PUBLIC = [
    ("tandem.sm", "c=255", "(sm<20) U (sc=c & (X sc=c))"),
    ("tandem.sm", "c=511", "(sm<c) U (sc=0 & sm>100)"),
    ("cluster.sm", "N=64", '("minimum") U (left_n<50 & (X left_n<50))'),
    ("kanban.sm", "t=4", "(z4<4) U (x1=4 & (X x2>0))"),
    ("fms.sm", "n=5", "(P12s<2) U (P3s=3 & (X P1s>0))"),
    ("mapk_cascade.sm", "N=4", "(kkp<4) U (kpp=3 & (X kpp=3))"),
    ("poll14.sm", "", "(!(s=2 & a=1)) U (s=1 & a=1 & (X s=1))"),
]


def _case(model: Path, constants: str, path: str) -> Case:
    return Case(model, constants, {f"{model.stem} {constants}".strip(): path})


def _mesh(name: str, side: int) -> Case:
    return _case(_MESHES / f"{name}.pm", f"N={side}", "F G x=0")


def _repair(folder: str, components: int, rate: float) -> Case:
    """A case of value 1/2: two groups of three race to be down. Components fail at `rate` and are mended at rate 1."""
    lines = ["ctmc", "const double f;", "module c1", "d1 : bool;"]
    lines += ["[] !d1 -> f : (d1'=true);", "[] d1 -> 1 : (d1'=false);", "endmodule"]
    lines += [f"module c{number} = c1 [d1=d{number}] endmodule" for number in range(2, components + 1)]
    lines += ['label "left" = d1 & d2 & d3;', 'label "right" = d4 & d5 & d6;']
    file = Path(folder, f"repair{components}.sm")
    file.write_text("\n".join(lines))
    return _case(file, f"f={rate:g}", _LEFT_FIRST)


def giant_cases(context: Context, scratch: str) -> list[Case]:
    own = [_mesh("grid", 500), _mesh("cube", 50), _repair(scratch, 14, 1e-3)]
    return own + [_case(file, *rest) for name, *rest in _PUBLIC if (file := find(context.models, name))]


def giant(context: Context) -> Iterator[str]:
    """One giant SCC"""
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        for case in giant_cases(context, folder):
            (name,), (ours,), (storm,) = case.properties, sides.ours(case, runs=3), sides.storm(case, STORM_SECONDS)
            ratio = context.ratio(name, ours, storm)
            ratios += [ratio] if storm.range else []
            times = [str(ours), str(storm), f"{'' if storm.range else '> '}{ratio:.1f}×"]
            rows.append([name, f"{ours.model_states:,}", *times, _per_build(ours, storm.build)])
    yield markdown_table(["model", "states", "ours (s)", "Storm (s)", "Storm / ours", "ours / Storm's build"], rows)
    yield "Where Storm answers: " + summary(ratios)


def _per_build(ours: sides.Timing, build: float | None) -> str:
    return f"{ours.seconds / build:.2f}×" if ours.seconds and ours.range and build else "failed"


def giant_scaling(context: Context) -> Iterator[str]:
    """Larger meshes, rarer failures, and a large automaton"""
    yield _larger_meshes(context)
    yield _rarer_failures(context)
    if (chain := find(context.models, "random-chain.pm")) and (automaton := find(context.models, "uba-12.hoa")):
        case = _case(chain, "", f'HOA: {{"{automaton.resolve()}"}}')
        (reduced,), (full,) = sides.ours(case, runs=1), sides.ours(case, "--no-reduce", runs=1)
        row = [automaton.stem, str(reduced), str(full), f"{context.ratio(automaton.stem, reduced, full):.0f}×"]
        yield markdown_table(["automaton", "ours (s)", "with `--no-reduce` (s)", "ratio"], [row])


def _larger_meshes(context: Context) -> str:
    rows = []
    for name, side in (("grid", 500), ("cube", 50)):
        per_state = []
        for case in (_mesh(name, side), _mesh(name, 2 * side)):
            finished = sides.run_uba(case, runs=3)
            entries = sides.results(finished)
            context.disagreements += [f"{name}: {entry['error']}" for entry in entries if entry["error"]]
            seconds = statistics.median(entry["seconds"]["check"] for entry in entries)
            states = entries[0]["model_states"]
            per_state.append((seconds / states, finished.peak_bytes / states))
        growth = [f"{large / small:.2f}×" for small, large in zip(*per_state, strict=True)]
        rows.append([*case.properties, f"{states:,}", seconds_text(seconds), f"{finished.peak_bytes >> 20:,}", *growth])
    header = ["mesh", "states", "ours (s)", "peak (MiB)", "time per state, against half the side", "memory per state"]
    return markdown_table(header, rows)


def _rarer_failures(context: Context) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for exponent in range(2, 10):
            case = _repair(folder, 16, 10.0**-exponent)
            (name,), (ours,) = case.properties, sides.ours(case, runs=3)
            context.ratio(name, ours, sides.Timing(None, [0.5, 0.5]))
            rows.append([name, str(ours), _per_build(ours, sides.storm(case, 0.001)[0].build)])
    return markdown_table(["model", "ours (s)", "ours / Storm's build"], rows)


def stiff(context: Context) -> Iterator[str]:
    """Stiff models with wide or deep wells"""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, entry in tomllib.loads(Path(__file__).with_name("stiff.toml").read_text()).items():
            (file := Path(folder, name + entry["suffix"])).write_text(entry["model"])
            ((text, answer),) = entry["ask"]
            case = _case(file, "", text)
            (ours,) = sides.ours(case, *entry.get("options", []), runs=3)
            context.ratio(name, ours, sides.Timing(None, [float(Fraction(answer))] * 2))
            build = sides.storm(case, 0.001)[0].build
            rows.append([name, f"{ours.model_states:,}", str(ours), _per_build(ours, build)])
    yield markdown_table(["model", "states", "ours (s)", "ours / Storm's build"], rows)

"""The sections on parameters: derivatives, closed forms, and sweeps."""

import itertools
import re
import statistics
import sys
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import flint

from benchmarks import sides, suites
from benchmarks.context import Context, summary
from benchmarks.sides import Timing
from benchmarks.suites import Case
from measuring import Finished, markdown_table, run, seconds_text

_STORM = (sys.executable, Path(__file__).parents[1] / "storm_parameters.py")
_STORM_SECONDS = 30
_RELIABLE = "F s=4 & z/N<0.1"
_DERIVATIVES = (
    ("kanban.sm", "t=4", "(z4<4) U (x1=4 & (X x2>0))", "in1,out4,synch123,synch234,back,redo1,redo2,redo3,redo4,ok1"),
    ("kanban.sm", "t=3", "S=? [ x1>0 ]", "in1,out4,synch123,synch234,back,redo1,redo2,redo3,redo4,ok1"),
    ("mapk_cascade.sm", "N=4", "(kkp<4) U (kpp=3 & (X kpp=3))", "a1,d1,k1,a2,d2,k2,a3,d3,k3,a4"),
    ("crowds.pm", "TotalRuns=7,CrowdSize=10", "(F observe0>1) & (G observe1<2)", "PF,badC"),
    ("nand.pm", "N=40,K=1", _RELIABLE, "perr,prob1"),
)
_CLOSED_FORMS = (
    ("brp.prism", "N=256,MAX=5", "F s=5", "pK,pL"),
    ("crowds.pm", "TotalRuns=5,CrowdSize=10", "F observe0>1", "PF,badC"),
    ("nand.pm", "N=20,K=1", _RELIABLE, "perr,prob1"),
)
_SWEEPS = (
    ("nand.pm", "N=40,K=1", _RELIABLE, "perr", Fraction(1, 1000)),
    ("crowds.pm", "TotalRuns=7,CrowdSize=10", "(F observe0>1) & (G observe1<2)", "PF", Fraction(1, 60)),
)
_POINTS = 50
_NO_MODELS = "Not run: it needs `--models`.\n"


def _with_open(model: Path, names: list[str], folder: str) -> Path:
    """A copy in which those constants are undefined, as Storm needs them. The BRP has its two only as numbers."""
    text = model.read_text()
    for name, (good, bad) in {"pK": ("0.98", "0.02"), "pL": ("0.99", "0.01")}.items():
        if name in names:
            text = text.replace(f"{good} :", f"{name} :").replace(f"{bad} :", f"1-{name} :") + f"\nconst double {name};"
    (copy := Path(folder, model.name)).write_text(
        re.sub(rf"(const double\s+(?:{'|'.join(names)}))\s*=[^;]*", r"\1", text)
    )
    return copy


def _median(runs: list[Finished]) -> Finished:
    return sorted(runs, key=lambda each: each.seconds)[len(runs) // 2]


def derivatives(context: Context) -> Iterator[str]:
    """Parameters: derivatives beside the plain check"""
    rows = []
    for name, constants, path, by in _DERIVATIVES:
        if (model := suites.find(context.models, name)) is None:
            continue
        case, variants = Case(model, constants, {path: path}), (sides.COMPILED, ("--sensitivity", by))
        turns = list(zip(*([sides.run_uba(case, *flags) for flags in variants] for _ in range(3)), strict=True))
        if len(sides.results(turns[1][0])[0].get("sensitivity") or ()) != by.count(",") + 1:
            context.disagreements.append(f"{name}: some derivative is missing")
        whole = [_median(list(runs)).seconds for runs in turns]
        checks = [statistics.median(sides.results(each)[0]["seconds"]["check"] for each in runs) for runs in turns]
        cells = (
            text
            for plain, both in (checks, whole)
            for text in (*map(seconds_text, (plain, both)), f"{both / plain:.1f}")
        )
        rows.append([f"{model.stem} {constants}: `{path}`", str(by.count(",") + 1), *cells])
    header = [
        "property",
        "constants",
        "check (s)",
        "with derivatives",
        "ratio",
        "command (s)",
        "with derivatives",
        "ratio",
    ]
    yield markdown_table(header, rows) if rows else _NO_MODELS


def _at_a_point(function: str, names: list[str]) -> float:
    """The value of a quotient of two polynomials, as either tool prints it."""
    ring, point = flint.fmpq_mpoly_ctx.get(tuple(names), "lex"), [flint.fmpq(9, 10), flint.fmpq(4, 5)]
    depths = itertools.accumulate((each == "(") - (each == ")") for each in function)
    bar = next((at for at, depth in enumerate(depths) if not depth and function[at] == "/"), len(function))
    top, bottom = (flint.fmpq_mpoly(each, ring)(*point) for each in (function[:bar], function[bar + 1 :] or "1"))
    return float(top / bottom)


def closed_forms(context: Context) -> Iterator[str]:
    """Parameters: closed forms, as whole commands"""
    rows, ratios = [], []
    for name, constants, path, parameters in _CLOSED_FORMS:
        if (model := suites.find(context.models, name)) is None:
            continue
        with tempfile.TemporaryDirectory() as folder:
            copy = _with_open(model, names := parameters.split(","), folder)
            ours = sides.run_uba(Case(copy, constants, {path: path}), "--param", parameters)
            question = *_STORM, copy, constants, f"P=? [ {path} ]"
            storms = [run(*question, mode, seconds=_STORM_SECONDS) for mode in ("none", "strong", "weak")]
        (entry,), best = sides.results(ours), min(storms, key=lambda each: (each.json() is None, each.seconds))
        values = (
            text and [_at_a_point(text, names)] * 2 for text in (entry.get("function"), (best.json() or [None])[0])
        )
        ratios.append(
            context.ratio(name, *(Timing(each.seconds, its) for each, its in zip((ours, best), values, strict=True)))
        )
        times = (
            f"> {_STORM_SECONDS}" if each.limit else seconds_text(each.seconds) if each.json() else "failed"
            for each in storms
        )
        rows.append(
            [
                f"{model.stem} {constants}: `{path}`",
                f"{entry['model_states']:,}",
                *times,
                seconds_text(ours.seconds),
                f"{ratios[-1]:.1f}×",
            ]
        )
    header = [
        "property",
        "states",
        "stormpy (s)",
        "after strong bisimulation",
        "after weak",
        "ours (s)",
        "against the best",
    ]
    yield from (markdown_table(header, rows), summary(ratios)) if rows else [_NO_MODELS]


def sweeps(context: Context) -> Iterator[str]:
    """Parameters: a sweep of 50 probabilities, as whole commands"""
    rows = []
    for name, constants, path, varied, step in _SWEEPS:
        if (model := suites.find(context.models, name)) is None:
            continue
        with tempfile.TemporaryDirectory() as folder:
            copy = _with_open(model, [varied], folder)
            case = Case(copy, f"{constants},{varied}={step}:{step}:{_POINTS * step}", {path: path})
            before = sides.run_uba(case, *sides.COMPILED)
            points = (f"{varied}={count * step}" for count in range(1, _POINTS + 1))
            storm = run(*_STORM, copy, constants, f"P=? [ {path} ]", "sweep", *points)
            ours = _median([before, *(sides.run_uba(case, *sides.COMPILED) for _ in range(2))])
        values = [each["value"] for each in sides.results(ours)]
        ratio = context.ratio(name, Timing(ours.seconds, values), Timing(storm.seconds, storm.json()))
        states = f"{sides.results(ours)[0]['model_states']:,}"
        rows.append(
            [
                f"{model.stem}, {varied}: `{path}`",
                states,
                *map(seconds_text, (storm.seconds, ours.seconds)),
                f"{ratio:.1f}×",
            ]
        )
    yield (
        markdown_table(["property", "states", "stormpy (s)", "compiled (s)", "speed-up"], rows) if rows else _NO_MODELS
    )

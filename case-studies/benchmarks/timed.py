"""The sections on time bounds of CTMCs."""

import statistics
from collections.abc import Iterator

from benchmarks import sides, suites
from benchmarks.context import Context, summary
from benchmarks.suites import Case
from measuring import markdown_table, seconds_text

# Models of the PRISM benchmark suite and of the Quantitative Verification Benchmark Set, each with its time T.
_TIMED = [
    ("cluster.sm", "N=64", 'P=? [ F<=T !"minimum" ]', 2000),
    ("cluster.sm", "N=32", 'R{"time_not_min"}=? [ C<=T ]', 2000),
    ("cluster.sm", "N=128", 'R{"percent_op"}=? [ I=T ]', 20),
    ("tandem.sm", "c=127", "P=? [ F<=T sc=c & sm=c & ph=2 ]", 100),
    ("tandem.sm", "c=511", "R=? [ I=T ]", 0.2),
    ("mapk_cascade.sm", "N=4", 'R{"activated"}=? [ I=T ]', 30),
    ("poll14.sm", "", 'R{"served"}=? [ C<=T ]', 2),
    ("embedded.sm", "MAX_COUNT=8", 'P=? [ F<=T "down" ]', 604800),
    ("majority.sm", "", "P=? [ F<=T EE>40 & CC<20 ]", 2100),
]
_STORM_SECONDS, _POINTS, _RUNS = 100, 100, 3
_NO_MODELS = "Not run: it needs `--models` with a folder of models.\n"


def _cases(context: Context) -> Iterator[tuple[str, Case, Case]]:
    """Each row's name, its case, and the case with a curve of times up to that one."""
    for name, constants, text, time in _TIMED:
        if model := suites.find(context.models, name):
            last = text.replace("=T", f"={time}")
            points = ",".join(filter(None, (constants, f"point=1:{_POINTS}")))
            curve = Case(model, points, {"": text.replace("=T", f"={time}*point/{_POINTS}")})
            yield f"{model.stem} {constants}".strip() + f": `{last}`", Case(model, constants, {"": last}), curve


def timed(context: Context) -> Iterator[str]:
    """Time bounds"""
    rows, ratios = [], []
    for name, case, _ in _cases(context):
        (ours,), (storm,) = sides.ours(case, runs=1), sides.storm(case, _STORM_SECONDS)
        ratios.append(context.ratio(name, ours, storm))
        times = [str(ours), str(storm), f"{'' if storm.range else '> '}{ratios[-1]:.1f}×"]
        rows.append([name, f"{ours.model_states:,}", *times])
    if not rows:
        yield _NO_MODELS
        return
    yield markdown_table(["property", "states", "ours (s)", "Storm (s)", "Storm / ours"], rows)
    yield summary(ratios)


def curves(context: Context) -> Iterator[str]:
    """Whole commands: a curve of 100 times"""
    rows = []
    for name, *cases in _cases(context):
        runs = [[sides.run_uba(each) for each in cases] for _ in range(_RUNS)]
        alone, curve = (sides.results(each) for each in runs[0])
        context.disagreements += [f"{name}: a point is not certified" for each in curve if not each["certified"]][:1]
        context.ratio(name, *(sides.Timing(1, sides.range_of(each[-1])) for each in (alone, curve)))
        one, many = (statistics.median(each.seconds for each in its) for its in zip(*runs, strict=True))
        rows.append([name, seconds_text(one), seconds_text(many), f"{many / one:.2f}"])
    yield markdown_table(["last point", "alone (s)", "curve (s)", "ratio"], rows) if rows else _NO_MODELS

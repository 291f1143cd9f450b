"""The sections on rewards, long-run averages and witnesses."""

from collections.abc import Iterator

import brp_families as brp
from benchmarks import sides, suites
from benchmarks.context import Context, summary
from benchmarks.suites import Case
from measuring import markdown_table

# Each model of the PRISM benchmark suite here that has rewards.
_UNTIL = [
    ("cluster.sm", "N=64", 'R{"num_repairs"}=? [ F !"minimum" ]'),
    ("egl.pm", "N=5,L=8", 'R{"messages_A_needs"}=? [ F phase=4 ]'),
    ("fms.sm", "n=5", 'R{"productivity"}=? [ F P12s=2 ]'),
    ("herman13.pm", "", 'R{"steps"}=? [ F "stable" ]'),
    ("kanban.sm", "t=3", 'R{"throughput"}=? [ F z4=3 ]'),
    ("leader_sync5_8.pm", "", 'R{"num_rounds"}=? [ F "elected" ]'),
    ("mapk_cascade.sm", "N=4", 'R{"time"}=? [ F kpp=4 ]'),
    ("nand.pm", "N=40,K=1", "R=? [ F s=4 ]"),
    ("poll14.sm", "", 'R{"waiting"}=? [ F s=1 & a=1 ]'),
    ("tandem.sm", "c=255", 'R{"customers"}=? [ F sc=c ]'),
]
_LONG_RUN = [
    ("cluster.sm", "N=64", 'S=? [ "premium" ]'),
    ("fms.sm", "n=5", 'R{"productivity"}=? [ S ]'),
    ("herman13.pm", "", "S=? [ x1=1 & x2=1 ]"),
    ("kanban.sm", "t=3", 'R{"throughput"}=? [ S ]'),
    ("mapk_cascade.sm", "N=4", 'R{"activated"}=? [ S ]'),
    ("nand.pm", "N=40,K=1", "S=? [ z<4 ]"),
    ("poll14.sm", "", "S=? [ s1=1 & !(s=1 & a=1) ]"),
    ("tandem.sm", "c=255", 'R{"customers"}=? [ S ]'),
]


def _side_by_side(context: Context, questions: list[tuple[str, str, str]]) -> Iterator[str]:
    rows, ratios = [], []
    for name, constants, text in questions:
        if model := suites.find(context.models, name):
            case = Case(model, constants, {text: text})
            (ours,), (storm,) = sides.ours(case, runs=3), sides.storm(case, context.limit)
            ratio = context.ratio(f"{name}: {text}", ours, storm)
            ratios += [ratio] if storm.range else []
            times = [str(ours), str(storm), f"{'' if storm.range else '> '}{ratio:.1f}×"]
            rows.append([f"{model.stem}: `{text}`", f"{ours.model_states:,}", *times])
    if not rows:
        yield "Not run: it needs `--models` with a folder of models.\n"
        return
    yield markdown_table(["property", "states", "ours (s)", "Storm (s)", "Storm / ours"], rows)
    yield "Where Storm answers: " + summary(ratios)


def rewards(context: Context) -> Iterator[str]:
    """Reachability rewards"""
    yield from _side_by_side(context, _UNTIL)


def long_run(context: Context) -> Iterator[str]:
    """Long-run averages"""
    yield from _side_by_side(context, _LONG_RUN)


def witnesses(context: Context) -> Iterator[str]:
    """Witnesses on the BRP"""
    formulas = {"the first error is in the first chunk": brp.FIRST_ERROR, "φ^48": brp.phi(48), "φ^200": brp.phi(200)}
    case = Case(brp.MODEL, brp.CONSTANTS, formulas)
    rows = [
        [name, str(alone), str(both), f"{context.ratio(name, alone, both):.1f}×"]
        for name, alone, both in zip(formulas, sides.ours(case), sides.ours(case, "--witness", 1), strict=True)
    ]
    yield markdown_table(["formula", "check (s)", "with `--witness 1` (s)", "ratio"], rows)

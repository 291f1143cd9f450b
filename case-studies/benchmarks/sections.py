"""The benchmark's sections. Each yields Markdown."""

import statistics
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import brp_families as brp
from benchmarks import sides, suites
from benchmarks.commands import cache, commands, giant_commands, large_commands, start_up, symbolic
from benchmarks.context import Context, summary
from benchmarks.engines import building, reachability
from benchmarks.giant import giant, giant_scaling, stiff
from benchmarks.parameters import closed_forms, derivatives, sweeps
from benchmarks.rewards import long_run, rewards, witnesses
from benchmarks.sides import Timing
from benchmarks.suites import Case
from benchmarks.timed import curves, timed
from complete_automata import complete
from measuring import UBA, markdown_table, run, seconds_text


def _on_brp(properties: dict[str, str], constants: str = brp.CONSTANTS) -> Case:
    return Case(brp.MODEL, constants, properties)


def _side_by_side(context: Context, cases: list[Case]) -> Iterator[str]:
    rows, ratios = [], []
    for case in cases:
        prism = sides.prism(case, context.limit) if context.with_prism else [None] * len(case.properties)
        for name, ours, storm, own in zip(
            case.properties, sides.ours(case), sides.storm(case, context.limit), prism, strict=True
        ):
            ratios.append(context.ratio(name, ours, storm))
            note = " (other value)" if own and not ours.agrees_with(own) else ""
            rows.append(
                [
                    f"{case.model.stem}: `{name}`",
                    str(ours),
                    str(storm),
                    f"{ratios[-1]:.1f}×",
                    f"{own or 'not installed'}{note}",
                ]
            )
    if rows:
        yield markdown_table(["property", "ours (s)", "Storm (s)", "Storm / ours", "PRISM (s)"], rows)
        yield summary(ratios)


def everyday(context: Context) -> Iterator[str]:
    """Ordinary LTL on large public models"""
    cases = suites.everyday(context.models)
    if not cases:
        yield "Not run: it needs `--models` with a folder of models.\n"
    yield from _side_by_side(context, cases)


def tables(context: Context) -> Iterator[str]:
    """The formulas of the paper's Tables 4 and 5"""
    yield from _side_by_side(context, suites.tables())


def patterns(context: Context) -> Iterator[str]:
    """35 specification patterns on each model"""
    rows, losses, everything = [], [], []
    for case in suites.pattern_cases(context.models):
        timings = list(
            zip(case.properties, sides.ours(case, runs=3), sides.storm(case, context.limit / 3), strict=True)
        )
        ratios = [context.ratio(*timing) for timing in timings]
        everything += ratios
        unanswered = sum(storm.range is None for _, _, storm in timings)
        mean = statistics.geometric_mean([ratio for ratio in ratios if ratio > 0])
        rows.append([case.model.stem, f"{mean:.1f}×", f"{min(ratios):.2f}×", f"{max(ratios):.0f}×", str(unanswered)])
        losses += [
            [f"{case.model.stem}: {name}", str(ours), str(storm), f"{ratio:.2f}×"]
            for (name, ours, storm), ratio in zip(timings, ratios, strict=True)
            if ratio < 1
        ]
    yield markdown_table(
        ["model", "Storm / ours, mean", "lowest", "highest", f"Storm without answer in {context.limit / 3:g} s"], rows
    )
    yield summary(everything)
    if losses:
        yield "Every pattern on which Storm is faster:\n\n" + markdown_table(
            ["property", "ours (s)", "Storm (s)", "Storm / ours"], losses
        )


def _furthest(attempt: Callable[[int], tuple[float, int] | str], sizes: list[int]) -> str:
    """The last of `sizes` that works, and what stopped the next."""
    text = "none"
    for k in sizes:
        outcome = attempt(k)
        if isinstance(outcome, str):
            return f"{text}; k={k:,} hits the {outcome}"
        text = f"k={k:,} ({outcome[1]:,} product states, {seconds_text(outcome[0])} s)"
    return f"{text}, the largest tried"


def _outcome(entry: dict) -> tuple[float, int] | str:
    if entry["error"]:
        causes = {
            "time limit": "time limit",
            "--max-": "default size limit",
            "precision": "end of the range of doubles",
        }
        return next((name for word, name in causes.items() if word in entry["error"]), f"error {entry['error']}")
    return entry["seconds"]["check"], entry["product_states"]


def reach(context: Context) -> Iterator[str]:
    """Where other tools stop"""
    peers = _on_brp({"φ^14": brp.phi(14), "φ^16": brp.phi(16), "ψ^10": brp.psi(10)})
    storm = dict(zip(peers.properties, sides.storm(peers, 300), strict=True))
    storm["exact"] = sides.storm(_on_brp({"": brp.FIRST_ERROR}), 300, "exact")[0]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "automaton.hoa")

        def universal(k: int, *flags: object) -> tuple[float, int] | str:
            file.write_text(complete(k))
            finished = run(*UBA, "universal", file, "--json", "--timeout", context.reach_limit, *flags)
            return _outcome(finished.json()["results"][0] if finished.json() else {"error": finished.errors})

        file.write_text(brp.unambiguous(48, repeat=True))
        mine = {
            "B^48 with `--no-reduce`": (f'HOA: {{"{file}"}}', "φ^16"),
            "φ^48, written with 48 `X`": (brp.phi(48), "ψ^10"),
            "ψ^48, written with 48 `X`": (brp.psi(48), "ψ^10"),
            "φ^48, with a step bound": (brp.with_step_bound("phi", 48), "ψ^10"),
            "ψ^48, with a step bound": (brp.with_step_bound("psi", 48), "ψ^10"),
            '`G ("retransmit" => F<=40 "ack_received")`': ('G ("retransmit" => F<=40 "ack_received")', "ψ^10"),
            "the first error is in the first chunk": (brp.FIRST_ERROR, "exact"),
        }
        timings = {
            name: (sides.ours(_on_brp({name: path}), *(["--no-reduce"] if name.startswith("B") else []))[0], peer)
            for name, (path, peer) in mine.items()
        }
        context.ratio("first error", timings["the first error is in the first chunk"][0], storm["exact"])
        for name, flags in (("", ()), (" with `--normalizer cut`", ("--normalizer", "cut"))):
            runs = [outcome for _ in range(3) if not isinstance(outcome := universal(9, *flags), str)]
            timings[f"complete automaton, k=9{name}"] = (
                Timing(statistics.median(s for s, _ in runs), [1, 1], runs[0][1]),
                "φ^14",
            )
        rows = [
            [
                name,
                f"{ours.product_states:,}",
                str(ours),
                "the same, exact engine" if peer == "exact" else peer,
                str(storm[peer]),
            ]
            for name, (ours, peer) in timings.items()
        ]
        yield markdown_table(["our task", "product states", "ours (s)", "Storm's task", "Storm (s)"], rows)

        def ltl(family: str, k: int) -> tuple[float, int] | str:
            flags = ("--timeout", context.reach_limit, "--translator", "tableau")
            return _outcome(sides.results(sides.run_uba(_on_brp({"": brp.with_step_bound(family, k)}), *flags))[0])

        sizes = [200, 500, 1000, 2000, 3000, 4000]
        rows = [
            [f"{name}^k, `--translator tableau`", _furthest(partial(ltl, family), sizes)]
            for name, family in (("φ", "phi"), ("ψ", "psi"))
        ]
        rows.append(["complete automaton", _furthest(universal, [12, 16, 18, 19])])
        rows.append(
            [
                "complete automaton, `--normalizer cut`",
                _furthest(lambda k: universal(k, "--normalizer", "cut"), [12, 13]),
            ]
        )
        yield markdown_table(["family", f"largest that is checked in {context.reach_limit:g} s"], rows)


def scaling(context: Context) -> Iterator[str]:
    """Ten times the chain"""
    formulas = {"ψ^4": brp.psi(4), "until": '(retries<3) U (outcome=3 & (X "msg_send"))'}
    rows: list[list[str]] = []
    previous: list[float] = []
    for chunks in (60, 600, 6000):
        finished = sides.run_uba(_on_brp(formulas, f"N={chunks},MAX=128"), runs=3)
        entries = sides.results(finished)
        if any(entry["error"] for entry in entries):
            context.disagreements.append(f"scaling: {finished.errors}")
        times = [statistics.median(entry["seconds"]["check"] for entry in entries[index::2]) for index in range(2)]
        figures = [entries[0]["model_states"], *times, finished.peak_bytes / 2**20]
        texts = [f"{figures[0]:,}", *map(seconds_text, times), f"{figures[-1]:,.0f}"]
        growth = [f" ({now / before:.1f}×)" for now, before in zip(figures, previous, strict=False)] or [""] * 4
        rows.append([text + factor for text, factor in zip(texts, growth, strict=True)])
        previous = figures
    yield markdown_table(["BRP states", "ψ^4 (s)", f"`{formulas['until']}` (s)", "peak memory (MiB)"], rows)


def past(context: Context) -> Iterator[str]:
    """Looking back k steps on the BRP"""
    rows = []
    for a, b in (("retransmit", "ack_received"), ("retransmit", "msg_send")):
        first: tuple[float, float] | None = None
        for k in (10, 100, 250, 500, 1000):
            (ours,) = sides.ours(_on_brp({"": f'G ("{a}" => O<={k} "{b}")'}))
            per_step = (ours.product_states or 0) / k, (ours.seconds or 0) / k
            first = first or per_step
            growth = (f"{now / then:.2f}" for now, then in zip(per_step, first, strict=True))
            rows.append([f'`G ("{a}" => O<=k "{b}")`', f"{k:,}", f"{ours.product_states:,}", str(ours), *growth])
    yield "The last two columns are relative to k=10. Growth that is at most linear keeps them at 1 or below.\n"
    yield markdown_table(["formula", "k", "product states", "ours (s)", "states / k", "time / k"], rows)


def prism_transfer(context: Context) -> Iterator[str]:
    """Moving data between PRISM and Python"""
    if not context.with_prism:
        yield "Not run: PRISM is not installed.\n"
        return
    case = next(iter(suites.everyday(context.models)), _on_brp({"φ^4": brp.phi(4)}))
    entry = sides.results(
        sides.run_uba(replace(case, properties=dict([next(iter(case.properties.items()))])), "--host", "prism")
    )[0]
    seconds = entry["seconds"]
    moving = seconds["export"] + seconds["labels"] + seconds["conclusion"]
    row = [case.model.stem, *(seconds_text(seconds[stage]) for stage in ("build", "export", "labels", "conclusion"))]
    header = [
        "model",
        "PRISM's build (s)",
        "chain to Python (s)",
        "labels (s)",
        "result into PRISM (s)",
        "share of the build",
    ]
    yield markdown_table(header, [[*row, f"{moving / seconds['build']:.1%}"]])


_WHOLE_COMMANDS = (
    commands,
    giant_commands,
    large_commands,
    curves,
    sweeps,
    closed_forms,
    derivatives,
    cache,
    symbolic,
    start_up,
    building,
)
_CHECKING_ALONE = (
    everyday,
    reachability,
    patterns,
    tables,
    giant,
    giant_scaling,
    stiff,
    rewards,
    long_run,
    timed,
    witnesses,
    reach,
    scaling,
    past,
    prism_transfer,
)
SECTIONS = {each.__name__: each for each in (*_WHOLE_COMMANDS, *_CHECKING_ALONE)}

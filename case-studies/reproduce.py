"""Measure Tables 1 to 6 of the paper, and write a report. The exit status is 1 if a size or a probability is off."""

import argparse
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measuring import seconds_text, setup_text, tools
from reproduction import plan
from reproduction.cells import NOT_INSTALLED, NOT_TRIED, OK, Measurement, Setup, is_installed, measure
from reproduction.plan import Cell
from reproduction.plots import plot
from reproduction.store import Store
from reproduction.tables import build_table
from reproduction.verification import mismatches
from reproduction.writers import Report


def table_numbers(text: str) -> list[int]:
    numbers = sorted({int(word) for word in text.split(",")})
    if not set(numbers) <= plan.FAMILIES.keys():
        raise argparse.ArgumentTypeError("the tables are 1 to 6")
    return numbers


def positive(text: str) -> float:
    if not float(text) > 0:
        raise argparse.ArgumentTypeError("must be positive")
    return float(text)


def measure_all(cells: list[Cell], setup: Setup, store: Store) -> dict[Cell, Measurement]:
    """The measurement of each cell. A series, which is one route on one family, ends with its first failure."""
    results: dict[Cell, Measurement] = {}
    interrupted = threading.Event()

    def measure_series(family: str, route: str) -> None:
        stopped = False
        for cell in (cell for cell in cells if (cell.family, cell.route) == (family, route)):
            if stopped or not is_installed(cell, setup):
                results[cell] = Measurement(NOT_TRIED if stopped else NOT_INSTALLED)
                continue
            stored = store.load(cell)
            results[cell] = result = stored or measure(cell, setup)
            if interrupted.is_set():
                return
            if result.status != "failed":
                store.save(cell, result)
            stopped = result.status != OK
            outcome = result.status if result.seconds is None else f"{seconds_text(result.seconds)} s"
            print(f"[{len(results)}/{len(cells)}] {cell.key}: {outcome}{' (kept)' if stored else ''}", file=sys.stderr)

    with ThreadPoolExecutor(setup.jobs) as pool:
        try:
            list(pool.map(lambda series: measure_series(*series), dict.fromkeys((c.family, c.route) for c in cells)))
        finally:
            interrupted.set()
            pool.shutdown(wait=False, cancel_futures=True)
    return {cell: results[cell] for cell in cells}


def draw(out: Path, results: dict[Cell, Measurement], limit: float) -> dict[str, Path]:
    present = list(dict.fromkeys(cell.family for cell in results))
    brp, universality = (
        [f for f in present if f in group] for group in (("A", "B", "phi", "psi"), ("complete", "nearly"))
    )
    wanted = {
        "Times on the Bounded Retransmission Protocol": ("brp-times.png", brp, ["seconds"]),
        "Sizes on the Bounded Retransmission Protocol": ("brp-sizes.png", brp, ["automaton", "product"]),
        "The complete and nearly complete automata": ("universality.png", universality, ["seconds", "product"]),
    }
    for name, families, quantities in wanted.values():
        if families:
            plot(out / name, results, families, quantities, limit)
    return {caption: out / name for caption, (name, families, _) in wanted.items() if families}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="run again with the same one to resume")
    parser.add_argument("--tables", type=table_numbers, default=list(plan.FAMILIES), metavar="3,4,5")
    parser.add_argument("--quick", action="store_true", help="only the smallest rows, two cells at a time")
    parser.add_argument("--timeout", type=positive, default=30, metavar="SECONDS", help="for each cell (default: 30)")
    parser.add_argument("--memory", type=positive, default=10, metavar="GIB", help="for each cell (default: 10)")
    parser.add_argument(
        "--rabinizer", metavar="SCRIPT", help="what you would give PRISM's -ltl2datool to run Rabinizer"
    )
    arguments = parser.parse_args()

    setup = Setup(tools(), arguments.timeout, arguments.memory, arguments.rabinizer, jobs=1 + arguments.quick)
    results = measure_all(plan.cells(arguments.tables, arguments.quick), setup, Store(arguments.out, setup))
    report = Report(
        f"{setup_text(setup.versions)}. Each cell had {setup.seconds:g} s and {setup.gibibytes:g} GiB."
        + (" Two cells ran at a time, so the times are rough." if arguments.quick else ""),
        [build_table(number, results) for number in arguments.tables],
        draw(arguments.out, results, setup.seconds),
        list(mismatches(results, setup.versions["Spot"])),
    )
    report.write(arguments.out)
    print("\n".join([report.verdict, *report.mismatches, f"The report is {arguments.out / 'report.html'}"]))
    return bool(report.mismatches)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        print("\nInterrupted. The finished cells are saved; the same command goes on from there.", file=sys.stderr)
        sys.exit(130)
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)

"""The paper's tables, with today's figures beside the published ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from measuring import seconds_text
from reproduction import plan, published
from reproduction.cells import OK, Measurement
from reproduction.plan import Cell
from reproduction.verification import size_classes

TITLES = {
    1: "The complete automaton",
    2: "The nearly complete automaton",
    3: "BRP with the automata A^k and B^k",
    4: "BRP with the formula φ^k",
    5: "BRP with the formula ψ^k",
    6: "NBA and UBA sizes for 188 formulas",
}
PAPER, TODAY = "paper", "today"
Row = dict[tuple[str, str], str]
"""A row of a table: its cells by (group of columns, column)."""


@dataclass(frozen=True)
class Table:
    """One of the paper's tables. Each row of today's figures follows the paper's row, where that has one."""

    number: int
    rows: list[Row]

    @property
    def title(self) -> str:
        return f"Table {self.number}: {TITLES[self.number]}"

    @property
    def columns(self) -> list[tuple[str, str]]:
        return [*max(self.rows, key=len)]

    @property
    def header(self) -> list[str]:
        return [f"{group}: {name}" if group else name for group, name in self.columns]

    @property
    def cells(self) -> list[list[str]]:
        return [[row.get(column, "") for column in self.columns] for row in self.rows]


def build_table(number: int, results: dict[Cell, Measurement]) -> Table:
    rows: list[Row] = []
    for family in plan.FAMILIES[number]:
        for k in dict.fromkeys(cell.k for cell in results if cell.family == family):
            today = {route: results[Cell(family, k, route)] for route in plan.routes(family)}
            rows += (_universality if number < 3 else _patterns if number == 6 else _brp)(family, k, today)
    return Table(number, rows)


def _count(count: int | None, missing: str = "") -> str:
    return missing if count is None else f"{count:,}"


def _printed(seconds: Any, missing: str = "–") -> str:
    return missing if seconds is None else str(seconds)


def _time(measurement: Measurement, *stages: str) -> str:
    if measurement.status != OK:
        return "" if stages else measurement.status
    times = (
        [measurement.details[stage] for stage in stages if stage in measurement.details]
        if stages
        else [measurement.seconds or 0.0]
    )
    return seconds_text(sum(times)) if times else ""


def _probability(today: dict[str, Measurement]) -> str:
    """The probability to show: ours, since that is certified. The other routes are checked against it."""
    default = today["default"]
    missing = default.status if "below" in default.status else ""
    return missing if default.value is None else f"{default.value:.8g}"


def _universality(family: str, k: int, today: dict[str, Measurement]) -> Iterator[Row]:
    """The rows of Table 1 or 2 for one k. The nearly complete automaton has the measure 0, so no cut and no values."""
    cut_columns = [("cut", "time"), ("cut", "extension checks"), ("cut", "size")]
    columns = [("", "k"), ("", "source"), ("", "automaton"), ("", "SCC"), *cut_columns]
    columns += [("power", "time"), ("power", "iterations"), ("rank", "positivity"), ("rank", "values")]
    columns += [("our default", "time"), ("", "probability")]
    unused = [] if family == "complete" else [*cut_columns, ("rank", "values")]

    def row(*cells: str) -> Row:
        return {column: cell for column, cell in zip(columns, cells, strict=False) if column not in unused}

    if printed := (published.COMPLETE if family == "complete" else published.NEARLY_COMPLETE).get(k):
        automaton, scc, cut, cut_time, checks, iterations, power_time, *rank_times = printed
        sizes, of_cut = map(_count, (automaton, scc)), (_printed(cut_time), _count(checks), _count(cut))
        yield row(str(k), PAPER, *sizes, *of_cut, _printed(power_time), _count(iterations), *map(_printed, rank_times))
    power, rank, default = today["power"], today["rank"], today["default"]

    def counted(name: str) -> str:
        return _count(power.details.get(name))

    yield row(
        *(str(k), TODAY, _count(default.automaton), counted("scc_size")),
        *(_time(power, "cut"), counted("extension_checks"), counted("cut_size")),
        *(_time(power, "positivity", "scc_values") or power.status, counted("iterations")),
        *(_time(rank, "positivity") or rank.status, _time(rank, "scc_values")),
        *(_time(default), _probability(today)),
    )


def _brp(family: str, k: int, today: dict[str, Measurement]) -> Iterator[Row]:
    name = f"{plan.FAMILY_NAMES[family]}^{k}"
    groups = {
        "prism": "PRISM",
        "rabinizer": "Rabinizer",
        "storm": "Storm",
        "paper": "UBA procedure",
        "default": "our default",
    }
    sizes = ("automaton", "product", "time")
    if printed := published.BRP[family].get(k):
        row: Row = {("", ""): name, ("", "source"): PAPER}
        for route, figures in zip(("prism", "rabinizer", "paper"), printed, strict=False):
            if route in today:
                automaton, product, seconds = figures or (None,) * 3
                texts = (_count(automaton, "–"), _count(product, "–"), _printed(seconds))
                row |= {(groups[route], column): text for column, text in zip(sizes, texts, strict=True)}
        yield row | {
            (groups["paper"], "positivity"): _printed(printed[3], ""),
            (groups["paper"], "cut"): _printed(printed[4], ""),
        }
    row = {("", ""): name, ("", "source"): TODAY}
    for route, each in today.items():
        figures = dict(zip(sizes, (_count(each.automaton), _count(each.product), _time(each)), strict=True))
        if route == "paper":
            figures |= {stage: _time(each, stage) for stage in ("positivity", "cut")}
        shown = {"storm": ["time"], "default": ["product", "time"]}.get(route, figures)
        row |= {(groups[route], column): figures[column] for column in shown}
    yield row | {("", "probability"): _probability(today)}


def _patterns(_family: str, _k: int, today: dict[str, Measurement]) -> Iterator[Row]:
    columns = [("formulas with at most so many states", str(bound)) for bound in published.SIZE_CLASSES]
    measured = today["spot"]
    for kind, printed in published.FORMULAS_UP_TO_SIZE.items():
        counts = size_classes(measured.details[kind]) if measured.status == OK else (measured.status,)
        for source, cells in ((PAPER, printed), (TODAY, counts)):
            yield {("", ""): kind, ("", "source"): source, **dict(zip(columns, map(str, cells), strict=False))}

"""The table of a sweep or a comparison. Its columns are fixed beforehand, so that each row can appear as it arrives."""

import itertools
import math
import sys
import textwrap
from collections.abc import Callable
from typing import NamedTuple

from bridge.cli.terminal import say, width_of
from bridge.expressions import Expr, Hoa, walk
from bridge.host import HostAnswer
from bridge.hosts import host_class
from bridge.runs.job import Job, Point
from bridge.runs.record import VERDICTS, Record, answer_text, named

_LONGEST_NAME = 16


class _Column(NamedTuple):
    heading: tuple[str, str]
    width: int
    cell: Callable[[Point, Record], str]
    rank: int = 0
    """Its turn to be left out where the terminal is too narrow: the highest goes first, and 0 stays."""


class Table:
    def __init__(self, jobs: list[Job], varied: list[str]) -> None:
        self._job, self._has_begun = jobs[0], False
        points = [point for job in jobs for point in job.points]
        positions = list(dict.fromkeys(point.property for point in sorted(points)))
        self._names = {at: _short_name(self._job, at) for at in positions}
        self._has_one_model = len(jobs) == 1
        columns = [*self._questions(points, varied), *self._answers(), *self._sizes()]
        width, self._left_out = width_of(sys.stdout), list[str]()
        while _width(columns, gap=1) > width and (last := max(columns, key=lambda each: each.rank)).rank:
            columns.remove(last)
            self._left_out.append(" ".join(last.heading).strip())
        self._columns, self._width = columns, width
        self._gap = " " * (2 if _width(columns, gap=2) <= width else 1)

    def _questions(self, points: list[Point], varied: list[str]) -> list[_Column]:
        columns = []
        if len(self._names) > 1:
            columns.append(_Column(("", ""), max(map(len, self._names.values())), lambda p, _: self._names[p.property]))
        for name in varied:
            examples = {point.constants[name]: point for point in points}.values()

            def cell(_: Point, record: Record, name: str = name) -> str:
                value = record.constants[name]
                return f"{value:.12g}" if isinstance(value, float) else str(value).lower()

            widest = max(len(cell(point, self._job.blank_record(point))) for point in examples)
            columns.append(_Column(("", name), max(widest, len(name)), cell))
        return columns

    def _answers(self) -> list[_Column]:
        settings = self._job.settings
        digits = min(max(1 - math.floor(math.log10(settings.options.precision)), 3), 12)

        def value(answer: Record | HostAnswer) -> str:
            if answer.error is not None:
                return "time-out" if answer.timed_out else "no answer"
            return answer_text(answer, digits)

        width = max(digits + 5, len("no answer"))
        ours = _Column(("UBA", "result"), width, lambda _, record: value(record))
        time = _Column(("UBA", "time/s"), 6, lambda _, record: _seconds(record.seconds["check"]), rank=1)
        if not settings.compare:
            return [ours, time]
        host = host_class(settings.host.name).title
        return [
            ours,
            _Column((host, "result"), width, lambda _, record: value(_hosts(record)), rank=4),
            _Column(("", "verdict"), len("DISAGREE"), lambda _, record: VERDICTS[record.agree]),
            time,
            _Column((host, "time/s"), 6, lambda _, record: _seconds(_hosts(record).seconds), rank=2),
        ]

    def _sizes(self) -> list[_Column]:
        """The columns for the sizes that this run can know. The tableau, which is the usual route, has no automaton."""
        settings = self._job.settings

        def size(what: str, of: Callable[[Record], int | None], rank: int, width: int = 9) -> _Column:
            return _Column((what, "states"), width, lambda _, record: _count(of(record), width), rank)

        columns = [] if self._has_one_model else [size("model", lambda record: record.model_states, 6)]
        exprs = [expr for at in self._names if isinstance(expr := self._job.document.properties[at].expr, Expr)]
        translator = settings.options.translator
        is_translated = settings.options.full_product if translator == "auto" else translator != "tableau"
        if is_translated or any(isinstance(each, Hoa) for expr in exprs for each in walk(expr)):
            columns.append(size("UBA", lambda record: record.automaton_states, 5, width=7))
        columns.append(size("product", lambda record: record.product_states, 3))
        if settings.compare and host_class(settings.host.name).reports_automata:
            columns.append(size("DRA", lambda record: _hosts(record).automaton_states, 3, width=7))
            product = size("", lambda record: _hosts(record).product_states, 7)
            columns.append(product._replace(heading=("DRA", "product")))
        return columns

    def add(self, point: Point, record: Record) -> None:
        if not self._has_begun:
            self._begin(record)
        self._print([column.cell(point, record) for column in self._columns])

    def _begin(self, record: Record) -> None:
        self._has_begun = True
        if self._has_one_model and record.model_states is not None:
            say(f"The model has {record.model_states:,} states.")
        for at, name in self._names.items():
            prop = self._job.document.properties[at]
            if len(self._names) == 1 or name not in (prop.name, prop.text):
                say((f"{name}: " if len(self._names) > 1 else "") + named(prop.name, prop.text))
        print()
        for line in zip(*(column.heading for column in self._columns), strict=True):
            self._print(list(line))
        print("─" * min(_width(self._columns, len(self._gap)), self._width), flush=True)

    def _print(self, cells: list[str]) -> None:
        """Print a row. A range goes on in a second line, and a number a little too wide takes the space before it."""
        parts = [
            textwrap.wrap(cell, column.width + 1, break_long_words=False, break_on_hyphens=False)
            for cell, column in zip(cells, self._columns, strict=True)
        ]
        for texts in itertools.zip_longest(*parts, fillvalue=""):
            line, end = "", -len(self._gap)
            for text, column in zip(texts, self._columns, strict=True):
                end += len(self._gap) + column.width
                is_name = column.heading == ("", "")
                line = text if is_name else (f"{line} " if line and text else line).ljust(end - len(text)) + text
            say(line.rstrip())

    def close(self) -> None:
        if self._has_begun and self._left_out:
            say(f"Left out for lack of width: {', '.join(self._left_out[::-1])}. --csv and --json have all.")


def _hosts(record: Record) -> HostAnswer:
    assert record.host is not None
    return record.host


def _short_name(job: Job, position: int) -> str:
    """Its name or its text, or else its number, which a line above the table explains."""
    prop = job.document.properties[position]
    return name if len(name := prop.name or prop.text) <= _LONGEST_NAME else f"#{position + 1}"


def _width(columns: list[_Column], gap: int) -> int:
    return sum(column.width + gap for column in columns) - gap


def _seconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds:.3f}" if seconds < 99.9 else f"{seconds:.0f}"


def _count(count: int | None, width: int) -> str:
    if count is None:
        return "-"
    return next((text for text in (f"{count:,}", str(count)) if len(text) <= width), f"{count:.1e}")

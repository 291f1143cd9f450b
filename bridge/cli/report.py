"""Results for people, and as JSON. Results go to standard output; errors and warnings to standard error."""

import decimal
import json
import sys
from typing import Any

from bridge.cli.explanations import explanation_lines
from bridge.cli.paths import witness_lines
from bridge.cli.table import Table
from bridge.cli.terminal import say
from bridge.hosts import host_class
from bridge.runs.job import Point
from bridge.runs.record import (
    BAD_INPUT,
    Record,
    answer_text,
    constants_text,
    derivative_text,
    is_signed,
    named,
    number_text,
)


def print_json(records: list[Record], **extra: Any) -> None:
    print(json.dumps({"results": [record.to_dict() | extra for record in records]}, indent=2), flush=True)


class Printer:
    """The printer of each result as it arrives: in full, or as a row of the `table`. JSON comes at the end."""

    def __init__(self, varied: list[str], as_json: bool, table: Table | None) -> None:
        self._varied, self._as_json, self._table = varied, as_json, table
        self._complaints: set[str] = set()

    def add(self, point: Point, record: Record) -> None:
        for note in record.warnings:
            self._complain(f"warning: {note}")
        if self._table and (record.status != BAD_INPUT or record.model_states is not None):
            self._table.add(point, record)
        if record.error is not None:
            where = "" if record.status == BAD_INPUT else f"{self._title(record)}: "
            self._complain(f"error: {where}{record.error}")
        if not self._table and not self._as_json and (record.error is None or record.witnesses):
            print_block(self._title(record), _details(record) if record.error else result_lines(record))

    def close(self, records: list[Record]) -> None:
        if self._as_json:
            print_json(records)
        elif self._table:
            self._table.close()
            self._print_remarks(records)

    def _print_remarks(self, records: list[Record]) -> None:
        """Print what has no place in the table. What all rows of a property have in common is said once."""
        by_property: dict[str, list[tuple[Record, list[str]]]] = {}
        for record in records:
            remarks = [*_details(record), *_comments(record)]
            by_property.setdefault(named(record.name, record.property), []).append((record, remarks))
        for title, rows in by_property.items():
            shared = [note for note in _comments(rows[0][0]) if len(rows) > 1 and all(note in its for _, its in rows)]
            own = [(self._title(record), [line for line in lines if line not in shared]) for record, lines in rows]
            for heading, lines in [(title, shared), *own]:
                if lines:
                    print_block(f"\n{heading}", lines)

    def _complain(self, message: str) -> None:
        if message not in self._complaints:
            self._complaints.add(message)
            say(message, sys.stderr)

    def _title(self, record: Record) -> str:
        constants = constants_text({name: record.constants[name] for name in self._varied})
        return named(record.name, record.property) + (f" ({constants})" if constants else "")


def print_block(title: str, lines: list[str]) -> None:
    for line in (title, *(f"  {line}" for line in lines)):
        say(line)


def _notes(record: Record) -> list[str]:
    return [f"Note: {note}" for note in record.notes if note not in record.warnings]


def _comments(record: Record) -> list[str]:
    """The notes, and why the host has no answer, unless the table says that."""
    host = record.host
    if host is None or host.error is None or host.timed_out or not host.has_run:
        return _notes(record)
    return [*_notes(record), f"{host_class(host.name).title}: {host.error}"]


def _rounded(bound: float, direction: str, digits: int = 12) -> str:
    """The text of a bound, rounded to so many digits and away from the value."""
    return f"{float(decimal.Context(prec=digits, rounding=direction).create_decimal(bound)):.12g}"


def result_lines(record: Record) -> list[str]:
    result = f"Result: {answer_text(record)}"
    if record.range is not None:
        result += " (the range over several states)"
    elif record.lower is not None and record.upper is not None and record.exact is None:
        bounds = f"{_rounded(record.lower, decimal.ROUND_FLOOR)} to {_rounded(record.upper, decimal.ROUND_CEILING)}"
        result += " (exactly)" if record.lower == record.upper else f" (certified: {bounds})"
    sizes = {"model": record.model_states, "quotient": record.quotient_states}
    sizes |= {"automaton": record.automaton_states, "product": record.product_states}
    stages = ("build", "check", "positivity", "cut", "scc_values")
    times = ", ".join(f"{stage} {record.seconds[stage]:.3f} s" for stage in stages if stage in record.seconds)
    states = ", ".join(f"{name} {size:,}" for name, size in sizes.items() if size is not None)
    origin = " (the model came from the cache)" if record.cached else ""
    return [result, *_details(record), *_notes(record), f"States: {states}", f"Time: {times}{origin}"]


def _sensitivity_lines(table: dict[str, dict[str, Any]]) -> list[str]:
    rows = [["constant", "elasticity", "derivative", "certified to"]]
    for name, row in table.items():
        radius = max(row["upper"] - row["value"], row["value"] - row["lower"])
        elasticity = "-" if row["elasticity"] is None else f"{row['elasticity'] * is_signed(row) + 0.0:.4g}"
        shown = row["value"] - float(text := derivative_text(row))
        error = _rounded(1.01 * (radius + abs(shown)), decimal.ROUND_CEILING, digits=1)
        rows.append([name, elasticity, text, f"exactly {row['exact']}" if "exact" in row else f"± {error}"])
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    lines = (f"{a.ljust(widths[0])}  {b.rjust(widths[1])}  {c.rjust(widths[2])}  {d}" for a, b, c, d in rows)
    return ["Sensitivity:", *(f"  {line}" for line in lines)]


def _details(record: Record) -> list[str]:
    """The lines for what does not fit in a table's row."""
    lines = [f"Exact: {record.exact}"] if record.exact else []
    lines += _sensitivity_lines(record.sensitivity) if record.sensitivity else []
    if record.shows_counters and record.counters:
        counts = (f"{name.replace('_', ' ')} {count:,}" for name, count in record.counters.items())
        lines.append(f"Counters: {', '.join(counts)}")
    lines += [f"({constants_text(row['state'])}): {number_text(row['value'])}" for row in record.printed or ()]
    lines += [line for part in record.explanation or () for line in explanation_lines(part)]
    return [*lines, *witness_lines(record.witnesses or {})]

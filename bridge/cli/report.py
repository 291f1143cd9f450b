"""Results for people, and as JSON. Results go to standard output; errors and warnings to standard error."""

import json
import shutil
import sys
from typing import Any

from bridge.cli.paths import witness_lines
from bridge.hosts import host_class
from bridge.runs.record import BAD_INPUT, Record, answer_text, constants_text, number_text

_NORMALISER_SHOWN = 12


def print_json(records: list[Record], **extra: Any) -> None:
    print(json.dumps({"results": [record.to_dict() | extra for record in records]}, indent=2))


class Printer:
    """With `in_turn`, each result is printed as soon as those before it are there. Else `table` prints them all."""

    def __init__(self, varied: list[str], *, in_turn: bool) -> None:
        self.varied, self.in_turn = varied, in_turn
        self._next = 0
        self._errors: set[str] = set()

    def arrived(self, finished: dict[int, Record]) -> None:
        while (record := finished.get(self._next)) is not None:
            self._next += 1
            if record.error is not None:
                where = "" if record.status == BAD_INPUT else f"{self._title(record)}: "
                self._complain(f"error: {where}{record.error}")
                if self.in_turn and record.witnesses:
                    print("\n".join([self._title(record), *(f"  {line}" for line in _details(record))]), flush=True)
            elif self.in_turn:
                print("\n".join([self._title(record), *(f"  {line}" for line in _lines(record))]), flush=True)
            for note in record.notes:
                if "deadlock" in note:
                    self._complain(f"warning: {note}")

    def _complain(self, message: str) -> None:
        if message not in self._errors:
            self._errors.add(message)
            print(message, file=sys.stderr, flush=True)

    def _title(self, record: Record) -> str:
        constants = constants_text({name: record.constants[name] for name in self.varied})
        return (
            (f'"{record.name}": ' if record.name else "") + record.property + (f" ({constants})" if constants else "")
        )

    def table(self, records: list[Record]) -> None:
        from rich import box
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        if all(record.status == BAD_INPUT for record in records):
            return
        rows = [self._row(record) for record in records]
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        for name in rows[0]:
            widest = max(len(line) for text in (name, *(row[name] for row in rows)) for line in text.split("\n"))
            if name == "property":
                table.add_column(name, overflow="fold", min_width=min(widest, 12))
            else:
                table.add_column(name, justify="right", no_wrap=True, min_width=widest)
        for row in rows:
            table.add_row(*(Text(text, "bold red" if text == "DISAGREE" else "") for text in row.values()))
        needed = sum((column.min_width or 0) + 2 for column in table.columns)
        Console(width=max(needed, shutil.get_terminal_size().columns if sys.stdout.isatty() else 200)).print(table)

        for record in records:
            lines = [*_details(record), *(note for note in record.notes if "deadlock" not in note)]
            if record.host is not None and record.host.error not in (None, "not run"):
                lines.append(f"{host_class(record.host.name).title}: {record.host.error}")
            if lines:
                print("\n".join(["", self._title(record), *(f"  {line}" for line in lines)]))

    def _row(self, record: Record) -> dict[str, str]:
        row = {"property": record.name or record.property}
        row |= {f"{name} ": str(record.constants[name]).lower() for name in self.varied}
        row["UBA"] = "no answer" if record.error else answer_text(record)
        if (host := record.host) is not None:
            name = host_class(host.name).title
            row[name] = "no answer" if host.error else answer_text(host)
        row["UBA\ntime"] = _seconds(record.seconds["check"])
        if host is not None:
            row[f"{name}\ntime"] = _seconds(host.seconds)
        row["model\nstates"], row["UBA\nstates"] = _count(record.model_states), _count(record.automaton_states)
        row["product\nstates"] = _count(record.product_states)
        if host is not None:
            if host_class(host.name).reports_automata:
                row["DRA\nstates"], row["DRA\nproduct"] = _count(host.automaton_states), _count(host.product_states)
            row["verdict"] = {True: "agree", False: "DISAGREE", None: "-"}[record.agree]
        return row


def _seconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds:.3f} s"


def _count(count: int | None) -> str:
    return "-" if count is None else f"{count:,}"


def _lines(record: Record) -> list[str]:
    result = f"Result: {answer_text(record)}"
    if record.range is not None:
        result += " (the range over several states)"
    elif record.lower is not None and record.exact is None:
        result += (
            " (exactly)" if record.lower == record.upper else f" (certified: {record.lower!r} to {record.upper!r})"
        )
    sizes = {"model": record.model_states, "quotient": record.quotient_states}
    sizes |= {"automaton": record.automaton_states, "product": record.product_states}
    stages = ("build", "check", "positivity", "cut", "scc_values")
    return [
        result,
        *_details(record),
        *(f"Note: {note}" for note in record.notes if "deadlock" not in note),
        "States: " + ", ".join(f"{name} {size:,}" for name, size in sizes.items() if size is not None),
        "Time: "
        + ", ".join(f"{stage} {_seconds(record.seconds[stage])}" for stage in stages if stage in record.seconds)
        + " (the model came from the cache)" * record.cached,
    ]


def _details(record: Record) -> list[str]:
    """What does not fit in a table's row."""
    lines = [f"Exact: {record.exact}"] if record.exact else []
    if "positivity" in record.seconds:
        lines.append(
            "Counters: " + ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in record.counters.items())
        )
    lines += [f"({constants_text(row['state'])}): {number_text(row['value'])}" for row in record.printed or ()]
    for part in record.explanation or ():
        lines.append(f"Route: {part['route']}; solved by: {', '.join(part['solvers'])}")
        lines.append(f"Accepting recurrent SCCs: {part['recurrent_count']:,}")
        for scc in part["recurrent"]:
            terms = [name if weight == "1" else f"{weight}·{name}" for name, weight in scc["normaliser"].items()]
            kind = "cut" if set(scc["normaliser"].values()) == {"1"} else "normaliser"
            shown = ", ".join(terms[:_NORMALISER_SHOWN]) + f", … ({len(terms):,} in all)" * (
                len(terms) > _NORMALISER_SHOWN
            )
            lines.append(f"  size {scc['size']:,}; {kind} {{{shown}}} over {scc['state']}; proof: {scc['proof']}")
        if more := part["recurrent_count"] - len(part["recurrent"]):
            lines.append(f"  and {more:,} more")
    return [*lines, *witness_lines(record.witnesses or {})]

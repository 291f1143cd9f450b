"""The ``--export-states`` file: every property's value in every state, identified by variable values."""

import csv
from pathlib import Path

from bridge.runs.record import Record
from bridge.sweeps.spreadsheet import cell

_RESULTS = ("value", "lower", "upper", "exact")


def write_states(path: Path, records: list[Record]) -> None:
    tables = [(record, record.state_table) for record in records if record.state_table is not None]
    if not tables:
        return
    variables = list(dict.fromkeys(name for _, table in tables for name in table if not name.startswith(" ")))
    results = [name for name in _RESULTS if any(f" {name}" in table for _, table in tables)]
    names = [*tables[0][0].constants, *variables]
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        header = [f"model_{name}" if name in (*_RESULTS, "property") else name for name in names]
        writer.writerow(["property", *header, *results])
        keys = [*variables, *(f" {name}" for name in results)]
        for record, table in tables:
            fixed = [cell(record.name or record.property), *map(cell, record.constants.values())]
            blank = [None] * len(table[" value"])
            columns = [table[key].tolist() if key in table else blank for key in keys]
            writer.writerows([*fixed, *map(cell, row)] for row in zip(*columns, strict=True))

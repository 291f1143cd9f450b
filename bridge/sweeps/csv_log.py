"""The ``--csv`` file: a row is added for each result as it arrives, and ``--resume`` goes on from those rows."""

import csv
import hashlib
import io
import json
import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bridge.expressions import Expr, Filter, Hoa, Label, Name, walk
from bridge.expressions.nodes import ONLY
from bridge.expressions.printing import to_text
from bridge.host import HostAnswer
from bridge.models.explicit_files import CHAIN_SUFFIXES, REWARD_SUFFIXES
from bridge.properties.document import Document
from bridge.properties.rewards import uses_rewards
from bridge.runs.job import Job, Point
from bridge.runs.parameters import Parameters
from bridge.runs.record import DISAGREEMENT, OK, SELF_LOOP, Record, by_importance
from bridge.runs.records import HOSTS, OURS, SIZES, derivative_columns, flat
from bridge.sweeps.resaved import mend, separator_of
from bridge.sweeps.spreadsheet import cell, require_writable, text_of
from ubacore.errors import InputError, UbaError
from ubacore.text import plain, read_text

_TEXTS = frozenset({"exact", "error", "route", "name", "notes", "function"})
_OUTDATED = "outdated: this property has since been edited or removed"


class CsvLog:
    """The file. A row's ``key`` is a digest of all that its result depends on, so no other run's row is reused."""

    def __init__(self, path: Path, jobs: list[Job], *, resume: bool, overwrite: bool) -> None:
        require_writable(path, overwrite or resume, ", or --resume to go on from it")
        self._path = path
        first = jobs[0]
        self._parameters = parameters = first.settings.parameters
        self._flat = partial(flat, by=parameters.by, has_function=bool(parameters.open))
        self._columns = [*self._flat(first.blank_record(first.points[0])), "key"]
        digests = _digests(first)
        self._keys = {point.position: _key(digests[point.property], point) for job in jobs for point in job.points}
        self._positions = {key: position for position, key in self._keys.items()}
        self.rounded = 0
        """The number of stored rows that a spreadsheet has left with too few digits."""
        self._rows = self._read(first.settings.options.precision) if resume and path.exists() else {}
        self.outdated = self._mark_outdated(jobs, digests) if self._rows else []
        """The names or texts of the properties whose stored rows are from before an edit."""
        self._started = False

    def _mark_outdated(self, jobs: list[Job], digests: list[str]) -> list[str]:
        """Mark and name the rows of edited properties. Those for other constants are current if their property is."""
        names = self._columns[: len(jobs[0].points[0].constants)]
        points = {tuple(map(cell, job.blank_record(p).constants.values())): p for job in jobs for p in job.points}
        asked = {(each.name or "", each.text) for each in jobs[0].document.properties}
        outdated = []
        for key, row in self._rows.items():
            question = text_of(row["name"]), text_of(row["property"])
            point = points.get(tuple(row[name] for name in names))
            is_current = any(_key(each, point) == key for each in digests) if point else question in asked
            notes = [note for note in text_of(row["notes"]).split(" | ") if note not in ("", _OUTDATED)]
            if not is_current and key not in self._positions:
                notes.insert(0, _OUTDATED)
                outdated.append(question[0] or question[1])
            row["notes"] = cell(" | ".join(notes))
        return outdated

    def finished(self, job: Job, point: Point) -> Record | None:
        """The stored result, unless it is a failure: those are tried again."""
        row = self._rows.get(self._keys[point.position])
        if row is None or row["status"] not in (str(OK), str(DISAGREEMENT)):
            return None
        try:
            return _restored(job.blank_record(point), row, self._parameters)
        except (ValueError, KeyError) as error:
            raise InputError(f"cannot resume from {self._path}: a row has been changed ({error})") from None

    def add(self, point: Point, record: Record) -> None:
        if not self._started:  # Not before there is a result: a run that cannot start leaves the old file alone.
            self._replace(self._rows.values())
            self._started = True
        row = {column: cell(value) for column, value in self._flat(record).items()}
        row["key"] = self._keys[point.position]
        self._rows[row["key"]] = row
        with open(self._path, "a", encoding="utf-8", newline="") as file:
            file.write(self._text([row]))

    def close(self) -> None:
        """Put the rows in the sweep's order. Rows from outside this sweep stay, at the end."""
        if self._started or self.outdated:
            keys = dict.fromkeys([*(self._keys[position] for position in sorted(self._keys)), *self._rows])
            self._replace(self._rows[key] for key in keys if key in self._rows)

    def _text(self, rows: Iterable[dict[str, str]], header: bool = False) -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, self._columns, lineterminator="\n")
        if header:
            writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def _replace(self, rows: Iterable[dict[str, str]]) -> None:
        path = self._path.resolve()
        fresh = path.with_name(f".{path.name}.{os.getpid()}")
        fresh.write_text(self._text(rows, header=True), encoding="utf-8", newline="")
        fresh.replace(path)

    def _read(self, precision: float) -> dict[str, dict[str, str]]:
        csv.field_size_limit(2**31 - 1)
        separator = separator_of(text := read_text(self._path))
        reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=separator)
        try:
            rows = [row for row in reader if any(str(cell or "").strip() for cell in row.values())]
        except csv.Error as error:
            raise InputError(f"cannot resume from {self._path}: {error}") from None
        if reader.fieldnames and sorted(reader.fieldnames) != sorted(self._columns):
            raise InputError(f"cannot resume from {self._path}: its columns are not those of this run")
        if rows and len(rows[-1]["key"] or "") < _KEY_LENGTH:  # Cut short by the interruption.
            rows.pop()
        if any(None in row or len(row["key"] or "") != _KEY_LENGTH for row in rows):
            raise InputError(f"cannot resume from {self._path}: a row is damaged")
        if rows and set(self._keys.values()).isdisjoint(row["key"] for row in rows):
            raise InputError(
                f"cannot resume from {self._path}: it is from another model, other properties or other options; "
                "name another file, or use --overwrite in place of --resume"
            )
        self.rounded = mend(rows, separator, precision)
        return {row["key"]: row for row in rows}


_KEY_LENGTH = 17


def _digests(job: Job) -> list[str]:
    """A digest for each property. Stored files depend on what goes in here: do not change it."""
    source, document, settings = job.source, job.document, job.settings
    definitions = {**document.formulas, **{name: expr for name, (_, expr) in document.constants.items() if expr}}
    named = {name for name, expr in document.named.items() if document.labels.get(name) is expr}
    labels = {name: expr for name, expr in document.labels.items() if name not in named}

    def shown(expr: Expr) -> str:
        def without_path(each: Expr) -> str | None:
            if isinstance(each, Label) and each.name in named and each not in active:
                active.add(each)
                return shown(document.labels[each.name])
            if isinstance(each, Filter) and each.kind == ONLY:
                return to_text(replace(each, kind="first"), without_path)
            if isinstance(each, Hoa):
                return repr((str(document.automata[each.file]), each.propositions, [shown(arg) for arg in each.args]))
            return None

        return to_text(expr, without_path)

    active: set[Expr] = set()
    of_chain, of_rewards = (
        [file.text for file in source.companions if file.suffix in suffixes]
        for suffixes in (CHAIN_SUFFIXES, REWARD_SUFFIXES)
    )
    options = settings.options
    common = [
        [plain(source.text), hashlib.sha256(source.archive).hexdigest(), *of_chain],
        [sorted((name, shown(expr)) for name, expr in table.items()) for table in (definitions, labels)],
        [settings.host.name, options.precision, options.exact, options.method, options.normalizer, options.translator],
        [options.reduce, options.disambiguate, settings.ltl2da_tool],
        *(["symbolic"] if settings.build.is_symbolic else []),
        *([sorted(dict(settings.parameters.open))] if settings.parameters.open else []),
    ]
    digest = hashlib.sha256(json.dumps(common).encode()).hexdigest()
    texts = [shown(each.expr) if isinstance(each.expr, Expr) else each.text for each in document.properties]
    # Reward files count only where they are used, since the first version of the keys did not cover them.
    rewards = f" {hashlib.sha256(json.dumps(of_rewards).encode()).hexdigest()}" if of_rewards else ""
    return [
        f"{digest} {each.name} {texts[:index].count(texts[index])} {texts[index]}"
        + (rewards if rewards and _may_use_rewards(each.expr, document) else "")
        for index, each in enumerate(document.properties)
    ]


def _may_use_rewards(expr: Expr | UbaError, document: Document) -> bool:
    pending, seen = [expr] if isinstance(expr, Expr) else [], set[Expr]()
    while pending:
        for each in set(walk(pending.pop())) - seen:
            seen.add(each)
            if isinstance(each, Name | Label):
                definitions = document.formulas if isinstance(each, Name) else document.labels
                pending += [definitions[each.name]] if each.name in definitions else []
    return any(map(uses_rewards, seen))


def _key(digest: str, point: Point) -> str:
    constants = sorted((name, str(value)) for name, value in point.constants.items())
    return "k" + hashlib.sha256(json.dumps([digest, constants]).encode()).hexdigest()[: _KEY_LENGTH - 1]


def _restored(record: Record, row: dict[str, str], parameters: Parameters) -> Record:
    def parsed(column: str) -> Any:
        text = text_of(row[column])
        if not text or column.removeprefix("host_").rpartition(" ")[2] in _TEXTS:
            return text or None
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        return int(text) if column.endswith(("states", "status")) else float(text)

    def fill(answer: Record | HostAnswer, names: Iterable[str], prefix: str = "") -> None:
        values = {name: parsed(prefix + name) for name in names}
        answer.range = None if values["range_min"] is None else [values["range_min"], values["range_max"]]
        vars(answer).update({name: value for name, value in values.items() if name in vars(answer)})

    fill(record, (*OURS, *SIZES))
    record.notes = text_of(row["notes"]).split(" | ") if row["notes"] else []
    record.warnings = [note for note in record.notes if SELF_LOOP in note]
    record.seconds = {stage: parsed(f"{stage}_seconds") for stage in ("build", "check")}
    if record.host is not None:
        fill(record.host, HOSTS, "host_")
        record.agree, record.host.has_run = parsed("agree"), True
        record.host.timed_out = "time limit" in row["host_error"]  # The stored format has only the words.
    record.function = parsed("function") if parameters.open else None
    by_name = {
        name: {key: parsed(column) for key, column in derivative_columns(name).items()} for name in parameters.by
    }
    if found := {name: each for name, each in by_name.items() if each["value"] is not None}:
        record.sensitivity = by_importance(
            {name: {key: cell for key, cell in each.items() if key != "exact" or cell} for name, each in found.items()}
        )
    if record.value is None and record.range is None and record.function is None:
        raise ValueError("it has no value")
    return record

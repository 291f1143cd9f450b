"""The files of ``--export-conditioned``."""

from pathlib import Path

from bridge.models.source import ModelSource
from bridge.models.writing import files_for, write_model
from bridge.runs.record import Record
from bridge.sweeps.spreadsheet import require_writable
from ubacore.errors import InputError


def require_exportable(path: Path, source: ModelSource, points: int, overwrite: bool) -> None:
    if points > 1 or path.suffix not in (".tra", ".drn"):
        raise InputError(
            "--export-conditioned needs one property, one set of constants, and a name that ends in .tra (for PRISM) "
            "or .drn (for Storm)"
        )
    inputs = {Path(each).resolve() for each in (source.name, *(name for _, name, _ in source.companions))}
    for file in files_for(path):
        if file.resolve() in inputs:
            raise InputError(f"--export-conditioned would replace {file}, which is part of the model")
        require_writable(file, overwrite)


def write_conditioned(path: Path, record: Record) -> None:
    """Write the record's conditioned chain. If it has none, the record says why."""
    if record.conditioned is not None:
        write_model(record.conditioned, path)
        names = ", ".join(map(str, files_for(path)))
        record.notes.append(f"the conditioned chain has {record.conditioned.size:,} states, and is in {names}")
        record.conditioned = None

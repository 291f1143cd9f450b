"""Finished cells on disk, one file each, so that an interrupted run resumes."""

import json
from dataclasses import asdict
from pathlib import Path

from reproduction.cells import Measurement, Setup
from reproduction.plan import Cell


class Store:
    """A folder of measured cells. One is reused only if it was measured with the same tools and limits."""

    def __init__(self, out: Path, setup: Setup) -> None:
        self._folder, self._setup = out / "cells", asdict(setup)
        self._folder.mkdir(parents=True, exist_ok=True)

    def load(self, cell: Cell) -> Measurement | None:
        try:
            stored = json.loads((self._folder / f"{cell.key}.json").read_text())
            return Measurement(**stored["measurement"]) if stored["setup"] == self._setup else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, cell: Cell, measurement: Measurement) -> None:
        fresh = self._folder / f"{cell.key}.part"
        fresh.write_text(json.dumps({"setup": self._setup, "measurement": asdict(measurement)}))
        fresh.replace(fresh.with_suffix(".json"))

"""Measuring one cell, in a process of its own."""

import shlex
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import brp_families as brp
from complete_automata import complete
from measuring import STORM, UBA, Finished, run
from reproduction.plan import Cell

OK, NOT_INSTALLED, NOT_TRIED = "ok", "not installed", "not tried"
_LARGEST_DETERMINISTIC, _LARGEST_WRITTEN_OUT = 20, 200
_BUILD_SECONDS = 120
"""Seconds to start, compile the kernels, read and build. They add to the time limit, which is for the check alone."""


@dataclass(frozen=True)
class Setup:
    versions: dict[str, str | None]
    seconds: float
    gibibytes: float
    rabinizer: str | None
    jobs: int


@dataclass
class Measurement:
    """The figures of one cell. `status` is "ok", or why there is no answer."""

    status: str
    value: float | None = None
    seconds: float | None = None
    automaton: int | None = None
    product: int | None = None
    details: dict[str, Any] = field(default_factory=dict)


def is_installed(cell: Cell, setup: Setup) -> bool:
    if cell.route in ("prism", "rabinizer"):
        return bool(setup.versions["PRISM"] and (cell.route == "prism" or setup.rabinizer))
    return bool(setup.versions["Spot"]) or not (
        cell.route == "spot" or (cell.route == "paper" and cell.family in ("phi", "psi"))
    )


def measure(cell: Cell, setup: Setup) -> Measurement:
    if cell.family in ("A", "B") and cell.route in ("prism", "storm") and cell.k > _LARGEST_DETERMINISTIC:
        return Measurement(f"2^{cell.k + 1} + 1 states")
    with tempfile.TemporaryDirectory() as folder:
        command = _command(cell, setup, Path(folder))
        finished = run(*command, seconds=setup.seconds + _BUILD_SECONDS, memory_bytes=setup.gibibytes * 2**30)
    return _read(cell, finished)


def _command(cell: Cell, setup: Setup, folder: Path) -> tuple[object, ...]:
    family, k, route = cell
    file = folder / "automaton.hoa"
    limits = ("--json", "--timeout", setup.seconds)
    if route == "spot":
        return sys.executable, Path(__file__).with_name("pattern_sizes.py")
    if family in ("complete", "nearly"):
        file.write_text(complete(k, nearly=family == "nearly"))
        return *UBA, "universal", file, *limits, *(("--method", route) if route != "default" else ())

    flags: tuple[object, ...] = ("--no-reduce", "--method", "power") if route == "paper" else ()
    if family in ("A", "B"):
        automaton = brp.FAMILIES[family + ("-deterministic" if route in ("prism", "storm") else "")](k)
        file.write_text(automaton)
        path = f'HOA: {{"{file}", "retransmit" -> "retransmit", "ack_received" -> "ack_received"}}'
        if (
            route == "prism"
        ):  # PRISM has no HOA property, so a "translator" answers a stand-in formula with the automaton.
            file.write_text(automaton.replace('"retransmit" "ack_received"', '"p0" "p1"'))
            path, flags = '(G F "retransmit") & (G F "ack_received")', ("--ltl2da-tool", _copier(file))
    else:
        path = brp.FAMILIES[family](k) if k <= _LARGEST_WRITTEN_OUT else brp.with_step_bound(family, k)
    if route == "storm":
        return *STORM, brp.MODEL, brp.CONSTANTS, "float", setup.seconds, f"P=? [ {path} ]"
    if route == "rabinizer":
        flags = ("--ltl2da-tool", setup.rabinizer, "--ltl2da-syntax", "rabinizer")
    if route in ("prism", "rabinizer"):
        flags += ("--host", "prism", "--java-heap", f"{int(setup.gibibytes * 900)}m")
    verb = "compare" if route in ("prism", "rabinizer") else "check"
    return *UBA, verb, brp.MODEL, "--const", brp.CONSTANTS, "-p", f"P=? [ {path} ]", *limits, *flags


def _copier(file: Path) -> Path:
    script = file.with_name("translator")
    script.write_text(f'#!/bin/sh\ncp {shlex.quote(str(file))} "$2"\n')
    script.chmod(0o755)
    return script


def _read(cell: Cell, finished: Finished) -> Measurement:
    printed = finished.json()
    if finished.limit or printed is None:
        return _failure(f"{finished.limit} limit" if finished.limit else finished.errors)
    if cell.route == "spot":
        return Measurement(OK, details=printed)
    if cell.route == "storm":
        seconds, values = printed[0]["seconds"], printed[0]["range"]
        return Measurement(OK, values[0], seconds) if values else _failure("time limit" if seconds else finished.errors)
    entry = printed["results"][0]
    if "host" in entry and entry["status"] != 2:
        entry = entry["host"]
        measurement = Measurement(OK, entry["value"], entry["seconds"])
    else:
        measurement = Measurement(
            OK, entry["value"], entry["seconds"]["check"], details=entry["counters"] | entry["seconds"]
        )
    if entry["error"]:
        measurement = _failure(entry["error"])
    measurement.automaton, measurement.product = entry["automaton_states"], entry["product_states"]
    return measurement


def _failure(message: str) -> Measurement:
    causes = {
        "time limit": "time-out",
        "precision": "below 1e-280",
        "memory": "out of memory",
        "--max-": "size limit",
        "too large": "size limit",
        "integer overflow": "size limit",
        "too many": "size limit",
    }
    status = next((status for cause, status in causes.items() if cause in message), "failed")
    return Measurement(status, details={"message": message.strip()[-300:]})

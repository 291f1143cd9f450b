"""Running a command in a process of its own, under limits, and describing the machine."""

import contextlib
import json
import os
import platform
import re
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import psutil

UBA = (sys.executable, "-m", "bridge")
STORM = (sys.executable, str(Path(__file__).with_name("storm_alone.py")))


@dataclass(frozen=True)
class Finished:
    output: str
    errors: str
    seconds: float
    peak_bytes: int
    limit: str | None
    """"time" or "memory", if that limit ended it."""

    def json(self) -> Any:
        """The JSON that ends the output, or None."""
        with contextlib.suppress(ValueError):
            return json.loads(self.output[re.search(r"^[\[{]|\Z", self.output, re.MULTILINE).start() :])  # type: ignore[union-attr]
        return None


def run(
    *command: object, seconds: float = 1e9, memory_bytes: float = 1e18, env: dict[str, str] | None = None
) -> Finished:
    """The memory limit is on the resident memory of the largest process that the command has started."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = checked = time.perf_counter()
        process = psutil.Popen(
            [str(word) for word in command], stdout=output, stderr=errors, env=os.environ | (env or {})
        )
        limit, usage = None, None
        try:
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                time.sleep(0.004)
                if time.perf_counter() - checked > 0.25:
                    checked = time.perf_counter()
                    limit = limit or (
                        "time" if checked - start > seconds else "memory" if _largest(process) > memory_bytes else None
                    )
                    if limit:
                        _kill(process)
            usage = ended[2]
        finally:
            if usage is None:
                _kill(process)
        elapsed = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        return Finished(
            output.read(), errors.read(), elapsed, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), limit
        )


def _largest(process: psutil.Process) -> int:
    try:
        return max(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def _kill(process: psutil.Process) -> None:
    with contextlib.suppress(psutil.Error):
        for each in (*process.children(recursive=True), process):
            each.kill()


def tools() -> dict[str, str | None]:
    """The versions of Storm, PRISM and Spot, or None for one that is missing."""
    findings = run(*UBA, "doctor", "--json").json()
    versions = {
        name: re.search(r"\d+(\.\d+)+", findings[name.lower()]["detail"]) for name in ("Storm", "PRISM", "Spot")
    }
    return {name: found[0] if found and findings[name.lower()]["found"] else None for name, found in versions.items()}


def setup_text(versions: dict[str, str | None]) -> str:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]  # type: ignore[index]
    software = ", ".join(f"{name} {version or 'not installed'}" for name, version in versions.items())
    return (
        f"{processor}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}; "
        f"Python {platform.python_version()}, {software}; measured on {date.today()}"
    )


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def seconds_text(seconds: float) -> str:
    return (
        f"{seconds:.4f}"
        if seconds < 0.01
        else f"{seconds:.3f}"
        if seconds < 1
        else f"{seconds:.2f}"
        if seconds < 10
        else f"{seconds:.1f}"
    )

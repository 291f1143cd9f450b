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
from typing import Any, NoReturn


def lacks_extra(package: str) -> NoReturn:
    command = f'{sys.executable} -m pip install -e "{Path(__file__).resolve().parents[1]}[studies]"'
    print(f"error: this needs {package}, from the extra [studies]; install that with:\n    {command}", file=sys.stderr)
    sys.exit(2)


try:
    import psutil
except ImportError:
    lacks_extra("psutil")

UBA = (sys.executable, "-m", "bridge")
STORM = (sys.executable, str(Path(__file__).with_name("storm_alone.py")))
# A child's peak memory starts at its parent's, so a small process stands in between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)[2]
with open(sys.argv[1], "w") as file:
    print(time.perf_counter() - start, usage.ru_maxrss, file=file)
"""


@dataclass(frozen=True)
class Finished:
    output: str
    errors: str
    seconds: float
    peak_bytes: int
    limit: str | None
    """The limit that ended the command, "time" or "memory"; None if none did."""

    def json(self) -> Any:
        """The JSON that ends the output, or None."""
        with contextlib.suppress(ValueError):
            return json.loads(self.output[re.search(r"^[\[{]|\Z", self.output, re.MULTILINE).start() :])  # type: ignore[union-attr]
        return None


def run(
    *command: object, seconds: float = 1e9, memory_bytes: float = 1e18, env: dict[str, str] | None = None
) -> Finished:
    """Run a command under limits. That on memory is on the resident size of the largest process that it starts."""
    with tempfile.TemporaryDirectory() as folder:
        output, errors, usage = (Path(folder, name) for name in ("output", "errors", "usage"))
        words = [sys.executable, "-S", "-c", _LAUNCHER, str(usage), *map(str, command)]
        with output.open("w") as out, errors.open("w") as err:
            process = psutil.Popen(words, stdout=out, stderr=err, env=os.environ | (env or {}))
        start, limit = time.perf_counter(), None
        try:
            while not limit and psutil.wait_procs([process], timeout=0.25)[1]:
                late = time.perf_counter() - start > seconds
                limit = "time" if late else "memory" if _largest(process) > memory_bytes else None
        finally:
            _kill(process)
            process.wait()
        elapsed, peak = map(float, usage.read_text().split()) if usage.exists() else (time.perf_counter() - start, 0)
        unit = 1 if sys.platform == "darwin" else 1024
        return Finished(output.read_text(), errors.read_text(), elapsed, int(peak * unit), limit)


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

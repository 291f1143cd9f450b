"""``uba check`` and ``uba compare``."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from bridge.building.builder import BuildSettings, cache_folder
from bridge.cli import report
from bridge.cli.parameters import CheckArguments
from bridge.cli.progress import Progress, is_terminal
from bridge.cli.settings import options_from
from bridge.hosts import HostChoice
from bridge.models.source import read_model
from bridge.runs.job import Job, Settings
from bridge.runs.record import Record, exit_status
from bridge.sweeps import plotting
from bridge.sweeps.chain_export import require_exportable, write_conditioned
from bridge.sweeps.constants import Ranges, parse_constants
from bridge.sweeps.csv_log import CsvLog
from bridge.sweeps.execution import execute
from bridge.sweeps.planning import plan, read_properties
from bridge.sweeps.spreadsheet import require_writable
from bridge.sweeps.state_export import write_states
from bridge.sweeps.worker import only
from ubacore.embedding import NODES_DRAWN
from ubacore.errors import InputError, LimitError

_SLOW_BUILD = 3.0


def check(arguments: CheckArguments) -> int:
    return _run(arguments, with_host=False)


def compare(arguments: CheckArguments) -> int:
    return _run(arguments, with_host=True)


def _run(arguments: CheckArguments, with_host: bool) -> int:
    settings = Settings(
        options=options_from(arguments),
        host=HostChoice(arguments.host, (("java_heap", arguments.java_heap),)),
        build=BuildSettings(
            engine=arguments.engine, timeout=arguments.build_timeout, cache=cache_folder(arguments.cache)
        ),
        compare=with_host,
        timeout=arguments.timeout,
        ltl2da_tool=_executable(arguments.ltl2da_tool),
        ltl2da_syntax=arguments.ltl2da_syntax,
        all_states=arguments.export_states is not None,
        witnesses=arguments.witness,
        exports_chain=arguments.export_conditioned is not None,
    )
    source = read_model(arguments.model)
    ranges = parse_constants(arguments.constants or ())
    document = read_properties(arguments.properties_file, arguments.properties or (), source, ranges, settings)
    jobs = plan(source, document, ranges, settings)
    total = sum(len(job.points) for job in jobs)
    _check_outputs(arguments, ranges, total)
    if arguments.export_conditioned:
        require_exportable(arguments.export_conditioned, source, total, arguments.overwrite)
    log = CsvLog(arguments.csv, jobs, resume=arguments.resume, overwrite=arguments.overwrite) if arguments.csv else None

    finished = {p.position: record for job in jobs for p in job.points if log and (record := log.finished(job, p))}
    varied = [name for name, values in ranges.items() if len(values) > 1]
    printer = report.Printer(varied, in_turn=not (arguments.json or with_host or varied))
    with Progress(total, len(finished)) as progress:
        for point, record in execute(
            _remaining(jobs, finished), processes=arguments.jobs, scheduler=arguments.scheduler
        ):
            finished[point.position] = record
            if arguments.export_conditioned:
                write_conditioned(arguments.export_conditioned, record)
            if log:
                log.add(point, record)
            with progress.advanced():
                printer.arrived(finished)
    if log:
        log.close()
    records = [finished[position] for position in range(total)]
    printer.arrived(finished)
    if arguments.json:
        report.print_json(records)
    elif not printer.in_turn:
        printer.table(records)
    if is_terminal() and not settings.build.cache and max(each.seconds["build"] for each in records) > _SLOW_BUILD:
        print("hint: with --cache DIR, later commands on this model skip the build", file=sys.stderr)

    if arguments.export_states:
        write_states(arguments.export_states, records)
    if arguments.plot:
        plotting.plot(arguments.plot, records, ranges)
    if arguments.draw and records[0].error is None:
        _draw(arguments.draw, records[0])
    return exit_status(records)


def _remaining(jobs: list[Job], finished: dict[int, Record]) -> list[Job]:
    jobs = [only(job, [point for point in job.points if point.position not in finished]) for job in jobs]
    return [job for job in jobs if job.points]


def _executable(tool: str | None) -> str | None:
    if tool is not None and (tool := shutil.which(given := tool) or shutil.which(os.path.abspath(given))) is None:
        raise InputError(f"--ltl2da-tool: {given} is not an executable file")
    return tool and os.path.abspath(tool)


def _check_outputs(arguments: CheckArguments, ranges: Ranges, total: int) -> None:
    named = arguments.csv, arguments.plot, arguments.export_states, arguments.draw, arguments.export_conditioned
    outputs = [path for path in named if path]
    inputs = [Path(path).resolve() for path in (arguments.model, arguments.properties_file) if path]
    resolved = [path.resolve() for path in outputs]
    if len(set(resolved)) < len(resolved) or set(resolved) & set(inputs):
        raise InputError("each output needs a file of its own, which is not an input")
    beyond_rows = arguments.export_states or arguments.draw or arguments.witness or arguments.export_conditioned
    if arguments.resume and (not arguments.csv or beyond_rows):
        raise InputError("--resume needs --csv FILE, and cannot restore what --witness, --draw and the exports need")
    for path in outputs:
        if path is not arguments.csv:
            require_writable(path, arguments.overwrite)
    if arguments.plot:
        plotting.require_plottable(arguments.plot, ranges)
    if arguments.draw:
        if total > 1 or arguments.draw.suffix.lower() not in (".dot", ".svg"):
            raise InputError("--draw needs one property, one set of constants, and a name that ends in .dot or .svg")
        if arguments.draw.suffix.lower() == ".svg" and not shutil.which("dot"):
            raise InputError("--draw: SVG needs the dot command of Graphviz; install it, or draw to a .dot file")


def _draw(path: Path, record: Record) -> None:
    if record.drawing is None:
        raise LimitError(
            f"--draw needs a product of at most {NODES_DRAWN} states; this one has {record.product_states or 0:,}"
        )
    content = record.drawing.encode()
    if path.suffix.lower() == ".svg":
        finished = subprocess.run(["dot", "-Tsvg"], input=content, capture_output=True)
        if finished.returncode:
            raise InputError(f"--draw: dot failed: {finished.stderr.decode(errors='replace').strip()}")
        content = finished.stdout
    path.write_bytes(content)

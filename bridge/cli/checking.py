"""``uba check`` and ``uba compare``."""

import math
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.building.supervisor import BuildSettings
from bridge.cli import report
from bridge.cli.parameters import CheckArguments
from bridge.cli.progress import Progress, is_terminal
from bridge.cli.settings import options_from
from bridge.cli.table import Table
from bridge.cli.terminal import say
from bridge.hosts import HostChoice
from bridge.models.source import ModelSource, read_model
from bridge.runs.job import Job, Settings
from bridge.runs.parameters import Parameters
from bridge.runs.record import Record, exit_status
from bridge.sweeps import plotting
from bridge.sweeps.chain_export import require_exportable, write_conditioned
from bridge.sweeps.constants import Ranges, parse_constants
from bridge.sweeps.execution import execute
from bridge.sweeps.planning import plan, read_properties
from bridge.sweeps.spreadsheet import require_writable
from bridge.sweeps.worker import only
from ubacore.embedding import NODES_DRAWN
from ubacore.errors import InputError, LimitError

if TYPE_CHECKING:
    from bridge.sweeps.csv_log import CsvLog

_SLOW_BUILD = 3.0


def run(arguments: CheckArguments, with_host: bool) -> int:
    settings = Settings(
        options=options_from(arguments),
        host=HostChoice(arguments.host, (("java_heap", arguments.java_heap),)),
        build=BuildSettings.of(arguments.engine, arguments.build_timeout, arguments.cache),
        compare=with_host,
        timeout=arguments.timeout,
        ltl2da_tool=_executable(arguments.ltl2da_tool),
        ltl2da_syntax=arguments.ltl2da_syntax,
        all_states=arguments.export_states is not None,
        witnesses=arguments.witness,
        exports_chain=arguments.export_conditioned is not None,
    )
    source = read_model(arguments.model)
    settings = settings.with_parameters(Parameters.of(arguments.sensitivity, arguments.parameters, source))
    ranges = parse_constants(arguments.constants or ())
    texts, select = arguments.properties or (), arguments.select or ()
    document = read_properties(arguments.properties_file, texts, source, ranges, settings, select)
    jobs = plan(source, document, ranges, settings, select)
    total = sum(len(job.points) for job in jobs)
    _check_outputs(arguments, source, total)
    plot = _plot_of(arguments, ranges, total, settings.parameters)
    log = _log_of(arguments, jobs)
    varied = [name for name, values in ranges.items() if len(values) > 1]
    has_table = (with_host or varied) and not (arguments.json or settings.parameters.open)
    printer = report.Printer(varied, arguments.json, Table(jobs, varied) if has_table else None)
    finished = _answers(arguments, jobs, log, printer)
    records = [finished[position] for position in sorted(finished)]
    printer.close(records)
    if len(records) < total:
        flag = "--resume in place of --overwrite" if arguments.overwrite else "--resume"
        advice = f"; they are in {arguments.csv}, and the same command with {flag} goes on from there"
        say(f"Interrupted after {len(records):,} of {total:,} results{advice if log and records else ''}.", sys.stderr)
        return 128 + signal.SIGINT
    if is_terminal():
        _hint_at_a_faster_build(max(records, key=lambda each: each.seconds["build"]), source, settings)
    if arguments.export_states:
        from bridge.sweeps.state_export import write_states

        write_states(arguments.export_states, records)
    if plot:
        plotting.draw(plot, records, ranges)
    if arguments.draw and records[0].error is None:
        _draw(arguments.draw, records[0])
    return exit_status(records)


def _log_of(arguments: CheckArguments, jobs: list[Job]) -> "CsvLog | None":
    if not arguments.csv:
        return None
    from bridge.sweeps.csv_log import CsvLog

    log = CsvLog(arguments.csv, jobs, resume=arguments.resume, overwrite=arguments.overwrite)
    if log.rounded:
        say(f"warning: {log.rounded:,} of the rows in {arguments.csv} have been rounded, and are not kept", sys.stderr)
    if log.outdated:
        names = ", ".join(dict.fromkeys(log.outdated))
        message = f"{arguments.csv} keeps rows of a property that has since been edited or removed ({names})"
        say(f'warning: {message}; their column "notes" begins with "outdated"', sys.stderr)
    return log


def _hint_at_a_faster_build(slowest: Record, source: ModelSource, settings: Settings) -> None:
    if slowest.seconds["build"] > _SLOW_BUILD:
        if slowest.engine == "explicit" and not source.lists_states:
            say("hint: --engine compiled builds such a model many times faster", sys.stderr)
        if not settings.build.cache:
            say("hint: with --cache DIR, later commands on this model skip the build", sys.stderr)


def _answers(
    arguments: CheckArguments, jobs: list[Job], log: "CsvLog | None", printer: report.Printer
) -> dict[int, Record]:
    """The records by their positions. After Ctrl-C, some are missing."""
    points, finished = sorted(point for job in jobs for point in job.points), dict[int, Record]()
    for point in points:
        if log and (record := log.finished(jobs[0], point)):
            finished[point.position] = record
            printer.add(point, record)
    has_several = len(points) > 1
    remaining = _remaining(jobs, finished)
    outcomes = execute(remaining, processes=arguments.jobs, scheduler=arguments.scheduler, apart=has_several)
    progress = Progress(len(points), len(finished), shows_stage=arguments.jobs == 1)
    with _until_interrupted() if has_several else nullcontext(), closing(outcomes), progress:
        for point, record in outcomes:
            if arguments.export_conditioned:
                write_conditioned(arguments.export_conditioned, record)
            if log:
                log.add(point, record)
            finished[point.position] = record
            with progress.advanced():
                printer.add(point, record)
    if log:
        log.close()
    return finished


@contextmanager
def _until_interrupted() -> Iterator[None]:
    """Let Ctrl-C end only this block, where it would end the process."""
    is_fatal = signal.getsignal(signal.SIGINT) == signal.SIG_DFL
    try:
        if is_fatal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        yield
    except KeyboardInterrupt:
        pass
    finally:
        if is_fatal:
            signal.signal(signal.SIGINT, signal.SIG_DFL)


def _remaining(jobs: list[Job], finished: dict[int, Record]) -> list[Job]:
    jobs = [only(job, [point for point in job.points if point.position not in finished]) for job in jobs]
    return [job for job in jobs if job.points]


def _executable(tool: str | None) -> str | None:
    if tool is not None and (tool := shutil.which(given := tool) or shutil.which(os.path.abspath(given))) is None:
        raise InputError(f"--ltl2da-tool: {given} is not an executable file")
    return tool and os.path.abspath(tool)


def _plot_of(arguments: CheckArguments, ranges: Ranges, total: int, parameters: Parameters) -> plotting.Plot | None:
    if arguments.plot is None:
        if arguments.plot_x or arguments.plot_y != "value" or arguments.plot_log:
            raise InputError("--plot-x, --plot-y and --plot-log need --plot FILE")
        return None
    if parameters.open:
        raise InputError("--plot needs numbers; sweep the constants with --const in place of --param")
    properties = total // math.prod(map(len, ranges.values()))
    axes = arguments.plot_x, arguments.plot_y
    plot = plotting.planned_plot(arguments.plot, *axes, ranges, properties, parameters.has_derivatives)
    return plot if arguments.plot_log is None else plotting.with_logarithmic(plot, arguments.plot_log, ranges)


def _check_outputs(arguments: CheckArguments, source: ModelSource, total: int) -> None:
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
    if arguments.export_conditioned:
        require_exportable(arguments.export_conditioned, source, total, arguments.overwrite)
    if arguments.draw:
        if total > 1 or arguments.draw.suffix.lower() not in (".dot", ".svg"):
            raise InputError("--draw needs one property, one set of constants, and a name that ends in .dot or .svg")
        if arguments.draw.suffix.lower() == ".svg" and not shutil.which("dot"):
            raise InputError("--draw: SVG needs the dot command of Graphviz; install it, or draw to a .dot file")


def _draw(path: Path, record: Record) -> None:
    if record.drawing is None:
        size = record.product_states or 0
        raise LimitError(f"--draw needs a product of at most {NODES_DRAWN} states; this one has {size:,}")
    content = record.drawing.encode()
    if path.suffix.lower() == ".svg":
        import subprocess

        finished = subprocess.run(["dot", "-Tsvg"], input=content, capture_output=True)
        if finished.returncode:
            raise InputError(f"--draw: dot failed: {finished.stderr.decode(errors='replace').strip()}")
        content = finished.stdout
    path.write_bytes(content)

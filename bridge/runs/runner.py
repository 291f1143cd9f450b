"""Running a job: parse, build once, then one property after the other. A failure is a record, never an exception."""

import logging
import time
from collections.abc import Iterator
from functools import partial

from bridge.building.builder import Builder
from bridge.expressions.folding import Folding
from bridge.expressions.nodes import Expr
from bridge.expressions.trees import queries_in
from bridge.host import Host, Model
from bridge.properties.paths import conditional_notes, is_ours
from bridge.properties.rewards import with_numbered_rewards
from bridge.runs.answering import answer
from bridge.runs.comparison import compare_with_host
from bridge.runs.job import Job, Point, Settings
from bridge.runs.needs import needs_of, require_fit_for_quotient
from bridge.runs.record import Record
from ubacore.embedding import clock, load_before_forking
from ubacore.errors import LimitError, TimeLimitError, UbaError
from ubacore.runtime.isolation import run_limited

_log = logging.getLogger("ubacore")


def run_job(job: Job, host: Host) -> Iterator[tuple[Point, Record]]:
    exprs: dict[int, Expr] = {}
    notes: dict[int, list[str]] = {}
    pending = {point.position: point for point in job.points}
    try:
        _log.info("reading the model")
        host.start()
        start = time.perf_counter()
        loaded = host.load(job.source, job.model_constants, job.settings.options)
        load_seconds = time.perf_counter() - start
        for point in job.points:
            try:
                prop = job.document.properties[point.property]
                folding = Folding(job.settings.options.exact, dict.fromkeys(loaded.notes))
                expr = job.document.resolved(prop, point.constants, loaded.definition, folding)
                if job.settings.build.is_symbolic:
                    require_fit_for_quotient(expr)
                exprs[point.position], notes[point.position] = expr, [*folding.notes, *conditional_notes(expr)]
            except UbaError as error:
                yield job.failed(pending.pop(point.position), error)
        if not pending:
            return
        start = time.perf_counter()
        builder = Builder(job.settings.build, job.source, job.model_constants, lambda: f"{host.name} {host.version}")
        builder.most_states = loaded.most_states
        model = loaded.build(needs_of(list(exprs.values()), job.settings, job.document.automata), builder)
        build_seconds = load_seconds + time.perf_counter() - start - builder.seconds_aside
        cached, export_seconds = builder.was_cached, builder.export_seconds
        deadlocks = _deadlock_notes(model)
    except (UbaError, MemoryError) as error:
        yield from (job.failed(point, error) for point in pending.values())
        return

    for point in pending.values():
        record = job.blank_record(point)
        record.model_states, record.seconds["build"], record.cached = model.size, build_seconds, cached
        if model.full_size is not None:
            record.model_states, record.quotient_states = model.full_size or None, model.size
        record.notes = deadlocks + notes[point.position]
        record = _run_property(job, model, exprs[point.position], record)
        if export_seconds and "export" in record.seconds:
            _add_export(record, export_seconds)
            export_seconds = 0.0
        yield point, record


def _add_export(record: Record, seconds: float) -> None:
    """The first property that needs the chain pays for it."""
    for stage in ("check", "export"):
        record.seconds[stage] = record.seconds.get(stage, 0.0) + seconds


def _deadlock_notes(model: Model) -> list[str]:
    if (count := model.deadlock_count()) is None:
        return ["there are deadlock states, which got a self-loop"]
    return [f'{count:,} deadlock state{"s" * (count > 1)} got a self-loop; see filter(print, "deadlock")'] * (count > 0)


def _run_property(job: Job, model: Model, expr: Expr, record: Record) -> Record:
    settings = job.settings
    try:
        model.prepare(uses_checker=not all(is_ours(each, model.continuous_time) for each in queries_in(expr)))
        expr = with_numbered_rewards(expr, model.reward_number)
        export_seconds = _ready_to_fork(model, expr, settings) if settings.timeout is not None else 0.0
        record = run_limited(partial(answer, model, expr, job.document.automata, settings, record), settings.timeout)
        if export_seconds:
            _add_export(record, export_seconds)
    except (UbaError, MemoryError) as error:
        record.fail(error)
        if isinstance(error, TimeLimitError):
            record.seconds["check"] = error.args[0]
        if isinstance(error, LimitError):
            model.abandon()
    if settings.compare:
        compare_with_host(model, expr, job.document.automata, settings, record)
    return record


def _ready_to_fork(model: Model, expr: Expr, settings: Settings) -> float:
    """Load the kernels and export the chain, which each child would do anew. Returns the time of the export."""
    load_before_forking(model.size)
    if settings.options.exact or not any(is_ours(each, model.continuous_time) for each in queries_in(expr)):
        return 0.0
    start = clock()
    model.chain()
    return clock() - start

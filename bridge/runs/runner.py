"""Running a job: parse, build once, then one property after the other. A failure is a record, never an exception."""

import logging
import time
from collections.abc import Iterator
from functools import partial

from bridge.host import Host, Model, Needs
from bridge.properties.folding import Folding
from bridge.properties.rewards import uses_rewards, with_numbered_rewards
from bridge.properties.syntax import Expr, walk
from bridge.runs.answering import answer
from bridge.runs.comparison import compare_with_host
from bridge.runs.job import Job, Point, Settings
from bridge.runs.record import Record
from ubacore.embedding import clock, load_before_forking
from ubacore.errors import LimitError, TimeLimitError, UbaError
from ubacore.isolation import run_limited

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
                exprs[point.position] = job.document.resolved(prop, point.constants, loaded.definition, folding)
                notes[point.position] = list(folding.notes)
            except UbaError as error:
                yield job.failed(pending.pop(point.position), error)
        if not pending:
            return
        _log.info("building the model")
        start = time.perf_counter()
        model = loaded.build(_needs(list(exprs.values()), job.settings))
        build_seconds = load_seconds + time.perf_counter() - start
        deadlocks = _deadlock_notes(model)
    except (UbaError, MemoryError) as error:
        yield from (job.failed(point, error) for point in pending.values())
        return

    for point in pending.values():
        record = job.blank_record(point)
        record.model_states, record.seconds["build"] = model.size, build_seconds
        record.notes = deadlocks + notes[point.position]
        yield point, _run_property(job, model, exprs[point.position], record)


def _needs(exprs: list[Expr], settings: Settings) -> Needs:
    nodes = [each for expr in exprs for each in walk(expr, lambda node: not node.is_plain or node.op == "!")]
    return Needs(
        expressions=tuple(
            each for each in nodes if (each.is_plain or each.op == "label") and each.op not in ("literal", "!")
        ),
        all_labels=any(each.op == "hoa" for each in nodes),
        rewards=any(map(uses_rewards, nodes)),
        variables=settings.all_states
        or settings.options.explain
        or any(each.op == "filter" and each.value in ("first", "print", "printall") for each in nodes),
        exact=settings.options.exact,
    )


def _deadlock_notes(model: Model) -> list[str]:
    deadlocks = model.label(Expr("label", (), "deadlock"))
    if not (count := int(deadlocks.sum())):
        return []
    return [f'{count:,} deadlock state{"s" * (count > 1)} got a self-loop; see filter(print, "deadlock")']


def _run_property(job: Job, model: Model, expr: Expr, record: Record) -> Record:
    settings = job.settings
    try:
        model.prepare()
        expr = with_numbered_rewards(expr, model.reward_number)
        export_seconds = _ready_to_fork(model, expr, settings) if settings.timeout is not None else 0.0
        record = run_limited(partial(answer, model, expr, job.document.automata, settings, record), settings.timeout)
        for stage in ("check", "export") if export_seconds else ():
            record.seconds[stage] = record.seconds.get(stage, 0.0) + export_seconds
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
    if settings.options.exact or not any(each.op == "P" for each in walk(expr)):
        return 0.0
    start = clock()
    model.chain()
    return clock() - start

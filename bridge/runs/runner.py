"""Running a job, whose texts have been parsed: bind, build, and evaluate. A failure is a record, never an exception."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bridge.building.supervisor import Supervisor
from bridge.expressions import Expr
from bridge.expressions.folding import Folding
from bridge.expressions.places import counted
from bridge.expressions.trees import queries_in
from bridge.host import Built, Host, Needs, UnfitEngineError
from bridge.hosts import ENGINES
from bridge.models.bound import BoundModel
from bridge.models.built import BuiltModel
from bridge.properties.paths import conditional_notes, past_notes
from bridge.properties.rewards import with_numbered_rewards
from bridge.runs.answering import answer
from bridge.runs.comparison import compare_with_host
from bridge.runs.job import Job, Point, Settings
from bridge.runs.needs import needs_of, require_fit_for_quotient
from bridge.runs.record import BAD_INPUT, SELF_LOOP, Record
from ubacore.embedding import Memo, clock, load_before_forking
from ubacore.errors import LimitError, TimeLimitError, UbaError
from ubacore.runtime.isolation import run_limited

_log = logging.getLogger("ubacore")


class _Question(NamedTuple):
    """A point whose property is resolved, with the notes that this has given."""

    point: Point
    expr: Expr
    notes: list[str]


class _Building:
    """The builder of a job, with the `supervisor` of its last build."""

    supervisor: Supervisor

    def __init__(self, job: Job, host: Host) -> None:
        self._job, self._host, self._builder = job, host, ENGINES[job.settings.build.engine](host)

    def of(self, bound: BoundModel, needs: Needs | None = None) -> Built:
        job, host = self._job, self._host
        self.supervisor = Supervisor(job.settings.build, bound, lambda: f"{host.name} {host.version}")
        varied = () if job.settings.parameters.open else job.varied
        return self._builder(bound, replace(needs or Needs(), varied=varied), self.supervisor)


def run_job(job: Job, host: Host) -> Iterator[tuple[Point, Record]]:
    settings, pending = job.settings, {point.position: point for point in job.points}
    try:
        _log.info("reading the model")
        settings.require_fit_for_engine()
        building, start = _Building(job, host), time.perf_counter()
        if settings.parameters.open:
            from bridge.runs.parametric import closed_forms_on

            bound, built, addition = closed_forms_on(job, building.of)
        else:
            bound, addition = BoundModel(job.source, job.model_constants, settings.options), None
        seconds, questions = time.perf_counter() - start, []
        for point in job.points:
            try:
                questions.append(_resolved(job, bound, point))
            except UbaError as error:
                yield from _failed(job, [pending.pop(point.position)], error, host)
        if not questions:
            return
        start = time.perf_counter()
        if not settings.parameters.open:
            built = building.of(bound, needs_of([each.expr for each in questions], settings, job.document.automata))
        if settings.parameters.has_derivatives:
            from bridge.runs.parametric import derivatives_on

            addition = derivatives_on(job, bound, built)
        supervisor = building.supervisor
        seconds += time.perf_counter() - start - supervisor.seconds_aside
    except (UbaError, MemoryError) as error:
        yield from _failed(job, list(pending.values()), error, host)
        return
    was_cached, export_seconds = supervisor.was_cached, supervisor.export_seconds
    memos, last = dict[int, Memo](), {each.point.property: each.point.position for each in questions}
    for point, expr, notes in questions:
        memo = memos.setdefault(point.property, Memo())  # The points of a curve share their steps.
        if last[point.property] == point.position:
            del memos[point.property]
        record = _about(built.model, job.blank_record(point))
        record.seconds["build"], record.cached, record.notes = seconds, was_cached, record.warnings + notes
        record.engine = settings.build.engine
        record = _evaluated(job, built, expr, record, memo, addition and partial(addition, point))
        if export_seconds and record.status != BAD_INPUT and queries_in(expr):
            _add_export(record, export_seconds)  # The first property that needs the chain pays for it.
            export_seconds = 0.0
        yield point, record


def _failed(job: Job, points: list[Point], error: BaseException, host: Host) -> Iterator[tuple[Point, Record]]:
    """The records of points that have failed. What an engine cannot take goes to the host, if it was only preferred."""
    if isinstance(error, UnfitEngineError) and job.settings.build.is_a_preference:
        settings = replace(job.settings, build=replace(job.settings.build, engine="explicit", is_a_preference=False))
        return run_job(replace(job, settings=settings, points=tuple(points)), host)
    return (job.failed(point, error) for point in points)


def _resolved(job: Job, bound: BoundModel, point: Point) -> _Question:
    folding = Folding(job.settings.options.exact, dict.fromkeys(bound.notes))
    prop = job.document.properties[point.property]
    expr = job.document.resolved(prop, point.constants, bound.definition, folding)
    if job.settings.build.is_symbolic:
        require_fit_for_quotient(expr)
    return _Question(point, expr, [*prop.notes, *folding.notes, *conditional_notes(expr), *past_notes(expr)])


def _about(model: BuiltModel, record: Record) -> Record:
    """The record with the size of the model, and with a warning if that has deadlocks."""
    record.model_states = model.size
    if model.full_size is not None:
        record.model_states, record.quotient_states = model.full_size or None, model.size
    if model.has_uncounted_deadlocks:
        record.warnings = [f"there are deadlock states, which {SELF_LOOP}"]
    elif model.names is None and (count := np.count_nonzero(model.space.labels.get("deadlock", ()))):
        record.warnings = [f'{counted(int(count), "deadlock state")} {SELF_LOOP}; see filter(print, "deadlock")']
    return record


def _evaluated(
    job: Job, built: Built, expr: Expr, record: Record, memo: Memo, add: Callable[[Record], Record] | None
) -> Record:
    """The record, filled in. `add` gives it what parameters ask for; a closed form takes the place of the value."""
    settings, automata, (model, checker) = job.settings, job.document.automata, built

    def answered() -> Record:
        found = record if settings.parameters.open else answer(built, expr, automata, settings, record, memo)
        return add(found) if add else found

    try:
        expr = with_numbered_rewards(expr, partial(model.rewards.number, model))
        if checker is not None:
            checker.prepare()
        export_seconds = _ready_to_fork(model, expr, settings) if settings.timeout is not None else 0.0
        record = run_limited(answered, settings.timeout)
        if export_seconds:
            _add_export(record, export_seconds)
    except (UbaError, MemoryError) as error:
        record.fail(error)
        if isinstance(error, TimeLimitError):
            record.seconds["check"] = error.seconds
        if checker is not None and isinstance(error, LimitError):
            checker.abandon()
    if settings.compare:
        compare_with_host(built, expr, automata, settings, record)
    return record


def _ready_to_fork(model: BuiltModel, expr: Expr, settings: Settings) -> float:
    """Load the kernels and export the chain, which each child would do anew. Returns the time of the export."""
    load_before_forking(model.size)
    if settings.options.exact or not queries_in(expr):
        return 0.0
    start = clock()
    model.chain()
    return clock() - start


def _add_export(record: Record, seconds: float) -> None:
    for stage in ("check", "export"):
        record.seconds[stage] = record.seconds.get(stage, 0.0) + seconds

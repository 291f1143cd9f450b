"""Filling in a record with derivatives or with a closed form. This is imported only if one of them is asked for."""

import math
from collections.abc import Callable
from functools import partial

from bridge.host import Built
from bridge.models.bound import BoundModel
from bridge.parameters.asking import NoAnswerError
from bridge.parameters.closed_forms import ClosedForms
from bridge.parameters.generic import at_generic_values
from bridge.parameters.sensitivity import Sensitivity
from bridge.runs.job import Job, Point
from bridge.runs.record import LIMIT, Record, by_importance
from ubacore.embedding import clock
from ubacore.errors import LimitError, UbaError

Addition = Callable[[Point, Record], Record]


def derivatives_on(job: Job, bound: BoundModel, built: Built) -> Addition:
    """What adds the derivatives to a record that has its value."""
    parameters = job.settings.parameters
    return partial(_with_derivatives, job, Sensitivity(bound, built.model, parameters.by, not parameters.is_all))


def closed_forms_on(job: Job, build: Callable[[BoundModel], Built]) -> tuple[BoundModel, Built, Addition]:
    """The model at generic values, and what fills in a blank record."""
    regions, options = dict(job.settings.parameters.open), job.settings.options
    bound, built, forms = at_generic_values(job.source, job.model_constants, regions, options, build)
    return bound, built, partial(_with_function, job, forms)


def _with_derivatives(job: Job, sensitivity: Sensitivity, point: Point, record: Record) -> Record:
    if record.error is not None:
        return record
    start, value = clock(), record.value
    try:
        if value is None or isinstance(value, bool) or math.isinf(value) or not record.certified:
            raise NoAnswerError(f"the result is {_what_it_is(record)}")
        rows, notes = sensitivity.of(job.document, job.document.properties[point.property], point.constants, value)
        record.sensitivity, record.notes = by_importance(rows), record.notes + notes
    except (NoAnswerError, LimitError) as error:
        record.status = LIMIT if isinstance(error, LimitError) else record.status
        record.notes.append(f"there are no derivatives: {error}")
    except (UbaError, MemoryError) as error:
        record.fail(error)
    record.seconds["derivatives"] = clock() - start
    record.seconds["check"] += record.seconds["derivatives"]
    return record


def _what_it_is(record: Record) -> str:
    if record.range is not None:
        return "a range over several states; choose among them with a filter"
    return "no number" if isinstance(record.value, bool) else "infinite" if record.certified else "not certified"


def _with_function(job: Job, forms: ClosedForms, point: Point, record: Record) -> Record:
    start = clock()
    try:
        result, notes = forms.of(job.document, job.document.properties[point.property], point.constants)
        record.value, record.function = (result, None) if isinstance(result, bool) else (None, result)
        caveats = forms.formulas.subject.model.caveats
        record.certified, record.notes = not caveats, [*record.notes, *notes, *caveats]
    except (UbaError, MemoryError) as error:
        record.fail(error)
    record.seconds["check"] = clock() - start
    return record

"""The host's own answer, and whether it agrees with ours."""

import logging
import math
from collections.abc import Mapping

from bridge.expressions import Apply, Expr, Filter, Op, Query, walk
from bridge.expressions.nodes import Cumulative, Instant, Temporal
from bridge.host import Built, HostAnswer, HostSettings
from bridge.properties.paths import counts_steps, is_past
from bridge.runs.job import HOST_SECONDS, LTL2DA_SYNTAXES, Settings
from bridge.runs.record import BAD_INPUT, DISAGREEMENT, Record, answer_text
from ubacore.errors import InputError, UbaError

_log = logging.getLogger("ubacore")


def compare_with_host(
    built: Built, expr: Expr, automata: Mapping[str, str | InputError], settings: Settings, record: Record
) -> None:
    if record.status == BAD_INPUT:
        return
    if (checker := built.checker) is None:
        record.host = HostAnswer(settings.host.name, error="this engine has no checker to compare with")
        return
    if any(map(is_past, walk(expr))):
        record.host = HostAnswer(settings.host.name, error=f"{checker.title} has no past operators")
        return
    _log.info("%s's own route", checker.title)
    precision, seconds = settings.options.precision, settings.timeout or HOST_SECONDS
    syntax = LTL2DA_SYNTAXES[settings.ltl2da_syntax.lower()]
    try:
        host = checker.own_answer(expr, HostSettings(precision, settings.ltl2da_tool, syntax, automata), seconds)
    except (UbaError, MemoryError) as error:
        host = HostAnswer(settings.host.name).fail(error)
    record.host = host
    if host.copy_states not in (None, record.model_states):
        record.agree, record.status = False, DISAGREEMENT
        record.notes.append(f"{checker.title} builds {host.copy_states:,} states, and we {record.model_states:,}")
        return
    if record.error is not None or host.error is not None:
        return
    is_relative = _has_relative_tolerance(expr, built.model.continuous_time)
    record.agree = agrees(record, host, precision, absolute=not is_relative)
    if not record.agree:
        record.status = DISAGREEMENT
        if not record.certified:
            verdict = "neither side is certified"
        elif record.lower is None:
            verdict = "ours is certified"
        else:
            bounds = f"[{record.lower!r}, {record.upper!r}]"
            verdict = f"it is outside our certified bounds {bounds} by more than its tolerance"
        record.notes.append(f"{checker.title} gives {answer_text(host)}; {verdict}")


def _has_relative_tolerance(expr: Expr, continuous_time: bool) -> bool:
    """Whether the hosts' tolerance is relative.

    It is not where they subtract, in arithmetic and in 1 − ``F !a``, nor where they cut off a Poisson distribution.
    """
    match expr:
        case Filter(operand=operand):
            return _has_relative_tolerance(operand, continuous_time)
        case Query(body=Instant() | Cumulative((_,))) if continuous_time:
            return False
        case Query("P", path) if continuous_time and not counts_steps(path, continuous_time):
            return False
        case Query("P", Temporal("G" | "W" | "R") | Apply(Op.NOT)):
            return False
    return isinstance(expr, Query)


def agrees(ours: Record, host: HostAnswer, tolerance: float, *, absolute: bool) -> bool:
    if isinstance(ours.value, bool):
        return ours.value is host.value
    if ours.exact is not None and host.exact is not None:
        return ours.exact == host.exact
    width = 0.0 if ours.lower is None or ours.upper is None or ours.range else ours.upper - ours.lower
    for mine, theirs in zip(ours.range or [ours.value or 0] * 2, host.range or [host.value or 0] * 2, strict=True):
        unsure = width if ours.certified and not ours.range else tolerance * abs(mine)
        allowed = unsure + tolerance * max(abs(mine), abs(theirs), absolute, 2 * ours.cancelled) + 1e-300
        if mine != theirs and not (math.isfinite(allowed) and abs(mine - theirs) <= allowed):
            return False
    return True

"""``uba check`` and ``uba compare`` as functions."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from bridge.building.supervisor import BuildSettings
from bridge.hosts import DEFAULT, HostChoice
from bridge.locking import one_at_a_time
from bridge.models import in_memory
from bridge.models.source import ModelSource, read_model
from bridge.runs.job import Settings
from bridge.runs.parameters import Parameters, Words
from bridge.runs.records import Records
from bridge.sweeps.chain_export import require_exportable, write_conditioned
from bridge.sweeps.constants import constants_from
from bridge.sweeps.execution import Session, execute
from bridge.sweeps.planning import plan, read_properties
from ubacore import Chain
from ubacore.embedding import Options
from ubacore.errors import InputError

FilePath = str | os.PathLike[str]


def check(model: FilePath | Chain, *properties: str | Iterable[str], **settings: Any) -> Records:
    """One record for each set of constants and each property, in the order given.

    A file that cannot be read, or a wrong setting, raises `ubacore.InputError`. Anything that goes wrong later is in
    the `error` of the records concerned, and the others are still answered.

    Parameters
    ----------
    model
        The model's file, or a `ubacore.Chain`. The names of a chain's states are labels too.
    properties
        Texts in the property language, or lists of them.
    settings
        ``properties_file``, and the names or numbers to ``select`` from it;
        ``constants``, as text such as ``"N=2:2:16"`` or a mapping to values or lists of them;
        ``host``, which is ``"storm"``, ``"prism"`` or a `bridge.prism.Prism`; ``engine``; the folder
        ``cache``; ``build_timeout`` and ``timeout`` in seconds; ``jobs`` or ``scheduler``; the file
        ``export_conditioned``, and whether to ``overwrite`` it; the constants for ``sensitivity``, or ``"all"``, or
        the ``parameters`` of a closed form; for a chain, the ``rewards`` of its states by the name of each structure;
        and the keyword arguments of `ubacore.check` other than ``states`` and ``derivatives``.
    """
    return _run(model, properties, False, **settings)


def compare(model: FilePath | Chain, *properties: str | Iterable[str], **settings: Any) -> Records:
    """As `check`, with the host's own answer in each record. ``ltl2da_tool`` and ``ltl2da_syntax`` go to the host."""
    return _run(model, properties, True, **settings)


def _run(
    model: FilePath | Chain,
    properties: tuple[str | Iterable[str], ...],
    with_host: bool,
    *,
    properties_file: FilePath | None = None,
    select: str | int | Iterable[str | int] | None = None,
    constants: str | Mapping[str, Any] | None = None,
    rewards: Mapping[str, Any] | None = None,
    host: str | Session = DEFAULT,
    engine: str | None = None,
    cache: FilePath | None = None,
    build_timeout: float | None = None,
    timeout: float | None = None,
    witnesses: int = 0,
    sensitivity: Words = None,
    parameters: Words = None,
    export_conditioned: FilePath | None = None,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    ltl2da_tool: str | None = None,
    ltl2da_syntax: str = "lbt",
    **options: Any,
) -> Records:
    if unknown := options.keys() - {each.name for each in fields(Options)}:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    choice, session = (HostChoice(host), None) if isinstance(host, str) else (HostChoice.of(host), host)
    settings = Settings(
        options=Options(**options),
        host=choice,
        build=BuildSettings.of(engine, build_timeout, cache),
        compare=with_host,
        timeout=timeout,
        ltl2da_tool=ltl2da_tool,
        ltl2da_syntax=ltl2da_syntax,
        witnesses=witnesses,
        exports_chain=export_conditioned is not None,
    )
    with one_at_a_time():
        source, ranges = _source(model, rewards), constants_from(constants)
        settings = settings.with_parameters(Parameters.of(sensitivity, parameters, source))
        wanted = [select] if isinstance(select, str | int) else list(select or ())
        document = read_properties(properties_file, _texts(properties), source, ranges, settings, wanted)
        if isinstance(model, Chain):
            source = in_memory.with_labels(source, model, document.label_names())
        planned = plan(source, document, ranges, settings, wanted)
        if export_conditioned is not None:
            require_exportable(Path(export_conditioned), source, sum(len(job.points) for job in planned), overwrite)
        outcomes = execute(planned, processes=jobs, scheduler=scheduler, session=session)
        with contextlib.closing(outcomes):
            records = Records(record for _, record in sorted(outcomes, key=lambda outcome: outcome[0].position))
    if export_conditioned is not None:
        write_conditioned(Path(export_conditioned), records[0])
    return records


def _source(model: FilePath | Chain, rewards: Mapping[str, Any] | None) -> ModelSource:
    if isinstance(model, Chain):
        return in_memory.source_of(model, rewards)
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"the model must be a file or a ubacore.Chain(matrix), not {type(model).__name__}")
    if rewards is not None:
        raise InputError("rewards are for a chain; a model's file has its own")
    return read_model(model)


def _texts(properties: tuple[Any, ...]) -> list[str]:
    lists = ([each] if isinstance(each, str) or not isinstance(each, Iterable) else each for each in properties)
    texts = [text for each in lists for text in each]
    if wrong := [each for each in texts if not isinstance(each, str)]:
        raise InputError(f"a property must be text, not {type(wrong[0]).__name__}; a file goes in properties_file")
    return texts

"""From ranges of constants to jobs, so that each model is built once."""

import itertools
import math
import os
from collections.abc import Iterable, Sequence

from bridge.expressions import Constant
from bridge.models.source import ModelSource
from bridge.properties.document import Document, typed
from bridge.properties.selection import selected
from bridge.runs.job import Job, Point, Settings
from bridge.sweeps.constants import MAX_POINTS, Ranges
from ubacore.errors import InputError, LimitError, UbaError


def read_properties(
    file: str | os.PathLike[str] | None,
    texts: Sequence[str],
    source: ModelSource,
    ranges: Ranges,
    settings: Settings,
    select: Sequence[str | int] = (),
) -> Document:
    """All properties. Without a file, the model's own are read if there are no others, or if some are selected."""
    own = source.own_properties() if file is None and (select or not texts) else []
    return Document.read(file, texts, settings.options.limits, lambda name: name in ranges or source.defines(name), own)


def plan(
    source: ModelSource, document: Document, ranges: Ranges, settings: Settings, select: Iterable[str | int] = ()
) -> list[Job]:
    """The jobs. Their points are numbered by constants, with the last one varying fastest, and then by property."""
    declared = source.constants
    parameters = dict(settings.parameters.open)
    for name in parameters.keys() & ranges.keys():
        raise InputError(f"{name} has a value in --const, and is left open by --param; give only one of them")
    open_names = [name for name, (_, defined) in declared.items() if not defined and name not in parameters]
    if source.is_readable:
        _check_names(source, document, list(ranges), open_names)
    document = document.beside(source.may_have_label)
    chosen = selected(document, select)
    if math.prod(map(len, ranges.values())) * len(chosen) > MAX_POINTS:
        raise LimitError(f"the sweep has more than {MAX_POINTS:,} points")
    kinds = {name: declared.get(name, ("untyped",))[0] for name in ranges}
    ranges = {name: [typed(name, kinds[name], each) for each in values] for name, values in ranges.items()}
    points: dict[tuple[Constant, ...], list[Point]] = {}
    positions = itertools.count()
    for values in itertools.product(*ranges.values()):
        constants = dict(zip(ranges, values, strict=True))
        group = points.setdefault(tuple(constants[name] for name in open_names), [])
        group += [Point(next(positions), index, constants) for index in chosen]
    varied = tuple(name for name in open_names if len(ranges[name]) > 1)
    return [
        Job(source, document, settings, dict(zip(open_names, values, strict=True)), tuple(group), varied)
        for values, group in points.items()
    ]


def _check_names(source: ModelSource, document: Document, given: list[str], open_names: list[str]) -> None:
    """Refuse a name that means two things: a constant that hid a variable would silently change the question."""
    has_errors = any(isinstance(each.expr, UbaError) for each in document.properties)
    for name in (name for name in given if name not in open_names):
        if source.defines(name):
            mend = "; take its value out of that declaration to give it here" if name in source.constants else ""
            raise InputError(f"--const: {name} is no undefined constant; {source.name} defines it{mend}")
        if (definition := document.constants.get(name, ("", None))[1]) is not None:
            mend = "take this value out of the file"
            raise definition.error(f"--const cannot change {name}, which is defined here; {mend}")
        if name not in document.open_names() and (name in document.constants or not has_errors):
            known = ", ".join([*open_names, *(each for each, (_, value) in document.constants.items() if not value)])
            raise InputError(f"--const: there is no undefined constant {name}; those are: {known or 'none'}")
    if missing := [name for name in open_names if name not in given]:
        example = ",".join(f"{name}=…" for name in missing)
        plural = "s" if len(missing) > 1 else ""
        raise InputError(f"{source.name}: undefined constant{plural} {', '.join(missing)}; use --const {example}")
    # Both files may declare a constant, if it gets its value from the model's side.
    shared = [name for name, (_, value) in document.constants.items() if value is None or name not in open_names]
    own = [name for name in document.constants if name not in shared or name not in source.constants]
    clashes = [name for name in (*own, *document.formulas) if source.defines(name)]
    clashes += [f'"{name}"' for name in document.labels if source.format == "prism" and source.may_have_label(name)]
    if clashes:
        raise InputError(f"{clashes[0]} is defined both in {source.name} and in the properties")

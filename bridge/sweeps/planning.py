"""From ranges of constants to jobs, so that each model is built once."""

import itertools
import math

from bridge.models.source import ModelSource
from bridge.properties.document import Document, typed
from bridge.properties.syntax import Constant
from bridge.runs.job import Job, Point, Settings
from bridge.sweeps.constants import MAX_POINTS, Ranges
from ubacore.errors import InputError, LimitError, UbaError


def plan(source: ModelSource, document: Document, ranges: Ranges, settings: Settings) -> list[Job]:
    """Points are numbered by constants, with the last one varying fastest, and then by property."""
    declared = source.constants
    open_names = [name for name, (_, defined) in declared.items() if not defined]
    has_errors = any(isinstance(each.expr, UbaError) for each in document.properties)
    for name in ranges.keys() - open_names:
        if name in declared or document.constants.get(name, ("", None))[1]:
            raise InputError(
                f"--const: {name} already has a value in {source.name if name in declared else 'the properties'}"
            )
        if name not in document.open_names() and not has_errors:
            known = ", ".join([*open_names, *(each for each, (_, value) in document.constants.items() if not value)])
            raise InputError(f"--const: there is no constant {name}; the undefined ones are: {known or 'none'}")
    if missing := [name for name in open_names if name not in ranges]:
        example = ",".join(f"{name}=…" for name in missing)
        raise InputError(
            f"{source.name}: undefined constant{'s' * (len(missing) > 1)} {', '.join(missing)}; use --const {example}"
        )
    if clashes := (document.constants.keys() | document.formulas.keys()) & (declared.keys() | source.formulas.keys()):
        raise InputError(f"{min(clashes)} is defined both in {source.name} and in the properties")
    if clashes := {name for name in document.labels if source.format == "prism" and source.may_have_label(name)}:
        raise InputError(f'the label "{min(clashes)}" is defined both in {source.name} and in the properties')
    document = document.beside(source.may_have_label)
    if math.prod(map(len, ranges.values())) * len(document.properties) > MAX_POINTS:
        raise LimitError(f"the sweep has more than {MAX_POINTS:,} points")
    ranges = {
        name: [typed(name, declared.get(name, ("untyped",))[0], v) for v in values] for name, values in ranges.items()
    }

    points: dict[tuple[Constant, ...], list[Point]] = {}
    positions = itertools.count()
    for values in itertools.product(*ranges.values()):
        constants = dict(zip(ranges, values, strict=True))
        group = points.setdefault(tuple(constants[name] for name in open_names), [])
        group += [Point(next(positions), index, constants) for index in range(len(document.properties))]
    return [
        Job(source, document, settings, dict(zip(open_names, values, strict=True)), tuple(group))
        for values, group in points.items()
    ]

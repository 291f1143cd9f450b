"""Values for the constants of ``--param`` at which the model has all the transitions that it can have."""

import random
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from bridge.expressions import Constant
from bridge.host import Built
from bridge.models.bound import BoundModel
from bridge.models.opened import Opened
from bridge.models.source import ModelSource
from bridge.parameters.closed_forms import NO_FUNCTION, ClosedForms
from ubacore.embedding import Options
from ubacore.errors import InputError

_LATER_SCALES = (Fraction(1, 10**3), Fraction(1, 10**7), *[Fraction(1)] * 12, Fraction(100))


def at_generic_values(
    source: ModelSource,
    constants: Mapping[str, Constant],
    regions: Mapping[str, tuple[Constant, Constant] | None],
    options: Options,
    build: Callable[[BoundModel], Built],
) -> tuple[BoundModel, Built, ClosedForms]:
    """The model at the first values that will do. A constant's region, if it has one, tells where to look."""
    Opened(source, {**constants, **next(_candidates(source, regions))}, options, regions, refusal=NO_FUNCTION)
    first_error = None
    for values in _candidates(source, regions):
        try:
            built = build(bound := BoundModel(source, {**constants, **values}, options))
        except InputError as error:
            first_error = first_error or (error, values)
            continue
        forms = ClosedForms(bound, built.model, tuple(regions))
        if forms.is_generic:
            return bound, built, forms
    advice = f"if other values suit it, give their range, as in --param {next(iter(regions))}=0.9:1"
    if first_error is None:
        raise InputError(f"{source.name}: some transition vanishes at all values that were tried; {advice}")
    tried = ", ".join(f"{name}={float(each):.6g}" for name, each in first_error[1].items())
    raise InputError(
        f"{first_error[0]}\nThe model is faulty with {tried}, and with all others that were tried; {advice}"
    )


def _candidates(
    source: ModelSource, regions: Mapping[str, tuple[Constant, Constant] | None]
) -> Iterator[dict[str, Constant]]:
    """Small values first, since ``1-p-q`` needs them. Then values all over the regions, or beyond 1 without any."""
    rng = random.Random(0)
    for scale in (Fraction(1, 4 * len(regions)), *_LATER_SCALES):
        values: dict[str, Constant] = {}
        for name, region in regions.items():
            is_whole = source.constants[name][0] == "int"
            low, high = region or ((1, 1000) if is_whole else (0, 1))
            share = Fraction(rng.randrange(1, 10_007), 10_007) * (min(scale, Fraction(1)) if region else scale)
            value = Fraction(low) + (Fraction(high) - Fraction(low)) * share
            values[name] = round(value) if is_whole else value
        yield values

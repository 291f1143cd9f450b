"""From the command line's arguments to `ubacore`'s options."""

from dataclasses import fields

from bridge.cli.parameters import Computation
from ubacore import Limits
from ubacore.embedding import Options


def options_from(arguments: Computation) -> Options:
    given = vars(arguments)
    limits = {each.name: value for each in fields(Limits) if (value := given.get(f"max_{each.name}")) is not None}
    shared = {each.name: given[each.name] for each in fields(Options) if each.name in given}
    shared["explain"] = bool(given.get("explain") or given.get("draw"))
    return Options(**shared, reduce=not arguments.no_reduce, limits=Limits(**limits))

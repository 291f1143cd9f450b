"""Reading an ordinary ``check`` or ``compare`` without Typer, which takes as long to start as many a check takes."""

import contextlib
import os
from dataclasses import fields
from types import NoneType
from typing import Any, get_args

from bridge.cli.parameters import CheckArguments


def plain_arguments(words: list[str]) -> CheckArguments | None:
    """The arguments, if each word is one of our options in full, its value, or a file. Typer reads all other lines."""
    options: dict[str, tuple[str, Any]] = {}
    files = []
    for each in fields(CheckArguments):
        kind, parameter = get_args(each.type)
        kind = next((part for part in get_args(kind) if part is not NoneType), kind)
        if parameter.is_positional:
            files.append(each.name)
        else:
            options |= dict.fromkeys(parameter.names or ["--" + each.name.replace("_", "-")], (each.name, kind))
    values: dict[str, Any] = {}
    rest = iter(words)
    with contextlib.suppress(KeyError, StopIteration, ValueError):
        for word in rest:
            if files and not word.startswith("-") and os.path.isfile(word):
                values[files.pop(0)] = word
                continue
            name, kind = options[word]
            if kind == list[str]:
                values.setdefault(name, []).append(next(rest))
            else:
                values[name] = True if kind is bool else kind(next(rest))
        if "model" in values and not any("[" in each for each in values.get("select", ())):
            return CheckArguments(**values)
    return None

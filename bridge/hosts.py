"""Finding hosts and engines by name. A host is a folder of `bridge` whose module ``host`` defines `HOST`, its class."""

import importlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bridge.host import Builder, Host
from ubacore.errors import InputError

DEFAULT = "storm"


def _compiled(host: Host) -> Builder:
    from bridge.compiled.building import build

    return partial(build, host)


ENGINES: dict[str, Callable[[Host], Builder]] = {
    "explicit": lambda host: host.builder(is_symbolic=False),
    "compiled": _compiled,
    "symbolic": lambda host: host.builder(is_symbolic=True),
}
"""The builder of each ``--engine``, given the host."""


class HostChoice(NamedTuple):
    """What it takes to open a host, in this process or another."""

    name: str = DEFAULT
    options: tuple[tuple[str, str | None], ...] = ()
    """Keyword arguments for its class, which ignores those of other hosts."""

    @classmethod
    def of(cls, host: Host) -> "HostChoice":
        return cls(host.name, tuple(host.options.items()))

    def open(self) -> Host:
        return host_class(self.name).with_options(dict(self.options))


def host_names() -> list[str]:
    """The names of all hosts, the default first."""
    found = (module.parent.name for module in Path(__file__).parent.glob("*/host.py"))
    return sorted(found, key=lambda name: (name != DEFAULT, name))


def host_class(name: str) -> type[Host]:
    if name not in host_names():
        raise InputError(f"unknown host {name!r}; choose from {', '.join(host_names())}")
    return importlib.import_module(f"bridge.{name}.host").HOST

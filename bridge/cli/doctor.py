"""``uba doctor``."""

import contextlib
import json
import subprocess
from collections.abc import Callable
from functools import partial

from bridge.cli.parameters import DoctorArguments
from bridge.hosts import HostChoice, host_class, host_names
from bridge.prism.installation import java_tool
from ubacore.embedding import spot_version
from ubacore.errors import InputError, UbaError


def _host(name: str) -> str:
    with contextlib.closing(HostChoice(name).open()) as host:
        return host.describe()


def _java() -> str:
    if (java := java_tool("java")) is None:
        raise InputError("only --host prism needs it; install a JDK, version 17 or later")
    version = subprocess.run([java, "-version"], capture_output=True, text=True, errors="replace").stderr
    line = next((line for line in version.splitlines() if "version" in line), java)
    return f"{line}, {'with' if java_tool('javac') else 'WITHOUT'} the compiler javac"


def _spot() -> str:
    if (version := spot_version()) is None:
        raise InputError("LTL works without it; --translator spot, --disambiguate and uba translate need it")
    return version


def run(arguments: DoctorArguments) -> int:
    probes: dict[str, Callable[[], str]] = {host_class(name).title: partial(_host, name) for name in host_names()}
    findings = {}
    for name, probe in (probes | {"Java": _java, "Spot": _spot}).items():
        try:
            findings[name] = True, probe()
        except (UbaError, ImportError, OSError) as error:
            findings[name] = False, str(error)
    if arguments.json:
        entries = {name.lower(): {"found": found, "detail": text} for name, (found, text) in findings.items()}
        print(json.dumps(entries, indent=2))
    else:
        for name, (found, text) in findings.items():
            print(f"{name:6} {'found' if found else 'missing':8} {text}")
    return 0

"""``uba doctor``."""

import importlib
import json
import subprocess
from collections.abc import Callable
from types import SimpleNamespace

from bridge.prism import Prism
from bridge.prism.installation import java_tool
from ubacore.errors import InputError, UbaError
from ubacore.ltl import spot_translator


def _storm() -> str:
    return f"stormpy {importlib.import_module('stormpy').__version__}"


def _prism() -> str:
    with Prism() as prism:
        version = prism._running_jvm().call("PRISM", "version")[1]
        return f"{version} in {prism._installation.home}; the plug-in works"


def _java() -> str:
    if (java := java_tool("java")) is None:
        raise InputError("only --host prism needs it; install a JDK, version 17 or later")
    version = subprocess.run([java, "-version"], capture_output=True, text=True, errors="replace").stderr
    line = next((line for line in version.splitlines() if "version" in line), java)
    return f"{line}, {'with' if java_tool('javac') else 'WITHOUT'} the compiler javac"


def _spot() -> str:
    if not spot_translator.available():
        raise InputError("LTL works without it; --translator spot, --disambiguate and uba translate need it")
    return spot_translator.load().version()


_TOOLS: dict[str, Callable[[], str]] = {"Storm": _storm, "PRISM": _prism, "Java": _java, "Spot": _spot}


def run(arguments: SimpleNamespace) -> int:
    findings = {}
    for name, probe in _TOOLS.items():
        try:
            findings[name] = True, probe()
        except (UbaError, ImportError, OSError) as error:
            findings[name] = False, str(error)
    if arguments.json:
        print(
            json.dumps(
                {name.lower(): {"found": found, "detail": text} for name, (found, text) in findings.items()}, indent=2
            )
        )
    else:
        for name, (found, text) in findings.items():
            print(f"{name:6} {'found' if found else 'missing':8} {text}")
    return 0

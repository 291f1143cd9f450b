"""The commands. Their work is imported only when one runs."""

import gc
import importlib
import inspect
import os
import signal
import sys
from dataclasses import fields
from typing import Annotated, Any

import typer

from bridge.cli.habits import CheckCommand, Group
from bridge.cli.parameters import CheckArguments, DoctorArguments, TranslateArguments, UniversalArguments
from bridge.cli.terminal import say

app = typer.Typer(
    help="LTL and ω-automata on Markov chains, through unambiguous automata.",
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_is_the_program = False
"""Whether `main` has started `app`. The core is told only once a command needs it, since it takes long to import."""


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print("uba-bridge", metadata.version("uba-bridge"))
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Holds the options that stand before a command."""


def _add_command(name: str, help: str, arguments: type, work: str) -> None:
    """Typer reads the fields of the dataclass `arguments`. `work` is ``module.function`` in this package."""

    def command(**values: Any) -> None:
        _run(work, arguments(**values))

    command.__signature__ = inspect.signature(arguments)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.type for each in fields(arguments)}
    app.command(name, help=help, cls=CheckCommand if arguments is CheckArguments else None)(command)


_add_command("check", "The UBA answer to each property.", CheckArguments, "checking.check")
_add_command("compare", "The UBA answer beside the host's own.", CheckArguments, "checking.compare")
_add_command("translate", "The UBA of a formula, as HOA or DOT.", TranslateArguments, "translating.run")
_add_command(
    "universal",
    "The measure of an automaton's language under the uniform distribution, and whether it is 1.",
    UniversalArguments,
    "universal.run",
)
_add_command("doctor", "Which of Storm, PRISM, Java and Spot were found.", DoctorArguments, "doctor.run")


def _run(work: str, arguments: object) -> None:
    from bridge.runs.record import BAD_INPUT, LIMIT
    from ubacore.embedding import own_process
    from ubacore.errors import LimitError, UbaError

    if _is_the_program:
        own_process()
    module, function = work.split(".")
    try:
        command = getattr(importlib.import_module(f"bridge.cli.{module}"), function)
        gc.freeze()  # What the imports have made stays to the end, so the collector need not look at it again.
        status = command(arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 128 + signal.SIGPIPE
    except (UbaError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}", sys.stderr)
        status = LIMIT if isinstance(error, LimitError | MemoryError) else BAD_INPUT
    raise typer.Exit(status)


def main() -> None:
    global _is_the_program
    _is_the_program = True
    # Storm and the kernels do not return to Python for a signal. Nothing needs unwinding: children and the JVM end
    # with this process. A run with several results keeps that work in another process, and catches the signal.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")  # Its idle threads would keep a core busy for 0.1 s.
    gc.set_threshold(200_000, 10, 100)  # Imports make many objects, and hardly any garbage.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="uba")
    except SystemExit as end:
        if end.code == 128 + signal.SIGINT:  # A shell's loop stops only if the signal is what ends this process.
            os.kill(os.getpid(), signal.SIGINT)
        raise
    finally:
        gc.freeze()  # The last collection, which goes through all of Numba, would take longer than most checks.

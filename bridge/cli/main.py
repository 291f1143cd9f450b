"""The commands. Their work is imported only when one runs."""

import gc
import inspect
import os
import signal
import sys
from collections.abc import Callable
from dataclasses import fields
from functools import partial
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


def _command(work: Callable[[Any], Callable[[], int]]) -> None:
    """Make a command of a function that imports its work. Typer reads the fields of its argument's dataclass."""
    arguments = work.__annotations__["arguments"]

    def command(**values: Any) -> None:
        _run(partial(work, arguments(**values)))

    command.__signature__ = inspect.signature(arguments)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.type for each in fields(arguments)}
    app.command(work.__name__, help=work.__doc__, cls=CheckCommand if arguments is CheckArguments else None)(command)


@_command
def check(arguments: CheckArguments) -> Callable[[], int]:
    """The UBA answer to each property."""
    from bridge.cli.checking import run

    return partial(run, arguments, with_host=False)


@_command
def compare(arguments: CheckArguments) -> Callable[[], int]:
    """The UBA answer beside the host's own."""
    from bridge.cli.checking import run

    return partial(run, arguments, with_host=True)


@_command
def translate(arguments: TranslateArguments) -> Callable[[], int]:
    """The UBA of a formula, as HOA or DOT."""
    from bridge.cli.translating import run

    return partial(run, arguments)


@_command
def universal(arguments: UniversalArguments) -> Callable[[], int]:
    """The measure of an automaton's language under the uniform distribution, and whether it is 1."""
    from bridge.cli.universal import run

    return partial(run, arguments)


@_command
def doctor(arguments: DoctorArguments) -> Callable[[], int]:
    """Which of Storm, PRISM, Java and Spot were found."""
    from bridge.cli.doctor import run

    return partial(run, arguments)


def _run(imported: Callable[[], Callable[[], int]]) -> None:
    from bridge.runs.record import BAD_INPUT, LIMIT
    from ubacore.embedding import own_process
    from ubacore.errors import LimitError, UbaError

    if _is_the_program:
        own_process()
    try:
        command = imported()
        gc.freeze()  # What the imports have made stays to the end, so the collector need not look at it again.
        status = command()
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

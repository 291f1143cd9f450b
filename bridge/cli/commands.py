"""The commands, and how one is run. Its work is imported only then."""

import gc
import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from bridge.cli.parameters import (
    CheckArguments,
    DoctorArguments,
    ExamplesArguments,
    TranslateArguments,
    UniversalArguments,
)
from bridge.cli.terminal import say

Command = Callable[[Any], Callable[[], int]]
"""A function from a command's arguments to its work. Its name and its docstring are what users see."""
is_the_program = False
"""Whether this process is ``uba``. The core is told only once a command needs it, since it takes long to import."""


def check(arguments: CheckArguments) -> Callable[[], int]:
    """The UBA answer to each property."""
    from bridge.cli.checking import run

    return partial(run, arguments, with_host=False)


def compare(arguments: CheckArguments) -> Callable[[], int]:
    """The UBA answer beside the host's own."""
    from bridge.cli.checking import run

    return partial(run, arguments, with_host=True)


def translate(arguments: TranslateArguments) -> Callable[[], int]:
    """The UBA of a formula, as HOA or DOT."""
    from bridge.cli.translating import run

    return partial(run, arguments)


def universal(arguments: UniversalArguments) -> Callable[[], int]:
    """The measure of an automaton's language under the uniform distribution, and whether it is 1."""
    from bridge.cli.universal import run

    return partial(run, arguments)


def doctor(arguments: DoctorArguments) -> Callable[[], int]:
    """Which of Storm, PRISM, Java and Spot were found."""
    from bridge.cli.doctor import run

    return partial(run, arguments)


def examples(arguments: ExamplesArguments) -> Callable[[], int]:
    """List the example models, or copy them to a folder."""
    from bridge.cli.examples import run

    return partial(run, arguments)


COMMANDS: dict[str, Command] = {
    each.__name__: each for each in (check, compare, translate, universal, doctor, examples)
}


def status_of(command: Command, arguments: object) -> int:
    """Run a command, and give its exit status."""
    from bridge.runs.record import BAD_INPUT, LIMIT
    from ubacore.embedding import own_process
    from ubacore.errors import LimitError, UbaError

    if is_the_program:
        own_process()
    try:
        work = command(arguments)
        gc.freeze()  # What the imports have made stays to the end, so the collector need not look at it again.
        return work()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (UbaError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}", sys.stderr)
        return LIMIT if isinstance(error, LimitError | MemoryError) else BAD_INPUT

"""The program ``uba``."""

import gc
import os
import signal
import sys

from bridge.cli import commands
from bridge.cli.plain import plain_arguments


def main() -> None:
    commands.is_the_program = True
    # Storm and the kernels do not return to Python for a signal. Nothing needs unwinding: children and the JVM end
    # with this process. A run with several results keeps that work in another process, and catches the signal.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")  # Its idle threads would keep a core busy for 0.1 s.
    gc.set_threshold(200_000, 10, 100)  # Imports make many objects, and hardly any garbage.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        name, *words = sys.argv[1:] or [""]
        if name in ("check", "compare") and (arguments := plain_arguments(words)):
            sys.exit(commands.status_of(commands.COMMANDS[name], arguments))
        from bridge.cli.app import app

        app(prog_name="uba")
    except SystemExit as end:
        if end.code == 128 + signal.SIGINT:  # A shell's loop stops only if the signal is what ends this process.
            os.kill(os.getpid(), signal.SIGINT)
        raise
    finally:
        gc.freeze()  # The last collection would take longer than most checks.

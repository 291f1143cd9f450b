"""The commands and their arguments. Their work is imported only when one runs."""

import os
import signal
import sys
from typing import Annotated, Any

import typer

from bridge.cli import parameters as p

app = typer.Typer(
    help="LTL and ω-automata on Markov chains, through unambiguous automata.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


@app.command("compare", help="The UBA answer beside the host's own.")
@app.command("check", help="The UBA answer to each property.")
def check_or_compare(
    context: typer.Context,
    model: p.Model,
    properties_file: p.PropertiesFile = None,
    properties: p.Properties = None,
    constants: p.Constants = None,
    host: p.Host = "storm",
    java_heap: p.JavaHeap = None,
    ltl2da_tool: p.Ltl2daTool = None,
    ltl2da_syntax: p.Ltl2daSyntax = "lbt",
    translator: p.Translator = "auto",
    method: p.Method = "auto",
    normalizer: p.Normalizer = "auto",
    no_reduce: p.NoReduce = False,
    precision: p.Precision = 1e-6,
    exact: p.Exact = False,
    disambiguate: p.Disambiguate = False,
    json: p.Json = False,
    csv: p.Csv = None,
    plot: p.Plot = None,
    export_states: p.ExportStates = None,
    explain: p.Explain = False,
    draw: p.Draw = None,
    overwrite: p.Overwrite = False,
    jobs: p.Jobs = 1,
    scheduler: p.Scheduler = None,
    resume: p.Resume = False,
    timeout: p.Timeout = None,
    max_nesting: p.MaxNesting = None,
    max_step_bound: p.MaxStepBound = None,
    max_automaton_states: p.MaxAutomatonStates = None,
    max_product_states: p.MaxProductStates = None,
) -> None:
    _run("checking", compare=context.info_name == "compare", **locals())


@app.command()
def translate(
    formula: Annotated[str, typer.Argument(help="LTL, with PRISM's precedence.", show_default=False)],
    format: Annotated[str, typer.Option(help="hoa or dot.", metavar="NAME")] = "hoa",
    translator: Annotated[str, typer.Option(help="spot, or a command.", metavar="NAME")] = "spot",
    timeout: Annotated[float | None, typer.Option(help="Time limit.", metavar="SECONDS")] = None,
) -> None:
    """The UBA of a formula, as HOA or DOT."""
    _run("translating", **locals())


@app.command()
def universal(
    automaton: Annotated[str, typer.Argument(help="A HOA file.", show_default=False)],
    method: p.Method = "auto",
    normalizer: p.Normalizer = "auto",
    no_reduce: p.NoReduce = False,
    precision: p.Precision = 1e-6,
    exact: p.Exact = False,
    disambiguate: p.Disambiguate = False,
    json: p.Json = False,
    timeout: p.Timeout = None,
    max_automaton_states: p.MaxAutomatonStates = None,
    max_product_states: p.MaxProductStates = None,
) -> None:
    """The measure of an automaton's language under the uniform distribution, and whether it is 1."""
    _run("universal", **locals())


@app.command()
def doctor(json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Which of Storm, PRISM, Java and Spot were found."""
    _run("doctor", **locals())


def _run(module: str, **arguments: Any) -> None:
    import importlib
    from types import SimpleNamespace

    from bridge.runs.record import BAD_INPUT, LIMIT
    from ubacore.errors import LimitError, UbaError

    try:
        status = importlib.import_module(f"bridge.cli.{module}").run(SimpleNamespace(**arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 128 + signal.SIGPIPE
    except (UbaError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        status = LIMIT if isinstance(error, LimitError | MemoryError) else BAD_INPUT
    raise typer.Exit(status)


def main() -> None:
    # Storm and the kernels do not return to Python for a signal. Nothing needs unwinding: results are on disk as they
    # come, and children and the JVM end with this process.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="uba")

"""The command line as Typer reads it, with its help and its messages."""

import inspect
from dataclasses import fields
from typing import Annotated, Any, get_args

import typer

from bridge.cli.commands import COMMANDS, Command, status_of
from bridge.cli.habits import CheckCommand, Group
from bridge.cli.parameters import CheckArguments, Parameter

app = typer.Typer(
    help="LTL and ω-automata on Markov chains, through unambiguous automata.",
    cls=Group,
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


def _for_typer(annotation: Any) -> Any:
    kind, parameter = get_args(annotation)
    assert isinstance(parameter, Parameter)
    settings: dict[str, Any] = {"help": parameter.help, "metavar": parameter.metavar}
    if parameter.is_positional:
        return Annotated[kind, typer.Argument(**settings, show_default=False)]
    return Annotated[kind, typer.Option(*parameter.names, **settings, rich_help_panel=parameter.panel)]


def _add(work: Command) -> None:
    """Add a command, whose parameters are the fields of its argument's dataclass."""
    arguments = work.__annotations__["arguments"]

    def command(**values: Any) -> None:
        raise typer.Exit(status_of(work, arguments(**values)))

    command.__annotations__ = types = {each.name: _for_typer(each.type) for each in fields(arguments)}
    parameters = [
        each.replace(annotation=types[name]) for name, each in inspect.signature(arguments).parameters.items()
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    app.command(work.__name__, help=work.__doc__, cls=CheckCommand if arguments is CheckArguments else None)(command)


for _work in COMMANDS.values():
    _add(_work)

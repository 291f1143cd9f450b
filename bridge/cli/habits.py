"""Command lines as PRISM's and Storm's users type them: a switch works, or the message names our equivalent."""

import os
import re
import shlex
import sys
from collections.abc import Iterator
from typing import Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from bridge.cli.terminal import say

_RENAMED = {
    "-pctl -csl": ["-p"],
    "-property": ["--prop"],
    "-epsilon -e": ["--precision"],
    "-explicit -ex -fixdl -relative -rel": [],
    "-help": ["--help"],
}
"""Our options for PRISM's switches. Those with an empty list ask for what is always so."""
_ADVICE = {
    "-exportresults": "use --csv FILE, or --json",
    "-exportvector": "use --export-states FILE",
    "-mtbdd -m -bisim": "use --engine symbolic",
    "-hybrid -sparse -s -cuddmaxmem -cuddepsilon": "leave it out, or use --engine symbolic for a very large model",
    "-maxiters -absolute -abs -power -pow -jacobi -jac -gaussseidel -gs -bgaussseidel -bgs -jor -sor -valiter "
    "-intervaliter -ii -topological -nopre -noprob0 -noprob1 --sound": "leave it out: the solver is chosen for you, "
    "and its result is certified to --precision",
    "-importtrans -importmodel -importstates -importlabels -importstaterewards -importtransrewards": "give the .tra "
    "or .pexp file as the model; the .lab, .sta, .srew and .trew files beside it are read too",
    "-dtmc -ctmc": "put dtmc or ctmc in the first line of the model",
    "-exportmodel -exporttrans -exportstates -exportlabels": "use -p 'P=? [ true ]' --export-conditioned FILE.tra",
    "-steadystate -ss": """use -p 'S=? [ "label" ]'""",
    "-transient -tr": """use -p 'P=? [ F=10 "label" ]'""",
    "-sim -simpath -simsamples": "there is no simulator; --witness N shows the most probable paths",
    "-paramprecision -paramsplit -parambisim -paramfunction -paramelimorder -paramrandompoints -paramsubsumeregions "
    "-paramdagmaxerror": "leave it out: --param gives one exact function, and no regions",
    "-nofixdl": 'a deadlock always gets a self-loop, with a warning; filter(print, "deadlock") lists them',
    "-javastack -verbose -v -mainlog": "leave it out; --json has the details of a run",
    "-version": "use uba --version, or uba doctor",
    "--prism --jani": "give the model as the first argument",
    "--constants": "use --const",
}


def _by_switch(table: dict[str, Any]) -> dict[str, Any]:
    return {switch: value for switches, value in table.items() for switch in switches.split()}


def _refuse(message: str) -> NoReturn:
    say(f"error: {message}", sys.stderr)
    raise typer.Exit(2)


class Group(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands and os.path.isfile(args[0]):
            _refuse(f"a command must come before the model, as in:\n    uba check {shlex.join(args)}")
        return super().resolve_command(ctx, args)


class CheckCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = {name: each for each in self.get_params(ctx) for name in each.opts if name.startswith("-")}
        takes_value = {name: not getattr(each, "is_flag", False) for name, each in options.items()}
        return super().parse_args(ctx, list(_in_our_words(args, takes_value)))


def _in_our_words(args: list[str], takes_value: dict[str, bool]) -> Iterator[str]:
    words, renamed, advice = iter(args), _by_switch(_RENAMED), _by_switch(_ADVICE)
    for word in words:
        if word == "--":
            yield from (word, *words)
        elif not word.startswith("-"):
            yield _as_file(word)
        elif word in advice:
            _refuse(f"{word} is a switch of {'Storm' if word[1] == '-' else 'PRISM'}; {advice[word]}")
        else:
            for option in renamed.get(word, [_as_option(word, takes_value)]):
                yield option
                if takes_value.get(option) and (value := next(words, None)) is not None:
                    if option in ("--prop", "-prop") and "[" in value:
                        _refuse("--prop takes the name or number of a property in a file; give its text with -p")
                    yield value


def _as_option(word: str, takes_value: dict[str, bool]) -> str:
    """The word, with a second dash for a switch of PRISM. The parser would take ``-exact`` for ``-e -x -a -c -t``."""
    if word in takes_value or not re.fullmatch(r"-[a-z][-a-z0-9]{2,}", word) or re.fullmatch(r"-j[0-9]+", word):
        return word
    return f"-{word}"


def _as_file(word: str) -> str:
    if not os.path.exists(word) and word in ("[", "]", "F", "G", "X", "U"):
        _refuse("""the shell has split a property; put it in single quotes, as in:\n    -p 'P=? [ F "done" ]'""")
    if not os.path.exists(word) and re.search(r"=\s*\?|\[.* .*\]|^filter\s*\(", word):
        _refuse(f"{word} is no file; a property needs -p before it, as in:\n    -p {shlex.quote(word)}")
    if not os.path.exists(word) and re.match(r"\w+=[-\w.]", word):
        _refuse(f"{word} is no file; constants need --const before them, and no space after a comma")
    return word

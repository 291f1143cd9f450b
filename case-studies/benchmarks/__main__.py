"""Ours beside Storm, and beside PRISM where it is installed, in one run. Prints Markdown."""

import argparse
import compileall
import importlib.resources
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.context import Context
from benchmarks.sections import SECTIONS
from measuring import setup_text, tools


def main() -> int:
    parser = argparse.ArgumentParser(prog="python case-studies/benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument(
        "--models", type=Path, metavar="FOLDER", help="public models, and any X.pm that has an X.ltl beside it"
    )
    parser.add_argument(
        "--limit", type=float, default=15, metavar="SECONDS", help="for each property on Storm and PRISM"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}")
    if arguments.models and not arguments.models.is_dir():
        parser.error(f"{arguments.models} is not a folder")
    for package in ("bridge", "ubacore"):  # As pip does, unless it installs with -e.
        compileall.compile_dir(str(importlib.resources.files(package)), quiet=2)
    versions = tools()
    context = Context(arguments.models, versions["PRISM"] is not None, arguments.limit, reach_limit=60)
    print(setup_text(versions), end=".\n\n")
    for name in arguments.sections or SECTIONS:
        print(f"### {SECTIONS[name].__doc__}\n", flush=True)
        for part in SECTIONS[name](context):
            print(part, flush=True)
    print(
        "\n".join(f"Values differ: {line}" for line in context.disagreements)
        or "Wherever Storm answered, the values agree."
    )
    return bool(context.disagreements)


sys.exit(main())

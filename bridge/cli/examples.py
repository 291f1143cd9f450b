"""``uba examples``: the models that come with the package."""

from pathlib import Path

from bridge.cli.parameters import ExamplesArguments
from bridge.cli.terminal import say
from ubacore.errors import InputError

_EXAMPLES = {
    "examples/walk.pm": "A gambler's coins, as a DTMC. The tutorial starts here.",
    "examples/walk.props": "Three properties of it.",
    "examples/pumps.sm": "Pumps that fail and are repaired, as a CTMC.",
    "brp/brp.pm": "The Bounded Retransmission Protocol.",
    "brp/brp.props": "The paper's two formulas for it.",
}
"""Each by its place in ``case-studies``, from where ``pyproject.toml`` puts it into the wheel."""


def run(arguments: ExamplesArguments) -> int:
    if arguments.folder is not None:
        copy_examples(arguments.folder)
    for place, description in _EXAMPLES.items():
        say(f"{Path(place).name:<12}{description}")
    say(f"\nThey are in {arguments.folder.resolve()}." if arguments.folder else "\nTo copy them: uba examples FOLDER")
    return 0


def copy_examples(folder: Path) -> None:
    """Copy them all, or none if that would replace a file with other contents."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder for the examples")
    contents = {folder / Path(place).name: _installed(place).read_bytes() for place in _EXAMPLES}
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} exists already, and differs from the example; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)


def _installed(place: str) -> Path:
    package = Path(__file__).parents[1]
    shipped = package / "cli" / "shipped" / Path(place).name
    return shipped if shipped.is_file() else package.parent / "case-studies" / place

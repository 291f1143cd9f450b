"""``--prop``: some properties of a file, by name or by number."""

import re
from collections.abc import Iterable

from bridge.properties.document import Document, Property
from ubacore.errors import InputError


def selected(document: Document, wanted: Iterable[str | int]) -> list[int]:
    """The positions of the wanted properties in their order, then those of faulty definitions and of ``-p``."""
    everything = range(len(document.properties))
    if not (wanted := [str(each).strip() for each in wanted]):
        return list(everything)
    in_file = [at for at in everything[: document.from_file] if not _is_definition(document.properties[at])]
    known = {str(number): at for number, at in enumerate(in_file, 1)}
    known |= {name: at for at in in_file if (name := _name(document.properties[at])) is not None}
    chosen = []
    for text in wanted:
        for word in [text] if text in known else text.split(","):
            if (word := word.strip().strip('"')) not in known:
                raise InputError(_unknown(word, [document.properties[at] for at in in_file]))
            chosen.append(known[word])
    return list(dict.fromkeys([*chosen, *(at for at in everything if at not in in_file)]))


def _is_definition(prop: Property) -> bool:
    """Whether it is a faulty definition, which is listed among the properties to be reported."""
    return prop.name is None and re.match(r"(const|label|formula)\b", prop.text) is not None


def _name(prop: Property) -> str | None:
    """Its name, which a property with a syntax error has only in its text."""
    return prop.name or ((found := re.match(r'"([^"]*)" ?:', prop.text)) and found[1]) or None


def _unknown(word: str, in_file: list[Property]) -> str:
    if not in_file:
        return "--prop picks from a properties file, and there is none"
    listed = (f"{number} ({name})" if (name := _name(each)) else str(number) for number, each in enumerate(in_file, 1))
    return f"--prop: the file has no property {word}; it has {', '.join(listed)}"

"""Text that fits the terminal. In a pipe or a file, lines stay whole."""

import os
import re
import sys
import textwrap
from typing import TextIO

_QUOTED = "    "
"""The indentation of a quoted line and its caret, which must not be broken."""


def width_of(stream: TextIO) -> int:
    try:
        width = os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError):
        return sys.maxsize
    wanted = os.environ.get("COLUMNS", "")
    return max(int(wanted) if wanted.isdecimal() else width or 80, 20)


def say(text: str, stream: TextIO | None = None) -> None:
    """Print the text. A line that is too long is broken between words, and goes on below its own start."""
    stream = stream or sys.stdout
    width, lines = width_of(stream), []
    for line in text.split("\n"):
        if len(line) <= width or (line.startswith(_QUOTED) and "\n" in text):
            lines.append(line)
        else:
            start = re.match(r" *[0-9]+  (?=\S)|", line)[0] or re.match(r" *", line)[0] + "  "  # type: ignore[index]
            lines += textwrap.wrap(
                line, width, subsequent_indent=" " * len(start), break_long_words=False, break_on_hyphens=False
            )
    print("\n".join(lines), file=stream, flush=True)

"""The body of one function in LLVM's IR, written from top to bottom."""

import itertools
from collections.abc import Hashable, Iterator
from contextlib import contextmanager


class Function:
    """Lines of IR. A value is remembered, and not computed again, as long as it is sure to have been computed."""

    def __init__(self) -> None:
        self.lines, self.block = ["entry:"], "entry"
        self.known: dict[Hashable, str] = {}
        self._numbers = itertools.count()

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def fresh(self, instruction: str) -> str:
        """The result of an instruction that has to be run again each time, such as a load of what changes."""
        self.lines.append(f"{(name := f'%v{next(self._numbers)}')} = {instruction}")
        return name

    def value(self, instruction: str) -> str:
        if instruction not in self.known:
            self.known[instruction] = self.fresh(instruction)
        return self.known[instruction]

    def new_label(self) -> str:
        return f"b{next(self._numbers)}"

    def begin(self, label: str) -> None:
        """Begin a block. The one before it must have ended."""
        self.lines.append(f"{label}:")
        self.block = label

    def jump(self, label: str) -> None:
        self.lines.append(f"br label %{label}")

    def go_on_at(self, label: str) -> None:
        self.jump(label)
        self.begin(label)

    def require(self, truth: str, otherwise: str, wanted: bool = True) -> None:
        """Go on if that value is the `wanted` one, and else jump."""
        here = self.new_label()
        if_true, if_false = (here, otherwise) if wanted else (otherwise, here)
        self.lines.append(f"br i1 {truth}, label %{if_true}, label %{if_false}")
        self.begin(here)

    @contextmanager
    def perhaps(self) -> Iterator[None]:
        """Enclose code that may be jumped over. What it has computed is forgotten afterwards."""
        count = len(self.known)
        yield
        while len(self.known) > count:
            self.known.popitem()
